"""The quantities and the verdict, as the commands give them."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from rgc_deeptime import load
from rgc_deeptime.markov.reduced import _store
from tests import models

WALK = models.simulate(models.blocks([4, 3, 2], leak=0.01, seed=0), 60_000)
REDUCE = ["reduce", "walk.npy", "--timestep", "2ns", "--lag", "4ns"]


@pytest.fixture(autouse=True)
def walk(rgc):
    np.save("walk.npy", WALK)


def column(name, heading):
    with Path("out", name).open(encoding="utf-8") as stream:
        return [float(row[heading]) for row in csv.DictReader(stream)]


def test_the_json_the_tables_and_the_model_agree(rgc):
    options = ["--temperature", 310, "--energy-unit", "kcal/mol", "--pathways", "2:0"]
    found = rgc.json(*REDUCE, *options, "--samples", 20, "--out", "out")
    model, bounds = load("out/model.npz"), found["confidence_intervals"]
    assert (found["energy_unit"], found["verdict"]["level"]) == ("kcal/mol", "sound")
    assert found["free_energies"] == model.free_energies(310, "kcal/mol").tolist()
    assert found["free_energies"] == column("macrostates.csv", "free_energy (kcal/mol)")
    assert bounds["lifetimes"]["upper"] == column("macrostates.csv", "lifetime_upper (ns)")
    assert [row[0] for row in found["mfpt"]] == column("mfpt.csv", "to 0 (ns)")
    assert found["pathways"]["rate"] == model.pathways(2, 0).rate
    assert [path["states"] for path in found["pathways"]["paths"]] == [[2, 0], [2, 1, 0]]
    assert [p["share"] for p in found["pathways"]["paths"]] == column("pathways.csv", "share")
    assert bounds["pathways"]["lower"]["rate"] < found["pathways"]["rate"]
    page = Path("out/report.html").read_text("utf-8")
    titles = re.findall("<h2>(.*?)</h2>", page)
    assert (titles[:4], titles[-1]) == (
        ["Verdict", "Macrostates", "Kinetics", "Figures"],
        "Settings",
    )
    assert "<td>lag</td><td>4 ns</td>" in page
    assert "figures/pathways.png" in found["files"]
    assert Path("out/mfpt_lower.csv").exists()
    rgc.json(*REDUCE, "--out", "out", "--overwrite")
    assert not Path("out/mfpt_lower.csv").exists()


def test_the_core_to_core_times_are_deeptimes(rgc):
    found, msm = rgc.json(*REDUCE), models.deeptime_msm(WALK, 2)
    sets = found["label_sets"]  # the wells are so crisp that each is its own core
    theirs = [[2 * msm.mfpt(a, b) for b in sets] for a in sets]
    np.testing.assert_allclose(found["core_to_core_mfpt"], theirs, rtol=1e-4)


def test_the_verdict_heads_the_summary_and_needs_no_folder(rgc):
    assert rgc(*REDUCE).stdout.startswith("Verdict: sound.")
    np.save("matrix.npy", models.TWO_STATES)
    printed = rgc("reduce", "matrix.npy", "--kind", "transition").stdout
    assert printed.startswith("Verdict: doubtful. Of 7 checks, 5 not run, 2 passed.")


def test_the_lag_can_be_left_to_the_command(rgc):
    assert rgc.json("reduce", "walk.npy", "--lag", "auto")["lag"] == 1
    assert "needs trajectories" in rgc.error(
        "reduce", "walk.npy", "--kind", "counts", "--lag", "auto"
    )


def test_the_users_own_lag_is_estimated_once(rgc, monkeypatch):
    lags, estimate = [], _store.estimate
    monkeypatch.setattr(
        _store, "estimate", lambda c, *rest: lags.append(c.counts.lagtime) or estimate(c, *rest)
    )
    assert "figures/timescales.png" in rgc.json(*REDUCE, "--out", "out")["files"]
    assert lags.count(2) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--pathways", "7:0"], "from 0 to 2"),
        (["--pathways", "1,2:2"], "overlap"),
        (["--pathways", "1-0"], "FROM:TO"),
        (["--temperature", "-5"], "above 0"),
        (["--energy-unit", "kcal/mol"], "need a temperature"),
    ],
)
def test_a_bad_request_gets_a_short_error_and_leaves_nothing(rgc, options, message):
    assert message in rgc.error(*REDUCE, *options, "--out", "out")
    assert not Path("out").exists()


def test_a_driven_ring_goes_from_its_trajectory_to_a_report(rgc):
    ring = np.kron(0.9 * np.eye(4) + 0.1 * np.roll(np.eye(4), 1, axis=1), np.full((2, 2), 0.5))
    np.save("ring.npy", models.simulate(ring, 100_000))
    np.save("matrix.npy", ring)
    assert "--nonreversible" in rgc.error("reduce", "matrix.npy", "--kind", "transition")
    exact = rgc.json("reduce", "matrix.npy", "--kind", "transition", "--nonreversible")
    options = ["--nonreversible", "--lag", "auto", "--samples", 20, "--out", "out"]
    found = rgc.json("reduce", "ring.npy", *options)
    period = 2 * np.pi / np.angle(0.9 + 0.1j)
    assert exact["periods"] == [pytest.approx(period)] * 2 + [None]
    assert found["periods"][0] == pytest.approx(period, rel=0.05)
    assert (found["reversible"], found["verdict"]["level"]) == (False, "sound")
    np.testing.assert_allclose(exact["core_to_core_mfpt"], exact["mfpt"], rtol=1e-3)
    bounds = found["confidence_intervals"]["timescales"]
    assert bounds["lower"][0] < found["timescales"][0] < bounds["upper"][0]
    assert "steady state" in Path("out/report.html").read_text("utf-8")
    assert "free_energy" not in Path("out/macrostates.csv").read_text("utf-8")
