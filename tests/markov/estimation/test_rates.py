import numpy as np
import pytest
from deeptime.markov import TransitionCountEstimator, TransitionCountModel
from scipy.linalg import expm
from scipy.optimize import approx_fprime

from rgc_deeptime import RGC, InputError, MaximumLikelihoodRates, RateModel, RGCWarning
from rgc_deeptime.core.likelihood._rate_likelihood import Point
from tests import models

RATES = models.generator(np.diag([0.2, 0.01, 0.1], 1) + np.diag([0.1, 0.02, 0.15], -1))


def log_likelihood(rates, dtrajs, lag):
    counts = TransitionCountEstimator(lag, "sliding").fit_fetch(dtrajs).count_matrix / lag
    return np.sum(counts[counts > 0] * np.log(expm(lag * rates)[counts > 0]))


def test_the_gradient_is_the_numerical_one():
    rng, upper = np.random.default_rng(0), np.triu_indices(5, 1)
    counts, start = rng.integers(0, 30, (5, 5)).astype(float), rng.uniform(0.1, 1, 15)

    def point(values):
        couplings = np.zeros((5, 5))
        couplings[upper] = values[:10]
        return Point(couplings + couplings.T, values[10:])

    def value(values):
        return np.sum(counts * np.log(expm(point(values).chain.matrix())))

    by_couplings, by_logs = point(start).gradient(counts)
    assert point(start).value(counts) == pytest.approx(value(start))
    numerical = approx_fprime(start, value, 1e-7)
    np.testing.assert_allclose(np.append(by_couplings[upper], by_logs), numerical, atol=1e-3)


def test_a_known_generator_is_recovered_in_the_users_labels():
    dtraj = 10 + models.simulate(expm(RATES), 500_000)
    found = MaximumLikelihoodRates(3).fit_fetch(dtraj)
    assert found.converged
    np.testing.assert_allclose(found.rate_matrix, RATES, rtol=0.06, atol=5e-4)
    assert models.as_sets(RGC().fit_fetch(found)) == {frozenset({10, 11}), frozenset({12, 13})}


def test_the_standard_error_is_the_spread_over_repeats():
    walks = [models.simulate(expm(RATES), 20_000, seed) for seed in range(80)]
    fits = [MaximumLikelihoodRates(1).fit_fetch(walk) for walk in walks]
    stated = np.mean([fit.timescale_errors(1) for fit in fits])
    assert stated == pytest.approx(np.std([fit.timescales(1) for fit in fits]), rel=0.2)


def test_an_unconverged_fit_says_so():
    with pytest.warns(RGCWarning, match="not converged"):
        found = MaximumLikelihoodRates(10, maxiter=1).fit_fetch(models.simulate(expm(RATES), 5000))
    assert not found.converged


def test_too_many_states_are_refused_at_once():
    with pytest.raises(InputError, match="at most 1,000 states"):
        MaximumLikelihoodRates(1).fit(np.tile(np.arange(1001), 2))


def test_counts_must_have_the_same_lag_and_errors_need_counts():
    with pytest.raises(InputError, match="lag 2, not 1"):
        MaximumLikelihoodRates(1).fit(TransitionCountModel(np.ones((2, 2)), lagtime=2))
    with pytest.raises(InputError, match="no counts"):
        RateModel(RATES).timescale_errors()


@pytest.mark.parametrize(("lag", "error"), [(5, 12.4), (10, 14.5), (20, 16.1), (30, 16.9)])
def test_alanine_is_as_likely_as_with_msmbuilder(reference, alanine_dtrajs, lag, error):
    found = MaximumLikelihoodRates(lag).fit_fetch(alanine_dtrajs)
    ours = log_likelihood(found.rate_matrix, alanine_dtrajs, lag)
    assert found.log_likelihood == pytest.approx(ours)
    assert ours >= log_likelihood(reference[f"rate_matrix_lag{lag}"], alanine_dtrajs, lag) - 1
    assert found.timescale_errors(1) == pytest.approx([error], abs=0.1)
    assert RGC(method="paper").fit_fetch(found).diagnostics.timescale_error < 0.01
