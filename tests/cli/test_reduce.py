import csv
import json
import os
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse

from rgc_deeptime import load, validation
from tests import models

WELLS = models.blocks([3, 2], leak=0.01, seed=0)
WALK = models.simulate(WELLS, 20_000)
TIMESCALE = models.timescales(models.deeptime_msm(WALK, 2).transition_matrix)[0] * 2


@pytest.fixture
def walk(rgc):
    np.savetxt("walk.dat", WALK, fmt="%d")
    return "reduce", "walk.dat", "--lag", "2"


def test_bpti_prints_three_macrostates(rgc, data_dir):
    result = rgc("reduce", data_dir / "bpti/BPTI.dtraj", "--lag", "7us", "--timestep", "10ns")
    for figure in ("3 macrostates", "42.75 µs", "26.55 µs", "0.735", "0.232", "0.033"):
        assert figure in result.stdout
    assert (result.stdout + result.stderr).count("macrostate 2 on 1 visit") == 1


def test_json_has_the_fixed_keys(rgc, walk):
    found = rgc.json(*walk, "--timestep", "10 ps")
    assert (found["n_macrostates"], found["time_unit"], found["lag"]) == (2, "ps", 20)
    for key in ("timescales", "micro_timescales"):
        assert found[key] == pytest.approx([10 * TIMESCALE], rel=1e-5)
    assert found["populations"] @ np.array(found["transition_matrix"]) == pytest.approx(
        found["populations"]
    )
    assert 0 < found["gap_ratio"] < 0.1


def test_error_bars_come_from_samples_or_from_the_rate_fit(rgc, walk):
    intervals = rgc.json(*walk, "--samples", "50")["confidence_intervals"]
    assert intervals["timescales"]["lower"][0] < TIMESCALE < intervals["timescales"]["upper"][0]
    assert 0 < intervals["mfpt"]["lower"][0][1] < intervals["mfpt"]["upper"][0][1]
    found = rgc.json(*walk, "--estimator", "rates")
    assert found["timescales"] == pytest.approx([TIMESCALE], rel=0.02)
    assert 0.05 < found["timescale_errors"][0] / TIMESCALE < 0.2


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("kind", ["transition", "rate"])
def test_a_matrix_is_read_in_either_convention(rgc, kind, transposed):
    matrix = WELLS if kind == "transition" else models.generator(WELLS)
    np.savetxt("matrix.csv", matrix.T if transposed else matrix, delimiter=",")
    found = rgc.json("reduce", "matrix.csv", "--kind", kind, "--out", "out")
    assert found["timescales"] == pytest.approx(models.timescales(matrix, kind == "transition")[:1])
    assert any("transposed" in text for text in found["warnings"]) == transposed


@pytest.mark.parametrize("lag", [["--lag", "100", "--timestep", "0.2ns"], ["--lag", "20ns"]])
def test_a_transition_matrix_takes_its_lag(rgc, lag):
    np.save("matrix.npy", models.TWO_STATES)
    found = rgc.json("reduce", "matrix.npy", "--kind", "transition", *lag)
    assert (found["time_unit"], found["timescales"]) == ("ns", pytest.approx([56.07], abs=0.005))


def test_count_matrices_are_added_and_trimmed_states_reported(rgc):
    counts = np.array([[90, 10, 1], [10, 40, 0], [0, 0, 0]])
    io.mmwrite("a.mtx", sparse.coo_array(np.triu(counts)))
    sparse.save_npz("b.npz", sparse.csr_array(np.tril(counts, -1)))
    found = rgc.json("reduce", "a.mtx", "b.npz", "--kind", "counts")
    np.testing.assert_allclose(found["transition_matrix"], models.TWO_STATES, atol=1e-6)
    assert "1 of the 3 states" in found["warnings"][0]


def test_an_eigenvalue_of_zero_gives_null_and_still_a_report(rgc):
    np.save("matrix.npy", np.full((2, 2), 0.5))
    found = rgc.json("reduce", "matrix.npy", "--kind", "transition", "--out", "out")
    assert found["rate_matrix"] == [[None, None], [None, None]]
    assert "figures/network.png" in found["files"]


def test_an_ambiguous_table_is_settled_by_the_option_that_the_error_names(rgc):
    np.savetxt("two.dat", np.column_stack([WALK[::-1] % 2, WALK]), fmt="%d")
    assert "--column" in rgc.error("reduce", "two.dat", "--lag", "2")
    found = rgc.json("reduce", "two.dat", "--lag", "2", "--column", "2")
    assert found["timescales"] == pytest.approx([TIMESCALE], rel=1e-5)


