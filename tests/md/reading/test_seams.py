"""Files that hold several runs, restarts and changes of step, and the skip."""

import mdtraj as md
import numpy as np
import pytest

from rgc_deeptime import InputError, Pipeline, RGCWarning
from rgc_deeptime.md.reading import _trajectory_inputs
from tests.md.reading.opening import assert_runs, opened
from tests.md.systems import SETTINGS, assert_same, boxed, hops, peptide, save_runs


def in_basin(basin, n_frames, seed, start=0.0):
    trajectory, states = peptide()
    shape = trajectory.xyz[states == basin].mean(axis=0)
    noise = np.random.default_rng(seed).normal(0, 0.004, (n_frames, *shape.shape))
    return md.Trajectory(shape + noise, trajectory.top, time=start + 10.0 * np.arange(n_frames))


def saved(path, *pieces):
    boxed(md.join(pieces, check_topology=False)).save(str(path))
    return str(path)


@pytest.mark.filterwarnings("ignore:Casting")
@pytest.mark.parametrize("kind", ["xtc", "trr", "gro", "nc", "dtr"])
def test_runs_that_were_put_end_to_end_are_cut_apart(tmp_path, kind):
    made = [in_basin(seed % 2, 15 + seed, seed) for seed in range(6)]
    if kind == "dtr":  # Its writer insists on rising times, so there can be only gaps.
        made = [in_basin(seed % 2, 15, seed, 1000.0 * seed) for seed in range(3)]
    found = opened(saved(tmp_path / f"all.{kind}", *made), made[0].top)
    assert_runs(found, made)
    assert (found.step, found.warned) == ("10 ps", {"runs-cut"})
    assert f"all.{kind}" in found.said["runs-cut"]


@pytest.mark.parametrize("kind", ["xtc", "trr", "nc"])
def test_stamps_are_read_without_the_coordinates(tmp_path, kind, monkeypatch):
    monkeypatch.delattr(_trajectory_inputs, "_in_turn")
    for n_waters in (0, 400):
        made = [peptide(20, seed, n_waters=n_waters)[0] for seed in range(2)]
        assert opened(saved(tmp_path / f"all.{kind}", *made), made[0].top).lengths == [20, 20]


def test_one_file_of_many_runs_gives_the_model_of_the_separate_files(tmp_path, runs, model):
    loaded = [md.load(file, top=runs.top) for file in runs.files]
    md.join(loaded).save(path := str(tmp_path / "all.xtc"))
    with pytest.warns(RGCWarning, match="all.xtc goes back at frame 600"):
        cut = Pipeline(**SETTINGS).fit_fetch(path, runs.top)
    assert_same(cut, model)
    np.testing.assert_array_equal(cut.transform(path), np.concatenate(model.transform(runs.files)))
    for group in cut.sample_structures(5):
        labels = cut.transform(path)[group.frames]
        assert (set(group.sources), len(set(labels))) == ({path}, 1)
    assert max(group.frames.max() for group in cut.sample_structures(20)) >= 1200


def test_files_that_mdtraj_loaded_as_one_are_cut_apart(tmp_path):
    runs = save_runs(tmp_path, [peptide(50, seed) for seed in range(3)], "dcd")
    assert opened(md.load(runs.files, top=runs.top)).lengths == [50, 50, 50]


@pytest.mark.parametrize("times", [np.arange(10), 100.0 * np.arange(10)])
@pytest.mark.parametrize("stay", [1, 30])
def test_frames_that_were_picked_at_will_have_no_times(times, stay):
    few = peptide(10)[0]
    few.time = times
    found = opened(few[np.repeat(np.random.default_rng(0).integers(10, size=100), stay)])
    assert (found.lengths, found.step, found.warned) == ([100 * stay], "1 frames", set())


def test_the_steps_of_a_lammps_dump_show_its_runs(tmp_path):
    made = [peptide(12, seed)[0] for seed in range(2)]
    parts = [saved(tmp_path / f"{n}.lammpstrj", each) for n, each in enumerate(made)]
    (path := tmp_path / "all.lammpstrj").write_bytes(
        b"".join((tmp_path / p).read_bytes() for p in parts)
    )
    assert_runs(opened(path, made[0].top), made)


@pytest.mark.parametrize("exactly", [True, False])
def test_a_restart_within_a_file_is_one_run(tmp_path, exactly):
    whole = in_basin(0, 300, 0)
    crashed = whole[:220] if exactly else md.join([whole[:180], in_basin(0, 40, 1, 1800)])
    found = opened(saved(tmp_path / "md.xtc", crashed, whole[180:]), whole.top)
    assert_runs(found, [whole])
    assert not found.warned
    assert "md.xtc restarts at frame 220" in found.said["runs-joined"]
    stretches = found.ensemble.sources[0].provenance.stretches
    assert [(s.n_frames, s.frames) for s in stretches] == [
        (340, range(180)),
        (340, range(220, 340)),
    ]


def test_time_that_goes_back_to_another_basin_begins_a_run(tmp_path):
    made = [in_basin(0, 220, 0), in_basin(1, 200, 1, 1800)]
    assert_runs(opened(saved(tmp_path / "md.xtc", *made), made[0].top), made)


