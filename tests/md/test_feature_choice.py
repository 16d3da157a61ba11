import numpy as np
import pytest

from benchmarks.slow_processes import own_timescale, switch
from rgc_deeptime import InputError, Pipeline, RGCWarning, load
from rgc_deeptime.plots._scores import plot_scores
from tests.md.systems import SETTINGS, assert_same, peptide, save_runs

N_FRAMES = 12_000


def with_slow(selection, shift, **contents):
    """The peptide, whose backbone switches every 25 frames, with atoms that move more slowly."""
    trajectory, _ = peptide(N_FRAMES, **contents)
    slow = switch(np.random.default_rng(3), N_FRAMES, 200)
    atoms = trajectory.top.select(selection)
    if "LIG" in selection:  # It is not to follow the backbone.
        jitter = np.random.default_rng(4).normal(0, 0.02, (N_FRAMES, 1, 3))
        trajectory.xyz[:, atoms] = trajectory.xyz[0, atoms] + jitter
    trajectory.xyz[:, atoms] += slow[:, None, None] * np.array(shift)
    return trajectory, trajectory.timestep * own_timescale(slow)


@pytest.mark.parametrize(
    ("selection", "shift", "contents", "kind"),
    [
        ("resname LIG", [0, 0, 1.0], {"ligand": True}, "contacts"),
        ("resid 2 and name OG", [0, 0.1, -0.1], {}, "sidechain-dihedrals"),
    ],
)
def test_a_slow_process_that_the_backbone_does_not_show_is_found(selection, shift, contents, kind):
    trajectory, truth = with_slow(selection, shift, **contents)
    assert Pipeline().fit_fetch(trajectory).rgc.timescales()[0] < truth / 4
    model = Pipeline(features="auto").fit_fetch(trajectory)
    assert kind in model.settings["features"].split(",")
    assert model.rgc.timescales()[0] == pytest.approx(truth, rel=0.15)
    assert_same(model, Pipeline(features=model.settings["features"]).fit_fetch(trajectory))


def test_a_second_chain_that_comes_and_goes_is_found():
    trajectory, truth = with_slow("chainid 1", [0, 0.5, 0], n_chains=2)
    model = Pipeline(features="auto").fit_fetch(trajectory)
    assert model.rgc.timescales()[0] == pytest.approx(truth, rel=0.15)


def test_the_default_names_the_option_where_there_is_a_ligand():
    model = Pipeline(**SETTINGS).fit_fetch(peptide(ligand=True)[0])
    [note] = [found for found in model.findings if found.code == "features-blind"]
    assert (note.level, "--features auto" in note.message) == ("note", True)


def test_the_dihedrals_stay_where_nothing_is_better_and_the_scores_are_kept(tmp_path):
    runs = save_runs(tmp_path, [peptide(2_000, seed) for seed in range(2)])
    options = {**SETTINGS, "features": "auto", "stride": 2}
    model = Pipeline(**options).fit_fetch(runs.files, runs.top)
    table = model._feature_scores
    assert (model.settings["features"], table["chosen"], table["lag"]) == (*["dihedrals"] * 2, 2)
    # One switch, which is left with the probabilities 0.012 and 0.028 in each frame.
    assert table["candidates"][0]["mean"] == pytest.approx(1 + 0.96**4, abs=0.08)
    twin = Pipeline(**options, n_jobs=2, chunk_size=77).fit_fetch(runs.files, runs.top)
    model.save(tmp_path / "model.npz")
    assert table == twin._feature_scores == load(tmp_path / "model.npz")._feature_scores
    widths = [bar.get_x() + bar.get_width() for bar in plot_scores(table).patches]
    assert widths == pytest.approx([row["mean"] for row in table["candidates"]])


def test_only_the_kinds_that_a_system_has_are_candidates():
    trajectory, _ = peptide(2_000)
    trace = trajectory.atom_slice(trajectory.top.select("name CA"))
    table = Pipeline(**SETTINGS, features="auto").fit_fetch(trace)._feature_scores
    assert table["chosen"] == "ca-positions"
    assert not any("dihedrals" in row["features"] for row in table["candidates"])
    with pytest.raises(InputError, match="matches no atom"):
        Pipeline(features="auto", select="resname XYZ").fit(trajectory)


def test_too_few_frames_to_compare_bring_a_warning():
    with pytest.warns(RGCWarning, match="too few frames to compare kinds"):
        model = Pipeline(**SETTINGS, features="auto").fit_fetch(peptide(400)[0])
    assert model.settings["features"] == "dihedrals"
