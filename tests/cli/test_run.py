import json
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import mdtraj
import numpy as np
import pytest

from rgc_deeptime import datasets, load, write_results
from rgc_deeptime.cli import _run_command as _run
from rgc_deeptime.markov.reduced import _settings
from rgc_deeptime.md.features import _kinds as _features
from rgc_deeptime.md.running import _executors, _passes
from rgc_deeptime.results import _structure_files
from tests.md.systems import peptide, save_runs

SAMPLE = datasets.alanine_sample()
RUN = ["run", *map(str, SAMPLE.trajectories), "--top", str(SAMPLE.top), "--lag", "30ps"]


def test_alanine_gives_two_macrostates_and_only_json(rgc, data_dir):
    files = sorted((data_dir / "alanine").glob("trajectory-*.dcd"))
    settings = "--timestep 1ps --features dihedrals --tica-lag 1ps --tica-dim 2 --clusters 100"
    top = data_dir / "alanine/ala2.pdb"
    result = rgc.process(
        "run", *files, "--top", top, *settings.split(), "--lag", "30ps", "--out", "out", "--json"
    )
    found = json.loads(result.stdout)
    assert found["timescales"] == pytest.approx([237], rel=0.01)
    assert found["populations"] == pytest.approx([0.5, 0.5], abs=0.02)
    assert found["chapman_kolmogorov"]["passed"]
    assert result.stderr == b""


def test_the_demo_finds_both_basins_of_l_alanine(rgc):
    found = rgc.json("demo", "--out", "out")
    runs = mdtraj.load(list(map(str, SAMPLE.trajectories)), top=str(SAMPLE.top))
    phi, psi = (
        np.degrees(angle(runs)[1][:, 0]) for angle in (mdtraj.compute_phi, mdtraj.compute_psi)
    )
    states = np.concatenate(
        [np.load(Path("out", each["macrostates"])) for each in found["trajectories"]]
    )
    agreement = np.mean(states == ((psi > -125) & (psi < 75)))
    assert max(agreement, 1 - agreement) > 0.98
    assert np.mean(phi < 0) > 0.9
    assert found["timescales"] == pytest.approx([237], rel=0.2)
    assert len(runs) * 5 >= 40_000
    assert sum(path.stat().st_size for path in SAMPLE.top.parent.iterdir()) < 2e6


def test_reduce_goes_on_from_a_strided_run_and_structures_name_their_frames(rgc):
    found = rgc.json(*RUN, "--stride", "2", "--out", "out")
    timestep = f"{found['timestep']} {found['time_unit']}"
    again = rgc.json("reduce", "out/dtrajs/*.npy", "--lag", "30ps", "--timestep", timestep)
    assert again["timescales"] == found["timescales"]
    assert len(found["structures"]) == 4
    for entry in found["structures"]:
        origin = mdtraj.load_frame(entry["sources"][-1], entry["frames"][-1], top=str(SAMPLE.top))
        assert mdtraj.rmsd(mdtraj.load(f"out/{entry['file']}")[-1], origin)[0] < 1e-3
    assert not list(Path().rglob(".*"))


def test_one_ready_feature_gives_a_report_without_structures(rgc):
    rng = np.random.default_rng(0)
    np.save("x.npy", (np.cumsum(rng.random(9000) < 0.01) % 2 + rng.normal(0, 0.1, 9000))[:, None])
    found = rgc.json("run", "x.npy", "--lag", "2", "--out", "out")
    assert found["timescales"] == pytest.approx([50], rel=0.3)
    assert "figures/free-energy.png" in found["files"]
    assert "structures" not in found


@pytest.mark.parametrize("out", [[], ["--out", "new/out"]])
def test_a_mistake_leaves_nothing_behind(rgc, out):
    assert "matches no atom" in rgc.error(*RUN, "--select", "resname HOH", *out)
    assert "negative eigenvalue" in rgc.error(*RUN, "--clusters", "30", "-n", "29", *out)
    assert not list(Path().iterdir())


STOPPED = """
import os, signal, sys
from rgc_deeptime.cli import main
from rgc_deeptime.md.running._feature_store import Slot
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it as ignored
write, started = Slot.write, []
def counted(self, *arguments):
    started.append(self)
    print("featurizing", file=sys.stderr)
    if len(started) == 3 and int(sys.argv[1]):
        os.kill(os.getpid(), int(sys.argv[1]))
    return write(self, *arguments)
Slot.write = counted
main(sys.argv[2:])
"""


