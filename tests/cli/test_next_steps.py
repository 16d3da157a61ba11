"""Groups, averages and restart frames, from the command line to the result folder."""

import csv
from pathlib import Path

import numpy as np
import pytest

from rgc_deeptime import Analysis, load, write_results
from tests.analysis.basins import runs

FILES = ["apo/0.npy", "apo/1.npy", "holo/0.npy", "holo/1.npy"]
REDUCE = ["reduce", *FILES, "--lag", 2]
GROUPS = ["--group", "apo=apo", "--group", "holo=holo/*.npy"]


@pytest.fixture
def dtrajs(rgc):
    made = runs(*[[0.85, 0.15]] * 2, *[[0.25, 0.75]] * 2, n_frames=10_000)
    for name, dtraj in zip(FILES, made, strict=True):
        Path(name).parent.mkdir(exist_ok=True)
        np.save(name, dtraj)
    return made


def rows(name):
    with Path("out", name).open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def codes(found):
    return [each["code"] for each in found["findings"]]


def test_only_differences_within_a_group_are_doubted(rgc, dtrajs):
    assert "runs-disagree" in codes(rgc.json(*REDUCE))
    printed = rgc(*REDUCE, *GROUPS)
    assert printed.stdout.startswith("Verdict: sound.")
    assert "disagree" not in printed.stdout + printed.stderr
    mixed = rgc.json(*REDUCE, "--group", "a=apo/0.npy", "--group", "b=apo/1*", "--group", "b=holo")
    assert mixed["groups"]["b"]["trajectories"] == [1, 2, 3]
    assert mixed["verdict"]["level"] != "sound"
    assert any(text.startswith("The runs of group 'b' disagree") for text in mixed["warnings"])


@pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
def test_the_json_the_folder_and_python_agree_and_names_stay_text(rgc, dtrajs):
    name = '@SUM(1,"2") <script>alert(1)</script> $\\x$ ../é'
    for index, dtraj in enumerate(dtrajs):
        table = np.column_stack([np.arange(len(dtraj)), dtraj // 3])
        np.savetxt(f"d{index}.csv", table, "%d", ",", header="time,fret", comments="")
    options = [*GROUPS[:3], f"{name}=holo", "--average", "d*.csv", "--restart-frames", 3]
    found = rgc.json(*REDUCE, *options, "--out", "out")
    assert found["findings"] == rgc.json(*REDUCE, *options)["findings"]
    holo = found["groups"][name]
    assert holo["populations"] == pytest.approx([0.25, 0.75], abs=0.05)
    assert holo["populations"] == load("out/models/group-1.npz").populations.tolist()
    bounds = holo["confidence_intervals"]["free_energy_differences"]
    assert bounds["lower"][1] < -np.log(0.85 / 0.15 * 3) < bounds["upper"][1]
    table = [row for row in rows("groups.csv") if row["quantity"] == "populations"]
    assert [(row["group"], float(row["value"])) for row in table[2:]] == [
        (f"'{name}", population) for population in holo["populations"]
    ]
    means = {each["group"]: each["mean"] for each in found["averages"]}
    assert means[name] == pytest.approx(holo["populations"][1])
    assert float(rows("averages.csv")[2]["mean"]) == means[None]
    assert sum(np.load(f"out/{file}").sum() for file in found["frame_weights"]) == pytest.approx(1)
    assert [row["source"] for row in rows("restart_frames.csv")] == [
        FILES[each["trajectory"]] for each in found["restart_frames"]
    ]
    assert "<script" not in Path("out/report.html").read_text("utf-8")
    assert "figures/pathways.png" not in found["files"]

    ours = write_results(
        Analysis(2).fit_fetch(dtrajs),
        "python",
        groups={"apo": [0, 1], name: [2, 3]},
        averages={"fret": [dtraj // 3 for dtraj in dtrajs]},
        restart_frames=3,
    )
    assert all(ours[key] == found[key] for key in ("groups", "averages", "verdict"))
    rgc.json(*REDUCE, "--out", "out", "--overwrite")
    assert not [*Path("out").glob("*/group*"), *Path("out").glob("[gar][rve][oes]*.csv")]


def test_values_come_in_one_file_or_in_one_for_each_trajectory(rgc, dtrajs):
    values = [dtraj // 3 * 2.0 for dtraj in dtrajs]
    np.savez("all.npz", *values)
    np.savetxt("all.txt", np.concatenate(values))
    for index, each in enumerate(values):
        np.save(f"v{index}.npy", each)
    for files in (["all.npz", "all.txt"], ["v*.npy"], [f"v{i}.npy" for i in range(4)]):
        found = rgc.json(*REDUCE, *(word for file in files for word in ("--average", file)))
        assert len(found["averages"]) == (2 if "all.txt" in files else 1)
        for each in found["averages"]:
            assert each["means"] == pytest.approx([0, 2], abs=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([*GROUPS, "--group", "wt=wt*"], "'wt' has no files"),
        ([*GROUPS, "--group", "all=*.npy"], "'apo' and 'all' overlap"),
        (["--group", "apo"], "NAME=PATTERN"),
        (GROUPS[:2], "two or more"),
        (["--average", "apo/0.npy"], "Cannot average apo/0.npy"),
        (["--average", "none.dat"], "no file none.dat"),
        (["--restart-frames", 0], "--restart-frames"),
    ],
)
def test_a_bad_request_is_named_and_leaves_nothing(rgc, dtrajs, options, message):
    assert message in rgc.error(*REDUCE, *options, "--out", "out")
    assert not Path("out").exists()


def test_a_matrix_has_no_frames_to_restart_from(rgc):
    np.save("matrix.npy", [[0.9, 0.1], [0.2, 0.8]])
    options = ["--kind", "transition", "--restart-frames", 2]
    assert "need trajectories" in rgc.error("reduce", "matrix.npy", *options)


@pytest.mark.parametrize(
    ("trajectories", "files"),
    [
        (["wt.npy", "apo.npy", "mut.npy"], ["d_wt.npy", "d_apo.npy", "d_mut.npy"]),
        (["wt/run1.npy", "wt/run2.npy", "a/run1.npy"], ["d_1_wt.npy", "d_2_wt.npy", "d_01_a.npy"]),
        (["x2/r1.npy", "y1/r1.npy", "x1/r2.npy"], ["d_x2_1.npy", "d_y1_1.npy", "d_x1_2.npy"]),
        (["r1.npy", "r10.npy", "r2.npy"], ["d_1.npy", "d_10.npy", "d_2.npy"]),
    ],
)
def test_files_of_values_go_with_the_trajectories_that_they_are_named_after(
    rgc, trajectories, files
):
    made = runs(*[[0.6, 0.4]] * 3, n_frames=3_000)
    for trajectory, file, dtraj in zip(trajectories, files, made, strict=True):
        Path(trajectory).parent.mkdir(exist_ok=True)
        np.save(trajectory, dtraj)
        np.save(file, dtraj // 3)
    for given in (["d_*.npy"], files):
        options = [word for file in given for word in ("--average", file)]
        found = rgc.json("reduce", *trajectories, "--lag", 2, *options)
        assert found["averages"][0]["means"] == [0, 1]
        assert "layout-guessed" not in codes(found)


def test_an_order_of_values_that_sorting_may_have_upset_is_spelt_out(rgc, dtrajs):
    for letter, dtraj in zip("abcd", dtrajs, strict=True):
        np.save(f"v_{letter}.npy", dtraj // 3)
    np.save("all.npy", np.concatenate(dtrajs) // 3)
    for files, values, guessed in [
        (FILES, "v_*.npy", False),
        (FILES, "all.npy", False),
        (FILES[2:] + FILES[:2], "v_*.npy", True),
        (FILES[1::-1] + FILES[2:], "all.npy", True),
    ]:
        found = rgc.json("reduce", *files, "--lag", 2, "--average", values)
        assert ("layout-guessed" in codes(found)) == guessed


def test_times_and_run_numbers_are_never_averaged(rgc):
    (dtraj,) = runs([0.6, 0.4], n_frames=3_000)
    np.save("run.npy", dtraj)
    table = np.column_stack([np.ones(3_000), np.arange(3_000) / 2, dtraj // 3])
    np.savetxt("all.csv", table, "%g", ",", header="run,time,fret", comments="")
    np.savetxt("clock.csv", table[:, :2], "%g", ",", header="run,time", comments="")
    (found,) = rgc.json("reduce", "run.npy", "--lag", 2, "--average", "all.csv")["averages"]
    assert (found["name"], found["means"]) == ("fret", [0, 1])
    assert "nothing to average" in rgc.error("reduce", "run.npy", "--average", "clock.csv")
