import numpy as np
import pytest
from matplotlib.figure import Figure

from rgc_deeptime import datasets, studies
from tests import models


def values(study, method):
    return {each.quantity: getattr(each, method) for each in study.comparisons}


def failures(study):
    return [claim.statement for claim in study.claims if not claim.holds]


def assert_draws(study):
    for name in study.figures:
        assert study.plot(name, ax=Figure().add_subplot()).has_data()


def test_the_toy_study_finds_the_papers_one_misprint():
    study = studies.toy()
    found = values(study, "paper")
    rates = [found[f"microstate rate {k} (1e-3 k)"] for k in range(2, 7)]
    np.testing.assert_allclose(rates, [0.693, 6.399, 8.738, 20.237, 39.278], atol=5e-4)
    assert found["2 states: rate 2 (1e-3 k)"] == pytest.approx(0.701, abs=5e-4)
    np.testing.assert_allclose(
        study.matrices["R (6)"][0, :4], [0.2032, 0.28623, 0.28281, -0.00046], atol=5e-6
    )
    assert failures(study) == ["the microstate rates of Table I are those of the printed K"]
    assert_draws(study)


def test_the_funnel_relaxes_as_its_five_rings_do():
    study, rates = studies.funnel(), datasets.funnel().model.rate_matrix
    rings = np.repeat(np.eye(5), [1000, 200, 50, 5, 1], axis=0)
    exact = 1 / models.timescales((rates @ rings)[rings.argmax(axis=0)], discrete=False)[0]
    found = values(study, "isospectral")
    assert found["folding rate"] + found["unfolding rate"] == pytest.approx(exact, rel=1e-8)
    assert values(study, "paper")["reduced relaxation rate"] == pytest.approx(
        exact, rel=found["gap ratio"]
    )
    assert (found["macrostates"], found["microstates in the folded state"]) == (2, 6)
    assert_draws(study)


def test_every_claim_holds_on_alanine(data_dir):
    study = studies.alanine()
    found = values(study, "paper")
    for lag, time, error in [
        (5, 216.5, 12.4),
        (10, 228.7, 14.5),
        (20, 234.8, 16.1),
        (30, 236.2, 16.9),
    ]:
        assert found[f"{lag} ps: microstate t2 (ps)"] == pytest.approx(time, abs=error / 2)
        assert found[f"{lag} ps: its standard error (ps)"] == pytest.approx(error, rel=0.03)
    assert found["30 ps: agreement with the ψ rule (%)"] > 99
    assert failures(study) == []
    assert_draws(study)


def test_bpti_has_three_macrostates_both_ways_and_misses_the_twenty_percent(data_dir):
    study = studies.bpti()
    found = values(study, "isospectral")
    for lag, *figures in [
        (6.8, 42.78, 26.29, 0.261),
        (7, 42.75, 26.55, 0.258),
        (7.5, 42.16, 27.30, 0.255),
    ]:
        names = ("t2 (µs)", "t3 (µs)", "gap ratio")
        assert [found[f"labels, {lag} µs: {name}"] for name in names] == pytest.approx(
            figures, rel=2e-3
        )
    assert 52 < found["coordinates, 7 µs: t2 (µs)"] < 57
    assert 26.5 < found["coordinates, 7 µs: t3 (µs)"] < 28.5
    assert "labels: the timescales are right to 20%" in failures(study)
    assert not any("three macrostates" in statement for statement in failures(study))
    assert any("250 ns apart" in text for text in study.departures)
    assert_draws(study)


def test_bpti_takes_the_users_own_trajectory(data_dir):
    public = datasets.bpti_coordinates()
    study = studies.bpti(public.trajectories[0], public.top, "500 ns")
    assert study.models["coordinates"].timescales()[0] > 80
    assert any("500 ns apart" in text for text in study.departures)
