from pathlib import Path

import mdtraj as md
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from rgc_deeptime import Pipeline, RGCWarning
from tests.md.reading.opening import input_warnings
from tests.md.systems import SETTINGS, assert_same, peptide, save_runs


def save_parts(folder, trajectory, overlap, kind="xtc", name="md", restart_clock=False):
    files = []
    for index, start in enumerate([0, 200, 400], 1):
        part = trajectory[start : start + 200 + overlap]
        part.time = part.time - restart_clock * part.time[0]
        part.save(file := str(folder / f"{name}.part{index:04}.{kind}"))
        files.append(file)
    trajectory.save(whole := str(folder / f"{name}.{kind}"))
    return files, whole


@pytest.mark.parametrize(
    ("kind", "overlap", "restart_clock"),
    [
        *(("xtc", overlap, False) for overlap in (0, 1, 7, 150)),
        ("xtc", 1, True),
        ("dcd", 1, False),
        ("dcd", 30, False),
        ("xyz", 1, False),
    ],
)
@pytest.mark.parametrize("stride", [1, 3])
def test_parts_get_a_warning_or_are_joined(tmp_path, kind, overlap, restart_clock, stride):
    trajectory = peptide()[0]
    files, whole = save_parts(tmp_path, trajectory, overlap, kind, restart_clock=restart_clock)
    settings = SETTINGS | {"lag": 3, "stride": stride}
    with pytest.warns(RGCWarning, match="part0002.* goes on where .*--join-parts"):
        assert len(Pipeline(**settings).fit_fetch(files, trajectory.top).dtrajs) == 3
    joined = Pipeline(**settings, join_parts=True).fit_fetch(files, trajectory.top)
    assert_same(joined, Pipeline(**settings).fit_fetch(whole, trajectory.top))
    assert input_warnings(joined) == []


@pytest.mark.parametrize(("kind", "overlap"), [("xtc", 1), ("dcd", 1), ("dcd", 0)])
def test_the_parts_of_several_runs_make_several_trajectories(tmp_path, kind, overlap):
    made = [peptide(seed=seed)[0] for seed in range(2)]
    saved = [save_parts(tmp_path, t, overlap, kind, f"rep{i}") for i, t in enumerate(made)]
    pipeline = Pipeline(**SETTINGS, join_parts=True)
    joined = pipeline.fit_fetch(tmp_path / "*part*", made[0].top)
    assert_same(joined, Pipeline(**SETTINGS).fit_fetch([w for _, w in saved], made[0].top))
    for group in joined.sample_structures(5):
        for structure, file, frame in zip(
            group.trajectory, group.sources, group.frames, strict=True
        ):
            origin = md.load_frame(file, frame, top=made[0].top)
            np.testing.assert_allclose(pdist(structure.xyz[0]), pdist(origin.xyz[0]), atol=1e-5)


@pytest.mark.parametrize("overlap", [0, 1, 5])
@pytest.mark.parametrize(
    "names",
    [
        ["a{run}.xtc", "a{run}.part0002.xtc", "a{run}.part0003.xtc"],
        ["part1_rep{run}.xtc", "part2_rep{run}.xtc", "part10_rep{run}.xtc"],
    ],
)
@pytest.mark.parametrize("backwards", [False, True])
def test_parts_find_their_own_run_in_any_order(tmp_path, names, overlap, backwards):
    made, files, wholes = [peptide(seed=seed)[0] for seed in range(2)], [], []
    for run, trajectory in enumerate(made):
        parts, whole = save_parts(tmp_path, trajectory, overlap, name=f"whole{run}")
        wholes.append(whole)
        for part, name in zip(parts, names, strict=True):
            files.append(Path(part).rename(tmp_path / name.format(run=run)))
    files, wholes = (sorted(each, reverse=backwards) for each in (files, wholes))
    with pytest.warns(RGCWarning, match=r"goes on where .*in all: 4\)"):
        Pipeline(**SETTINGS).fit_fetch(files, made[0].top)
    joined = Pipeline(**SETTINGS, join_parts=True).fit_fetch(files, made[0].top)
    assert_same(joined, Pipeline(**SETTINGS).fit_fetch(wholes, made[0].top))
    assert input_warnings(joined) == []


def test_a_part_of_one_frame_needs_no_spacing(tmp_path):
    trajectory = peptide()[0]
    for index, rows in enumerate([slice(301), slice(300, 301), slice(300, None)]):
        trajectory[rows].save(str(tmp_path / f"md.part{index}.xtc"))
    joined = Pipeline(**SETTINGS, join_parts=True).fit_fetch(tmp_path, trajectory.top)
    assert (len(joined.dtrajs[0]), input_warnings(joined)) == (600, [])


def test_the_later_part_wins_where_a_restart_took_another_course(tmp_path):
    trajectory = peptide()[0]
    files, whole = save_parts(tmp_path, trajectory, 1)
    crashed = trajectory[:220]
    crashed.xyz[195:] = np.vstack([crashed.xyz[195:200], peptide(20, seed=9)[0].xyz])
    crashed.save(files[0])
    pipeline = Pipeline(**SETTINGS, join_parts=True)
    assert_same(
        pipeline.fit_fetch(files, trajectory.top), pipeline.fit_fetch(whole, trajectory.top)
    )


@pytest.mark.parametrize("noise", [0, 0.0005, 0.001])
def test_replicas_of_a_stiff_molecule_are_not_taken_for_parts(tmp_path, noise):
    made = [peptide(60, seed) for seed in range(12)]
    shapes = peptide()[0].xyz[[0, peptide()[1].argmax()]]
    for seed, (trajectory, states) in enumerate(made):
        states[10:30] = 1
        jitter = np.random.default_rng(seed).normal(0, noise, trajectory.xyz.shape)
        trajectory.xyz = shapes[states] + jitter
    runs = save_runs(tmp_path, made)
    model = Pipeline(2, clusters=2).fit_fetch(runs.files, runs.top)
    assert input_warnings(model) == []


def test_replicas_and_parts_with_one_missing_are_not_joined(tmp_path, runs, model):
    with pytest.warns(RGCWarning, match="Nothing was joined"):
        assert_same(Pipeline(**SETTINGS, join_parts=True).fit_fetch(runs.files, runs.top), model)
    files, _ = save_parts(tmp_path, peptide()[0], 1)
    with pytest.warns(RGCWarning) as caught:
        assert (
            len(Pipeline(**SETTINGS, join_parts=True).fit_fetch(files[::2], runs.top).dtrajs) == 2
        )
    assert "a part is missing" in str(caught[0].message)
