import numpy as np
import pytest
from scipy.linalg import expm

from rgc_deeptime import RGC, InputError, RGCWarning, datasets, validation
from rgc_deeptime.validation import _scans
from tests import models

WELLS = models.blocks([3, 2], leak=0.01, seed=0)
WALK = models.simulate(WELLS, 1_000_000)
CHAIN = datasets.thirteen_states().model


def test_chapman_kolmogorov_counts_the_macrostate_trajectory():
    model = RGC(timestep="1 ps").fit_fetch(models.deeptime_msm(WALK, 2))
    test = validation.chapman_kolmogorov(model, WALK, [1, 10])
    assert test.times.tolist() == [2, 20]
    assert test.observed[1, 0, 1] == pytest.approx(np.mean(WALK[20:][WALK[:-20] < 3] >= 3))
    assert test.passed
    assert "passes" in str(test)


def test_chapman_kolmogorov_passes_on_alanine_and_fails_on_bad_sets(alanine_dtrajs):
    msm = models.deeptime_msm(alanine_dtrajs, 30)
    assert validation.chapman_kolmogorov(RGC().fit_fetch(msm), alanine_dtrajs).passed
    bad = validation.chapman_kolmogorov(
        RGC().fit_fetch(msm, partition=np.arange(100) % 2), alanine_dtrajs
    )
    assert not bad.passed
    assert bad.deviation > 0.3
    assert "fails" in str(bad)


def test_checks_refuse_data_from_another_model():
    model = RGC().fit_fetch(WELLS)
    with pytest.raises(InputError, match="no transition"):
        validation.chapman_kolmogorov(model, WALK + 10)
    with pytest.raises(InputError, match="other states"):
        validation.propagation_error(model, models.uniform_chain(6))


def test_the_propagation_error_of_a_rate_model_follows_the_definition():
    model = RGC(2).fit_fetch(CHAIN)
    sets, times = np.eye(2)[model.assignments], models.timescales(CHAIN.rate_matrix, False)
    starts = (sets * model.micro_populations[:, None] / model.populations).T
    exact = max(
        np.abs(expm(t * model.rate_matrix) - starts @ expm(t * CHAIN.rate_matrix) @ sets).max()
        for t in np.geomspace(times[1], 5 * times[0], 14)
    )
    assert validation.propagation_error(model, CHAIN) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("estimator", ["msm", "rates"])
def test_a_markov_chain_has_the_same_timescale_at_every_lag(estimator):
    scan = validation.scan_lags(WALK, ["20 ps", 1, 5], RGC(timestep="2 ps"), estimator=estimator)
    assert scan.lags.tolist() == [2, 10, 20]
    np.testing.assert_allclose(scan.timescales, 2 * models.timescales(WELLS)[0], rtol=0.08)
    np.testing.assert_allclose(scan.band[1], scan.timescales * (1 + scan.gap_ratios[:, None]))
    assert (scan.error_bars is None) == (estimator == "msm")
    assert "20 ps" in str(scan)


def test_a_lag_that_is_too_long_is_left_out_with_a_warning():
    with pytest.warns(RGCWarning, match="2000000 frames is left out"):
        assert validation.scan_lags(WALK, [1, 2_000_000]).lags.tolist() == [1]
    with pytest.raises(InputError, match="No lag"):
        validation.scan_lags(WALK, [2_000_000])


@pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
def test_the_scan_over_m_equals_separate_fits_and_solves_once(monkeypatch):
    solves, solve = [], _scans.slow_modes
    monkeypatch.setattr(_scans, "slow_modes", lambda *args: solves.append(1) or solve(*args))
    scan = validation.scan_macrostates(CHAIN, RGC(max_macrostates=8))
    assert (scan.n_macrostates.tolist(), len(solves)) == ([*range(2, 9)], 1)
    separate = [RGC(m).fit_fetch(CHAIN) for m in range(2, 7)]
    np.testing.assert_allclose(scan.gap_ratios[:5], [m.gap_ratio for m in separate])
    np.testing.assert_allclose(scan.crispness[:5], [m.diagnostics.crispness for m in separate])


def test_the_toy_model_nests_from_13_to_6_to_2():
    found = validation.levels(CHAIN)
    six, two = found.models
    assert str(found).startswith("13 → 6 → 2")
    np.testing.assert_array_equal(found.parents[0][six.assignments], two.assignments)
    np.testing.assert_allclose(found.containment[0], 1)


def test_chapman_kolmogorov_does_not_pass_on_one_lag_alone():
    model = RGC().fit_fetch(models.deeptime_msm(WALK, 10))
    with pytest.raises(InputError, match="longer than two lags"):
        validation.chapman_kolmogorov(model, list(WALK[:2000].reshape(-1, 20)))


def test_an_m_that_fails_is_left_out_of_the_scan():
    no_gap = models.from_flux(np.kron(np.eye(2), np.ones((3, 3))) + 1e-3)
    with pytest.warns(RGCWarning, match="M = . is left out"):
        assert validation.scan_macrostates(no_gap, RGC(method="paper")).n_macrostates.tolist() == [
            2
        ]