def test_out_holds_the_whole_result_and_names_each_input(rgc):
    names = ["a/t-10.npy", "a/t-2.npy", "b/t-2.npy"]
    for name, part in zip(names, np.array_split(WALK, 3), strict=True):
        Path(name).parent.mkdir(exist_ok=True)
        np.save(name, part)
    found = rgc.json("reduce", *names, "--lag", "2", "--out", "out")
    assert json.loads(Path("out/summary.json").read_text()) == found
    assert {Path("out", name) for name in found["files"]} == set(Path("out").rglob("*.*"))
    assert load("out/model.npz").timescales().tolist() == found["timescales"]
    outputs = [Path(each["macrostates"]).name for each in found["trajectories"]]
    assert outputs == ["000-a_t-2.npy", "001-a_t-10.npy", "002-b_t-2.npy"]
    for each in found["trajectories"]:
        np.testing.assert_array_equal(
            np.load(Path("out", each["macrostates"])), np.load(each["source"]) >= 3
        )
    with Path("out/microstates.csv").open() as stream:
        assert [row["macrostate"] for row in csv.DictReader(stream)] == list("00011")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.dat"], "missing.dat"),
        (["walk.dat", "--lag", "7us"], "--timestep"),
        (["walk.dat", "--lag", "15ns", "--timestep", "10ns"], "10 ns or 20 ns"),
        (["walk.dat", "--lag", "0"], "positive"),
        (["walk.dat", "--lag", "30000"], "20000 frames"),
        (["walk.dat", "-n", "9"], "only 5 microstates"),
        (["walk.dat", "-n", "900"], "limit of 200"),
        (["walk.dat", "./walk.dat"], "more than once"),
        (["walk.dat", "--kind", "counts"], "square"),
        (["matrix.dat"], "--kind"),
        (["matrix.dat", "--kind", "counts", "--samples", "9"], "too few for error bars"),
        (["matrix.dat", "--kind", "rate"], "sums to 1"),
        (["matrix.dat", "--kind", "transition", "--samples", "9"], "need trajectories or counts"),
        (["missing.dat", "--out", "walk.dat/results"], "Cannot write results"),
    ],
)
def test_a_mistake_gets_a_message(rgc, walk, arguments, message):
    np.savetxt("matrix.dat", WELLS)
    assert message in rgc.error("reduce", *arguments)


def test_results_are_replaced_only_on_request(rgc, walk):
    first = rgc.json(*walk, "--out", "out")
    assert "--overwrite" in rgc.error(*walk, "--out", "out", "-n", "3")
    assert load("out/model.npz").timescales().tolist() == first["timescales"]
    rgc.json(*walk, "--out", "out", "-n", "3", "--overwrite")
    assert load("out/model.npz").n_metastable == 3