@pytest.mark.parametrize("shared_frame", [True, False])
def test_a_child_is_joined_to_its_own_parent_or_to_none(tmp_path, shared_frame):
    parents = [in_basin(n % 2, 40, n) for n in range(8)]
    choices = [3, 6, 6, 0, 5, 5, 1, 2]
    children = [in_basin(p % 2, 40, 100 + n, 400.0) for n, p in enumerate(choices)]
    for n, (parent, child) in enumerate(zip(parents, children, strict=True)):
        saved(tmp_path / f"e1s{n}.xtc", parent)
        saved(tmp_path / f"e2s{n}.xtc", *([parents[choices[n]][-1]] if shared_frame else []), child)
    found = opened(tmp_path, parents[0].top, join_parts=True)
    if not shared_frame:
        assert_runs(found, parents + children)
        return
    firsts = {p: choices.index(p) for p in choices}
    expected = [
        each + children[firsts[p]] if p in firsts else each for p, each in enumerate(parents)
    ]
    expected += [parents[p][-1] + children[n] for n, p in enumerate(choices) if firsts[p] != n]
    assert_runs(found, expected)


@pytest.mark.parametrize("name", ["md.part000{}.xtc", "run{}.xtc", "run{}.dcd"])
@pytest.mark.parametrize("exactly", [True, False])
def test_two_restarts_from_one_checkpoint_make_one_run(tmp_path, name, exactly):
    whole = in_basin(0, 900, 0)
    second = whole[300:400] if exactly else whole[300] + in_basin(0, 99, 1, 3010)
    for number, part in enumerate([whole[:350], second, whole[300:]], 1):
        saved(tmp_path / name.format(number), part)
    assert_runs(opened(tmp_path, whole.top, join_parts=True), [whole])


@pytest.mark.parametrize("columns", ["x", "x y z", "time x"])
@pytest.mark.parametrize("join_parts", [True, False])
def test_replicas_whose_ends_agree_by_chance_stay_apart(tmp_path, columns, join_parts):
    for seed in range(5):
        states = np.r_[0, hops(298, seed), 0]
        table = [0.5 * np.arange(300) if name == "time" else states for name in columns.split()]
        np.savetxt(tmp_path / f"rep{seed}.dat", np.transpose(table), "%g", header=columns)
    found = opened(tmp_path, join_parts=join_parts)
    assert found.lengths == [300] * 5
    assert found.warned == ({"runs-not-joined"} if join_parts else set())


def test_frames_saved_more_often_in_one_basin_are_thinned(tmp_path):
    rng = np.random.default_rng(0)
    stays = np.ravel([rng.geometric(1 / 1000, 100), rng.geometric(1 / 100, 100)], order="F")
    states = np.repeat(np.arange(200) % 2, stays)
    for name, phase in (("grid", 0), ("timer", None)):
        kept, time = [], 0
        while time < len(states):
            kept.append(time)
            time += 1 if states[time] else 10 - (time % 10 if phase == 0 else 0)
        table = np.c_[kept, states[kept]]
        np.savetxt(path := tmp_path / f"{name}.dat", table, "%d", header="time(ps) x")
        found = opened(path)
        assert (found.step, found.warned, len(found.runs)) == ("10 ps", {"frames-dropped"}, 1)
        assert found.lengths[0] == pytest.approx(len(states) / 10, abs=2)
        assert found.runs[0].mean() == pytest.approx(states.mean(), abs=0.006)
        assert table[:, 1].mean() > 4 * states.mean()


@pytest.mark.parametrize("step", [2, 2.5, 0.4, 25])
def test_times_with_six_digits_lose_no_row(tmp_path, step):
    times = 1e6 + step * np.arange(-3000, 9000)
    values = np.random.default_rng(0).normal(size=len(times)).round(4)
    header = '@ xaxis label "Time (ps)"'
    np.savetxt(tmp_path / "a.xvg", np.c_[times, values], "%10g", header=header, comments="")
    found = opened(tmp_path)
    assert_runs(found, [values[:, None]], 0)
    assert (found.step, found.warned) == (f"{step} ps", set())


def test_a_gap_that_rounding_hides_is_reported(tmp_path):
    times = 1e6 + np.delete(
        np.arange(-3000, 9000), np.r_[4000:4007, 6000:6007, 6500:6507, 7000:7007]
    )
    np.savetxt(tmp_path / "a.dat", np.c_[times, np.sin(times)], "%10g", header="time(ps) x")
    assert "uneven-times" in opened(tmp_path).warned


def test_walkers_whose_rows_alternate_are_reported(tmp_path):
    values = np.random.default_rng(0).normal([0, 5], 1, (300, 2)).ravel()
    np.savetxt(tmp_path / "a.dat", np.c_[np.arange(600) // 2, values], "%g", header="time x")
    assert "several series in turn" in opened(tmp_path).said["uneven-times"]


@pytest.mark.parametrize("skip", [25, "25", "250 ps"])
def test_skip_applies_to_each_run_after_cutting_and_joining(tmp_path, skip):
    first, second, short = in_basin(0, 100, 0), in_basin(1, 60, 1), in_basin(1, 25, 2)
    files = [
        saved(tmp_path / "a.part1.xtc", first[:20]),
        saved(tmp_path / "a.part2.xtc", first[19:]),
        saved(tmp_path / "b.xtc", second, short),
    ]
    found = opened(files, first.top, join_parts=True, skip=skip)
    assert_runs(found, [first[25:], second[25:]])
    assert "nothing is left of the run from frame 60 of" in found.said["frames-dropped"]
    places = [run.provenance.locate(0) for run in found.ensemble.sources]
    assert [(stretch.path, frame) for stretch, frame in places] == [(files[1], 6), (files[2], 25)]
    assert [(each.name, len(each)) for each in found.ensemble.inputs] == list(
        zip(files, [20, 81, 85], strict=True)
    )


@pytest.mark.parametrize(
    ("skip", "message"),
    [(600, "longest trajectory has only 600"), (-1, "skip must be"), ("soon", "Cannot read skip")],
)
def test_a_bad_skip_is_refused(runs, skip, message):
    with pytest.raises(InputError, match=message):
        Pipeline(**SETTINGS, skip=skip).fit(runs.files, runs.top)
