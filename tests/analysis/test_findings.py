"""One route from labels to a verdict, and a verdict that sees every finding."""

import json
import re
import shlex
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import rgc_deeptime
from rgc_deeptime import (
    Analysis,
    Finding,
    InputError,
    MaximumLikelihoodTransitions,
    Pipeline,
    RGCWarning,
    load,
    validation,
)
from rgc_deeptime._finding_codes import CODES
from rgc_deeptime.cli import main
from rgc_deeptime.core.counting import JoinedRuns
from rgc_deeptime.markov.reduced import _store
from tests import models
from tests.analysis.systems import blurred, check, codes, message, noisy_switch, paths_of, switch

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


def basins(n_frames, seed=0, timescale=50):
    rng = np.random.default_rng(seed)
    return blurred(switch(timescale, n_frames, rng), 0, rng)


def rgc(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result


def reduce(*arguments):
    return json.loads(rgc("reduce", *arguments, "--json").stdout)


def saved(folder, *dtrajs):
    folder.mkdir(exist_ok=True)
    for index, dtraj in enumerate(dtrajs):
        np.save(folder / f"run{index}.npy", dtraj)
    return [folder / f"run{index}.npy" for index in range(len(dtrajs))]


def test_the_guide_lists_every_code_at_its_level():
    guide = (Path(__file__).parents[2] / "docs" / "guide.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.*?) \| (note|doubtful|unsound) \|", guide, re.M)
    listed = [(code, level) for cell, level in rows for code in re.findall("`(.*?)`", cell)]
    assert sorted(listed) == sorted(CODES.items())


def test_every_code_is_in_use():
    package = Path(rgc_deeptime.__file__).parent
    files = (path for path in package.rglob("*.py") if path.name != "_finding_codes.py")
    source = "".join(path.read_text("utf-8") for path in files)
    assert [code for code in CODES if f'"{code}"' not in source] == []
    assert set(re.findall(r'\bfinding\(\s*"([\w-]+)"', source)) <= set(CODES)


def test_a_finding_has_one_of_three_levels():
    with pytest.raises(InputError, match="level must be one of"):
        Finding("weak-gap", "grave", "A text.")


def test_the_name_of_a_folder_does_not_change_the_verdict(tmp_path):
    folder = tmp_path / "unbiased, converged, a cycle"
    folder.mkdir()
    np.savetxt(folder / "run.dat", np.append(9, basins(30_000)), fmt="%d")
    found = reduce(folder / "run.dat", "--lag", 2)
    assert any(folder.name in each["message"] for each in found["findings"])
    assert found["verdict"]["level"] == "sound"


def test_a_time_column_that_contradicts_the_timestep_reaches_the_verdict(tmp_path):
    table = np.column_stack([100 * np.arange(30_000), basins(30_000)])
    np.savetxt(tmp_path / "run.dat", table, fmt="%d", header="time(ps) state")
    found = reduce(tmp_path / "run.dat", "--lag", 2, "--timestep", "1ps")
    assert "timestep-mismatch" in [each["code"] for each in found["findings"]]
    assert found["verdict"]["level"] == "doubtful"
    assert reduce(tmp_path / "run.dat", "--lag", 2, "--timestep", "100ps")["warnings"] == []


def test_a_state_that_is_only_left_is_named_with_the_time_to_leave_it():
    rates = np.array([[-0.002, 0.002, 0], [0, -0.02, 0.02], [0, 0.02, -0.02]])
    runs = paths_of(rates, np.zeros(40, dtype=int), 10_000, np.random.default_rng(0))
    result = Analysis().fit_fetch(list(runs))
    assert result.verdict.level != "sound"
    text = message(result, "state-only-left")
    assert "state 0, which 40 runs started in" in text
    assert f"took {np.mean(np.sum(runs == 0, axis=1)):.4g} frames" in text
    assert Analysis(skip=4000).fit_fetch(list(runs)).verdict.level == "sound"


@pytest.mark.parametrize("lag", ["auto", 5])
def test_a_state_that_runs_fall_into_is_named_with_their_files_and_frames(tmp_path, lag):
    runs = [basins(5000, seed) for seed in range(20)]
    runs[3][4000:], runs[17][4500:] = 7, 7
    found = reduce(*saved(tmp_path, *runs), "--lag", lag, "--skip", 100)
    assert found["verdict"]["level"] != "sound"
    (text,) = (f["message"] for f in found["findings"] if f["code"] == "state-only-entered")
    assert re.search(r"most stable.*frames 4000 to 4999 of \S*run3.npy.*4500 to 4999", text)


def test_a_replica_that_stays_apart_is_named(tmp_path):
    runs = [basins(5000, seed) + 10 * (seed == 7) for seed in range(12)]
    found = reduce(*saved(tmp_path, *runs), "--lag", "auto")
    assert found["verdict"]["level"] != "sound"
    (text,) = (f["message"] for f in found["findings"] if f["code"] == "runs-apart")
    assert "run7.npy" in text and "run6.npy" not in text


def test_a_trap_in_short_runs_counts_though_no_stay_can_be_long():
    runs = basins(200_000, timescale=500).reshape(-1, 100)
    runs[[5, 900], 30:] = 9
    assert "state-only-entered" in codes(Analysis().fit_fetch(list(runs)))


def test_stray_frames_at_the_ends_of_runs_are_named_and_sound():
    runs = [np.concatenate([[20 + s], basins(3000, s), [9, 9, 8]]) for s in range(20)]
    result = Analysis().fit_fetch(runs)
    assert (result.verdict.level, result.warnings) == ("sound", ())
    assert "frames 3001 to 3003 of <trajectory 0>" in message(result, "stray-frames")


def test_the_connected_set_is_the_one_with_the_most_frames():
    few = np.array([5, 6, 7, 5, 6, 7, 5, 7, 6, 5, 6])
    result = Analysis().fit_fetch([switch(50, 100_000, np.random.default_rng(0)), few])
    assert result.rgc.state_labels.tolist() == [0, 1]


@pytest.mark.parametrize("lag", ["auto", 1, 5])
@pytest.mark.parametrize(("per_basin", "sound"), [(5000, False), (50, True)])
def test_too_many_microstates_for_the_data_are_not_sound(lag, per_basin, sound):
    rng = np.random.default_rng(0)
    result = Analysis(lag).fit_fetch(blurred(switch(49.5, 40_000, rng), 0, rng, per_basin))
    assert (check(result, "microstates").status == "passed") == sound
    assert (result.verdict.level == "sound") == sound


def test_a_result_folder_changes_no_finding_and_each_is_shown_once(tmp_path):
    walk = np.concatenate([noisy_switch(300, 4, 2500, 0)[1], np.full(200, 77)])
    command = [*saved(tmp_path, walk), "--lag", 2]
    bare, written = reduce(*command), reduce(*command, "--out", tmp_path / "out")
    for key in ("findings", "warnings", "notes", "verdict"):
        assert bare[key] == written[key]
    assert len(bare["findings"]) >= 2
    printed = rgc("reduce", *command).output
    verdict = printed.split("\n\n")[0]
    for each in bare["findings"]:
        assert (printed.count(each["message"]), verdict.count(each["message"])) == (1, 1)
    kept = load(tmp_path / "out" / "model.npz").findings
    assert [vars(each) for each in kept] == bare["findings"]


def test_each_warning_is_issued_once_at_the_users_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = Analysis().fit_fetch([basins(400), np.full(300, 9)])
        assert result.verdict.level != "sound"
    assert tuple(str(each.message) for each in caught) == result.warnings != ()
    assert {(each.category, each.filename) for each in caught} == {(RGCWarning, __file__)}


def test_a_pipeline_the_command_and_an_analysis_agree_on_the_same_labels(tmp_path):
    rng = np.random.default_rng(0)
    features = [(4 * switch(300, 2000, rng) + rng.normal(size=2000))[:, None] for _ in range(2)]
    pipeline = Pipeline(n_samples=20).fit_fetch(features)
    analysis = Analysis(n_samples=20).fit_fetch(pipeline.dtrajs)
    command = reduce(*saved(tmp_path, *pipeline.dtrajs), "--lag", "auto", "--samples", 20)
    assert str(pipeline.rgc) == str(analysis.rgc)
    assert command["timescales"] == analysis.rgc.timescales().tolist()
    assert [each["code"] for each in command["findings"]] == codes(analysis) != []
    assert [code for code in codes(pipeline) if code != "features"] == codes(analysis)
    assert validation.judge(pipeline) is pipeline.verdict


@pytest.mark.parametrize("flags", [[], ["--no-memory-correction"], ["--min-visits", 2]])
def test_no_lag_is_counted_estimated_or_reduced_twice(tmp_path, monkeypatch, flags):
    done = Counter()

    def watch(owner, name, key):
        original = getattr(owner, name)

        def watched(*arguments):
            done[name, key(*arguments)] += 1
            return original(*arguments)

        monkeypatch.setattr(owner, name, watched)

    labels = noisy_switch(100, 4, 30_000, 0)[1]
    watch(JoinedRuns, "counts", lambda runs, lag: lag if runs.n_states > 2 else object())
    watch(_store, "estimate", lambda counted, *_: counted.counts.lagtime)
    for name in ("reduce_spectrum", "reduce_corrected"):
        watch(_store, name, lambda microstates, *_: microstates.source.lagtime)
    reduce(*saved(tmp_path, labels), "--lag", "auto", "--samples", 20, "--out", tmp_path, *flags)
    assert len(done) >= 3 and set(done.values()) == {1}


def followed(files, verdict, name):
    """The result of the options that a check advises."""
    (step,) = (each["next_step"] for each in verdict["checks"] if name in each["name"])
    options = re.search(r"(--lag.*?) \((.*?)\)", step)
    found = reduce(*files, *shlex.split(options[1]))
    in_python = eval(f"Analysis({options[2]})").fit_fetch([np.load(file) for file in files])
    assert in_python.rgc.timescales().tolist() == found["timescales"]
    return step, found


@pytest.mark.parametrize(
    ("options", "name"),
    [
        (["--lag", 2], "settled"),
        (["--lag", 2], "Chapman"),
        (["--lag", 2, "--method", "paper"], "settled"),
        (["--lag", 300], "above"),
        (["--lag", 2, "--nonreversible"], "settled"),
    ],
)
def test_the_advice_on_the_lag_gives_a_model_that_passes(tmp_path, options, name):
    rng = np.random.default_rng(0)
    files = saved(tmp_path, blurred(switch(200, 200_000, rng), 0.015, rng))
    step, found = followed(files, reduce(*files, *options)["verdict"], name)
    assert found["verdict"]["level"] == "sound", step


@pytest.mark.parametrize("flags", [[], ["--no-memory-correction"]])
def test_the_advised_number_of_macrostates_has_the_promised_gap(tmp_path, flags):
    rng = np.random.default_rng(0)
    hidden = models.simulate(models.blocks([1, 1, 1, 1], leak=0.004, seed=0), 100_000)
    files = saved(tmp_path, blurred(hidden, 0.002, rng))
    verdict = reduce(*files, "--lag", "auto", "-n", 2, *flags)["verdict"]
    step, found = followed(files, verdict, "gap")
    assert found["n_macrostates"] == 4
    assert f"Δ = {found['gap_ratio']:.2g}," in step


def test_the_advice_on_the_gap_gives_way_to_that_on_the_lag(tmp_path):
    rng = np.random.default_rng(0)
    files = saved(tmp_path, blurred(switch(200, 200_000, rng), 0.015, rng))
    verdict = reduce(*files, "--lag", 2, "-n", 3)["verdict"]
    (gap,) = (each for each in verdict["checks"] if "gap" in each["name"])
    assert gap["status"] != "passed" and "--lag" not in gap["next_step"]
    assert followed(files, verdict, "settled")[1]["verdict"]["level"] == "sound"


@pytest.mark.parametrize("lag", ["auto", 1])
def test_frames_that_are_missing_in_one_state_are_doubted_and_can_be_bridged(lag):
    rng = np.random.default_rng(0)
    hidden = models.simulate(np.array([[0.998, 0.002], [0.008, 0.992]]), 200_000)
    labels, draws = 5 * hidden + rng.integers(0, 5, len(hidden)), rng.random(len(hidden))
    biased, even = np.where(draws < 0.3 * hidden, -1, labels), np.where(draws < 0.06, -1, labels)
    verdict = Analysis(lag).fit_fetch(biased).verdict
    assert verdict.level == "doubtful" and "--unassigned last" in str(verdict)
    for result in (
        Analysis(lag, unassigned="last").fit_fetch(biased),
        Analysis(lag).fit_fetch(even),
    ):
        assert result.verdict.level == "sound"
        assert result.rgc.populations[1] == pytest.approx(hidden.mean(), rel=0.1)


def test_a_check_shows_the_code_that_the_guide_explains():
    rng = np.random.default_rng(0)
    labels = 2 * switch(200, 100_000, rng) + rng.integers(0, 2, 100_000)
    result = Analysis(1).fit_fetch(np.where(rng.random(100_000) < 0.2, -1, labels))
    assert "share of the data used (frames-unused):" in str(result.verdict)


def test_corrected_timescales_come_with_their_own_errors_and_no_uncorrected_times(tmp_path):
    rng = np.random.default_rng(0)
    files = saved(tmp_path, blurred(switch(200, 200_000, rng), 0.05, rng))
    found = reduce(*files, "--lag", "auto", "--estimator", "rates", "--out", tmp_path / "out")
    assert found["micro_timescales"][0] < found["timescales"][0] / 2
    # The 500 crossings leave a relative error of 1/√500.
    assert found["timescale_errors"] == pytest.approx([200 / 500**0.5], rel=0.3)
    assert "core to core" not in (tmp_path / "out/report.html").read_text("utf-8")
    assert "microstate model" in (tmp_path / "out/timescales.csv").read_text("utf-8")


def test_where_no_lag_can_work_no_lag_is_advised():
    result = Analysis(4).fit_fetch(np.random.default_rng(0).integers(0, 6, 20_000))
    assert result.verdict.level == "unsound"
    assert "No lag was found" in check(result, "above").next_step
    assert "--lag" not in str(result.verdict)


def test_the_advice_to_look_for_more_macrostates_has_a_flag(tmp_path):
    files = saved(tmp_path, models.simulate(models.blocks([2] * 24, leak=0.01, seed=0), 200_000))
    assert "--max-macrostates" in " ".join(reduce(*files, "--lag", 1)["warnings"])
    assert reduce(*files, "--lag", 1, "--max-macrostates", 30)["n_macrostates"] == 24


def test_min_visits_is_advised_for_a_stray_excursion_and_removes_it():
    walk = np.insert(basins(60_000), 30_000, np.full(400, 9))
    assert "--min-visits 2" in message(Analysis().fit_fetch(walk), "few-visits")
    result = Analysis(min_visits=2).fit_fetch(walk)
    assert (result.verdict.level, 9 in result.rgc.state_labels) == ("sound", False)


@pytest.mark.parametrize("where", ["at the start", "most frames"])
def test_min_visits_is_not_advised_where_the_runs_start_or_mostly_are(where):
    stay = np.full(400 if where == "at the start" else 40_000, 9)
    first = [stay] if where == "at the start" else []
    result = Analysis(1).fit_fetch(np.concatenate([*first, basins(9000), stay, basins(9000, 1)]))
    assert "min_visits" not in message(result, "few-visits")


@pytest.mark.parametrize("corrected", [True, False])
def test_min_visits_changes_nothing_when_it_removes_nothing(corrected):
    labels = noisy_switch(500, 4, 20_000, 0)[1]
    first = Analysis(memory_correction=corrected).fit_fetch(labels)
    most = min(first.rgc.diagnostics.visits)
    assert str(Analysis(memory_correction=corrected, min_visits=most).fit_fetch(labels)) == str(
        first
    )


def test_a_population_that_rests_on_reweighting_gets_a_note():
    rates = np.array([[-0.0002, 0.0002], [0.0065, -0.0065]])
    rng = np.random.default_rng(0)
    hidden = paths_of(rates, (rng.random(40_000) > 0.04).astype(int), 20, rng)
    result = Analysis().fit_fetch(list(blurred(hidden, 0, rng)))
    own = MaximumLikelihoodTransitions(1).fit_fetch(list(hidden))
    figures = f"{result.rgc.populations[0]:.0%} of the population but only "
    assert f"{figures}{100 * np.mean(hidden == 0):.2g}%" in message(result, "reweighted")
    assert result.rgc.populations[0] == pytest.approx(own.stationary_distribution[0], abs=0.005)


def test_no_bound_of_zero_and_no_bare_term_is_printed():
    text = str(Analysis().fit_fetch(basins(50_000)))
    assert not re.search(r"at most 0\.0+\b", text)
    assert re.search(r"Crispness [\d.]+ \(\w", text) and "microstates (belonging" in text


def test_skip_leaves_out_the_start_of_every_run():
    runs = [basins(3000), basins(200, 1), basins(3000, 2)]
    result = Analysis(2, timestep="2 ps", skip="1 ns").fit_fetch(runs)
    assert [len(dtraj) for dtraj in result.dtrajs] == [2500, 2500]
    assert "<trajectory 1>" in message(result, "frames-dropped")
    with pytest.raises(InputError, match="longest trajectory has only 3,000"):
        Analysis(skip=3000).fit(runs)


@given(
    st.lists(st.lists(st.integers(-1, 3), max_size=12), min_size=1, max_size=5),
    st.integers(1, 5),
    st.integers(0, 7),
    st.integers(1, 3),
)
def test_no_window_spans_two_runs(runs, lag, first, stride):
    frames = [(number, label) for number, run in enumerate(runs) for label in run]
    expected = [
        (start[1], end[1])
        for start, end in zip(frames[first::stride], frames[first + lag :: stride], strict=False)
        if start[0] == end[0] and min(start[1], end[1]) >= 0
    ]
    states = np.array([label for _, label in frames], dtype=np.int32)
    joined = JoinedRuns(states, np.array(list(map(len, runs))), 4)
    assert list(zip(*joined.windows((0, lag), first, None, stride), strict=True)) == expected