def test_a_full_disk_leaves_the_earlier_result(rgc, walk):
    rgc.json(*walk, "--out", "out")
    before = {path: path.is_file() and path.read_bytes() for path in Path("out").rglob("*")}
    result = rgc.process(
        *(*walk, "--out", "out", "--overwrite", "-n", "3"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
    )
    assert result.returncode == 1
    assert b"Earlier results are unchanged" in result.stderr
    assert {path: path.is_file() and path.read_bytes() for path in Path("out").rglob("*")} == before


def test_an_ascii_locale_and_awkward_paths_work(rgc):
    np.save("données <b>$1$.npy", WALK)
    result = rgc.process(
        *(
            "reduce",
            "données <b>$1$.npy",
            "--lag",
            "2us",
            "--timestep",
            "1us",
            "--out",
            "ré sultats",
        ),
        env={"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    )
    assert result.returncode == 0, result.stderr
    assert "lag 2 us" in result.stdout.decode("ascii")
    assert "données &lt;b&gt;$1$.npy" in Path("ré sultats/report.html").read_text("utf-8")


def test_pipes_work_at_both_ends(rgc, walk):
    reading, writing = os.pipe()
    os.close(reading)
    assert rgc.process(*walk, stdout=writing).stderr == b""
    os.close(writing)
    piped = rgc.process(
        "reduce", "/dev/stdin", *walk[2:], "--json", input=Path("walk.dat").read_bytes()
    )
    assert json.loads(piped.stdout)["timescales"] == pytest.approx([TIMESCALE], rel=1e-5)


def test_help_loads_no_numerical_library():
    code = "import sys, rgc_deeptime.cli; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"False"


def test_trajectories_too_short_to_test_still_give_results(rgc):
    np.save("short.npy", WALK.reshape(-1, 20)[:40])
    found = rgc.json("reduce", "short.npy", "--layout", "rows", "--lag", "10", "--out", "out")
    assert "chapman_kolmogorov" not in found
    assert any("cannot be run" in text for text in found["warnings"])


def test_the_names_in_a_matrix_are_matched_shown_and_saved(rgc):
    Path("a.csv").write_text(",open,shut,ajar\nopen,900,20,300\nshut,20,700,0\najar,300,0,500\n")
    Path("b.csv").write_text(",ajar,open,shut\nshut,0,20,700\najar,500,300,0\nopen,300,900,20\n")
    one = rgc.json("reduce", "a.csv", "--kind", "counts", "-n", 2)
    both = rgc.json("reduce", "a.csv", "b.csv", "--kind", "counts", "-n", 2, "--out", "out")
    for found in (one, both):
        assert found["label_sets"] == [[0, 2], [1]]
        assert found["name_sets"] == [["open", "ajar"], ["shut"]]
    assert both["timescales"] == pytest.approx(one["timescales"])
    assert "open, ajar" in str(load("out/model.npz"))
    assert load("out/model.npz").transform(["shut", "ajar"]).tolist() == [1, 0]
    frames = np.tile(np.repeat(["open", "ajar", "shut"], 30), 20)
    assert validation.judge(load("out/model.npz"), frames).checks[5].value == 1
    assert "rgc_deeptime.load" in rgc.error("reduce", "out/model.npz", "--kind", "counts")
    assert "shut" in Path("out/microstates.csv").read_text()


def test_a_trajectory_of_words_with_gaps_goes_to_a_report(rgc):
    stays = np.random.default_rng(0).geometric(0.02, 400)
    frames = np.repeat(np.tile(["folded", "-1", "unfolded", "-1"], 100), stays // [*[1, 10] * 200])
    Path("words.txt").write_text("\n".join(frames))
    assert "--unassigned last" in str(rgc.json("reduce", "words.txt", "--lag", 1)["warnings"])
    found = rgc.json("reduce", "words.txt", "--lag", 1, "--unassigned", "last", "--out", "out")
    assert sorted(found["label_sets"]) == [["folded"], ["unfolded"]]
    assert found["timescales"] == pytest.approx([27], rel=0.15)


def test_times_that_contradict_the_timestep_or_each_other_get_a_warning(rgc):
    for name, step in (("a.xvg", 0.01), ("b.xvg", 0.02)):
        rows = np.column_stack([step * np.arange(len(WALK)), WALK])
        np.savetxt(name, rows, "%.2f %d", header='@ xaxis label "Time (ns)"', comments="")

    def doubts(*arguments):
        return " ".join(rgc.json("reduce", *arguments, "--lag", 2)["warnings"])

    assert doubts("a.xvg", "--timestep", "10ps") == doubts("a.xvg") == ""
    assert "0.01 ns apart, but --timestep is 1 ns" in doubts("a.xvg", "--timestep", "1ns")
    assert "b.xvg are 0.02 ns apart, but those of a.xvg are 0.01 ns" in doubts("a.xvg", "b.xvg")


def test_saved_macrostates_follow_the_rule_for_unassigned_frames(rgc):
    np.savetxt("cores.dat", np.where(np.arange(len(WALK)) % 7 == 3, -1, WALK), fmt="%d")
    found = rgc.json("reduce", "cores.dat", "--lag", 2, "--unassigned", "last", "--out", "out")
    saved = np.load(Path("out", found["trajectories"][0]["macrostates"]))
    np.testing.assert_array_equal(saved[3::7], saved[2::7][: len(saved[3::7])])
    assert set(saved) == {0, 1}


def test_saved_frames_outside_the_model_are_not_taken_for_unassigned_ones(rgc):
    np.savetxt("cores.dat", np.append(WALK, [-1, 9, -1]), fmt="%d")
    found = rgc.json("reduce", "cores.dat", "--lag", 2, "--unassigned", "last", "--out", "out")
    saved = np.load(Path("out", found["trajectories"][0]["macrostates"]))
    assert saved[-3:].tolist() == [saved[-4], -1, -1]


def test_too_few_samples_are_among_the_warnings(rgc, walk):
    assert "With only 8 samples" in rgc.json(*walk, "--samples", 8)["warnings"][0]