@pytest.mark.parametrize(
    ("stop", "out"),
    [(signal.SIGINT, []), (signal.SIGTERM, ["--out", "out"]), (signal.SIGKILL, ["--out", "out"])],
)
def test_an_interrupted_run_goes_on_from_the_finished_files(rgc, stop, out):
    def run(number):
        command = [sys.executable, "-c", STOPPED, str(int(number)), *RUN, *out, "--json"]
        return subprocess.run(command, capture_output=True, text=True)

    first = run(stop)
    assert first.returncode != 0
    assert "Traceback" not in first.stderr
    assert not list(Path().glob("out/[!.]*"))
    second = run(0)
    assert second.stderr.count("featurizing") == len(SAMPLE.trajectories) - 2
    assert json.loads(second.stdout)["timescales"] == rgc.json(*RUN)["timescales"]
    assert not list(Path().rglob(".*"))


def test_a_scheduler_gives_the_serial_result(rgc):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        found = rgc.json(*RUN, "--scheduler", cluster.scheduler_address)
    assert found["timescales"] == rgc.json(*RUN)["timescales"]


@pytest.mark.parametrize(
    ("lost", "message"), [("scheduler", "was lost"), ("workers", "no workers")]
)
def test_a_lost_cluster_is_a_short_error_and_keeps_the_features(rgc, monkeypatch, lost, message):
    import dask
    from distributed import LocalCluster

    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "silence_logs": 60}
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "2s"})
    with impatient, LocalCluster(n_workers=1, dashboard_address=None, **options) as cluster:
        projections = _passes.Passes.projections

        def after_a_loss(*arguments):
            cluster.sync(cluster.workers[0].close)
            if lost == "scheduler":
                threading.Timer(0.2, cluster.sync, [cluster.scheduler.close]).start()
            return projections(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(_passes.Passes, "projections", after_a_loss)
            patch.setattr(_executors, "_SECONDS_WITHOUT_WORKERS", 0.1 if lost == "workers" else 30)
            error = rgc.error(*RUN, "--scheduler", cluster.scheduler_address)
    assert message in error
    assert len(list(Path().glob(".rgc-features-*/*/record.json"))) == len(SAMPLE.trajectories)
    assert "Going on from the features" in rgc(*RUN, "--jobs", "2").stderr
    assert not list(Path().iterdir())


def test_the_summary_says_what_was_found(rgc):
    printed = rgc(*RUN, "--features", "dihedrals").stdout
    assert "Found 1 protein chain (1 residue)." in printed
    assert "2 backbone dihedrals (φ, ψ)" in printed


def test_the_choices_in_the_help_are_the_librarys():
    choices = {option.name: set(getattr(option.type, "choices", ())) for option in _run.run.params}
    [features] = (option for option in _run.run.params if option.name == "features")
    assert set(re.findall(r"[\w-]+", features.help)) - {"Of", "and", "or", "auto"} == set(
        _features.BUILDERS
    )
    assert choices["method"] == set(_settings.METHODS)
    assert choices["estimator"] == set(_settings.ESTIMATORS)


def test_no_lag_is_needed_and_the_folder_says_what_the_macrostates_are(rgc):
    found = rgc.json("run", *SAMPLE.trajectories, "--top", SAMPLE.top, "--out", "out")
    assert found["timescales"] == pytest.approx([210], rel=0.2)
    assert [listed[0]["name"][0] for listed in found["distinguishing_features"]] == ["ψ", "ψ"]
    assert {"features.csv", "figures/features.png"} <= set(found["files"])
    kept = load("out/pipeline.npz")
    saved = np.load(Path("out", found["trajectories"][0]["macrostates"]))
    np.testing.assert_array_equal(kept.transform(SAMPLE.trajectories[0]), saved)
    assert write_results(kept, "again")["verdict"] == found["verdict"]


def test_a_large_export_points_to_the_solute(rgc, monkeypatch, tmp_path):
    runs = save_runs(tmp_path, [peptide(n_waters=30)])
    monkeypatch.setattr(_structure_files, "_LARGE_EXPORT", 1e5)
    command = ["run", *runs.files, "--top", runs.top, "--lag", 2, "-n", 2]
    assert "--solute-only" in " ".join(rgc.json(*command, "--out", "all")["notes"])
    assert "--solute-only" not in " ".join(
        rgc.json(*command, "--solute-only", "--out", "few")["notes"]
    )
    for folder, watered in (("all", True), ("few", False)):
        assert (
            "HOH" in Path(folder, "structures", "macrostate-0-sample.pdb").read_text()
        ) == watered
