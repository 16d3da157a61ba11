from pathlib import Path

import pytest

from rgc_deeptime import load


def test_a_study_prints_the_papers_values_beside_ours(rgc):
    printed = rgc("reproduce", "toy").stdout
    assert ["0.688", "0.68935", "0.69298"] in [line.split()[-3:] for line in printed.splitlines()]
    assert "DOES NOT HOLD: the microstate rates of Table I" in printed


def test_json_and_out_hold_both_methods_and_the_figures(rgc):
    found = rgc.json("reproduce", "funnel", "--out", "out")
    first = found["studies"]["funnel"]["comparisons"][0]
    assert first == {"quantity": "macrostates", "published": 2, "paper": 2, "isospectral": 2}
    assert load("out/model.npz").n_metastable == 2
    assert "The rates are ours" in Path("out/report.html").read_text("utf-8")
    assert "figures/funnel-rings.png" in found["files"]


@pytest.mark.parametrize(("study", "message"), [("toy", "bpti only"), ("bpti", "--timestep")])
def test_an_own_trajectory_needs_bpti_and_its_timestep(rgc, study, message):
    assert message in rgc.error("reproduce", study, "--trajectory", "run.dcd")
