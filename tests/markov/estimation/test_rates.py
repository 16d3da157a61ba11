import numpy as np
import pytest
from deeptime.markov import TransitionCountEstimator, TransitionCountModel
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.optimize import approx_fprime, minimize

from rgc_deeptime import RGC, InputError, MaximumLikelihoodRates, RateModel, RGCWarning
from rgc_deeptime.core.likelihood import _rate_optimum
from rgc_deeptime.core.likelihood._rate_ceiling import Ceiling
from rgc_deeptime.core.likelihood._rate_likelihood import Likelihood, packed
from tests import models

RATES = models.generator(np.diag([0.2, 0.01, 0.1], 1) + np.diag([0.1, 0.02, 0.15], -1))


def log_likelihood(rates, dtrajs, lag):
    counts = TransitionCountEstimator(lag, "sliding").fit_fetch(dtrajs).count_matrix / lag
    return np.sum(counts[counts > 0] * np.log(expm(lag * rates)[counts > 0]))


def fitted(counts, lag=1, **options):
    model = TransitionCountModel(counts, lagtime=lag)
    return MaximumLikelihoodRates(lag, **options).fit_fetch(model)


def landscape(energies):
    """The rates between neighbours on a line or a grid, and the populations."""
    cells = np.argwhere(np.ones(energies.shape))
    neighbours = np.abs(cells - cells[:, None]).sum(axis=2) == 1
    energies = energies.ravel()
    rates = models.generator(0.2 * neighbours * np.exp((energies[:, None] - energies) / 2))
    return rates, np.exp(-energies) / np.exp(-energies).sum()


def wells(n, barrier, tilt, n_wells=2):
    x = np.linspace(-1, 1, n)
    shape = (x**2 - 1) ** 2 if n_wells == 2 else np.sin((n_wells - 1) * np.pi * (x + 1) / 2) ** 2
    return barrier * shape + tilt * x


def assert_recovered(energies, lag, in_equilibrium=False, scale=1e4):
    rates, populations = landscape(energies)
    starts = scale * (populations[:, None] if in_equilibrium else 1)
    found = fitted(starts * np.maximum(expm(lag * rates), 0), lag)
    assert found.converged
    np.testing.assert_allclose(found.stationary_distribution, populations, rtol=0.01)
    symmetric = rates * np.sqrt(populations[:, None] / populations)
    timescales = 1 / np.linalg.eigvalsh(-symmetric)[1:]
    if n_slow := int(np.sum(timescales > lag)):
        np.testing.assert_allclose(found.timescales(n_slow), timescales[:n_slow], rtol=0.01)
    return found


def noisy_counts(seed, n):
    """Counts of a random chain, from unequal numbers of starts, with every neighbour seen."""
    rng = np.random.default_rng(seed)
    matrix = expm(rng.uniform(1, 5) * landscape(rng.normal(size=n))[0])
    counts = rng.poisson(10 ** rng.uniform(1.5, 3, (n, 1)) * matrix)
    return counts + np.eye(n, k=1) + np.eye(n, k=-1)


@pytest.mark.parametrize("spread", [0, 0.2], ids=["repeated eigenvalues", "distinct eigenvalues"])
def test_the_derivatives_are_the_numerical_ones(spread):
    rng = np.random.default_rng(0)
    counts, start = rng.integers(0, 30, (5, 5)).astype(float), 0.3 + spread * rng.random(15)

    def value(values):
        return np.sum(counts * np.log(expm(Likelihood(counts, values).chain.matrix())))

    point = Likelihood(counts, start)
    assert point.value == pytest.approx(value(start))
    np.testing.assert_allclose(point.gradient, approx_fprime(start, value, 1e-7), atol=1e-3)
    hessian = approx_fprime(start, lambda values: Likelihood(counts, values).gradient, 1e-7)
    for derivatives in (point.derivatives, point.rough_derivatives()):
        found = [derivatives.curvature(step) for step in np.eye(15)]
        np.testing.assert_allclose(found, -hessian, atol=1e-2)


def test_the_populations_beside_a_high_barrier_are_recovered():
    found = assert_recovered(wells(9, 12, 1), 1)
    assert found.stationary_distribution[:4].sum() == pytest.approx(0.876, abs=5e-4)
    assert found.timescales(1) == pytest.approx([311_721], abs=1)
    assert assert_recovered(wells(15, 16, 1), 1).timescales(1) == pytest.approx([3.84e7], rel=2e-3)


@given(
    n=st.integers(3, 25),
    barrier=st.floats(1, 16),
    tilt=st.floats(-3, 3),
    n_wells=st.integers(2, 4),
    lag=st.sampled_from([1, 3, 10, 30, 100, 1000]),
    in_equilibrium=st.booleans(),
    exponent=st.integers(-6, 12),
)
def test_counts_without_noise_give_back_their_model(
    n, barrier, tilt, n_wells, lag, in_equilibrium, exponent
):
    assert_recovered(wells(n, barrier, tilt, n_wells), lag, in_equilibrium, 10.0**exponent)


@pytest.mark.parametrize("in_equilibrium", [False, True])
@pytest.mark.parametrize("lag", [1, 100])
def test_four_wells_on_a_grid_are_recovered(lag, in_equilibrium):
    assert_recovered(wells(7, 16, 1)[:, None] + wells(5, 8, 0.3), lag, in_equilibrium)


@pytest.mark.parametrize("heavy", [1e2, 1e6, 1e10])
def test_rare_crossings_set_the_populations_beside_any_number_of_other_counts(heavy):
    counts = np.kron(np.eye(2), heavy * np.array([[3, 1], [1, 3]]))
    counts[1, 2], counts[2, 1] = 1, 4
    found = fitted(counts)
    assert found.converged
    assert found.stationary_distribution[:2].sum() == pytest.approx(0.8, abs=5e-3)


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), n=st.integers(2, 12), exponent=st.floats(-8, 12))
def test_scaling_or_permuting_the_counts_changes_nothing(seed, n, exponent):
    counts, order = noisy_counts(seed, n), np.random.default_rng(seed).permutation(n)
    found = fitted(counts)
    others = fitted(counts * 10**exponent), fitted(counts[np.ix_(order, order)])
    for other, states in zip(others, (np.arange(n), order), strict=True):
        expected = found.stationary_distribution[states]
        np.testing.assert_allclose(other.stationary_distribution, expected, rtol=1e-4)
        np.testing.assert_allclose(other.timescales(1), found.timescales(1), rtol=1e-4)


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), n=st.integers(2, 6), maxiter=st.sampled_from([2, 8, 5000]))
@pytest.mark.filterwarnings("ignore:The rate matrix has not converged")
def test_another_optimiser_cannot_improve_a_converged_fit(seed, n, maxiter):
    counts = noisy_counts(seed, n)
    found = fitted(counts, maxiter=maxiter)
    assert found.converged or maxiter < 5000
    rates, upper = found.rate_matrix, np.triu_indices(n, 1)

    def loss(values):
        couplings, roots = np.zeros((n, n)), np.exp(values[-n:] / 2)
        couplings[upper] = values[:-n]
        matrix = expm(models.generator((couplings + couplings.T) * roots / roots[:, None]))
        return -counts[counts > 0] @ np.log(np.maximum(matrix[counts > 0], 1e-300))

    start = packed(np.sqrt(rates * rates.T), np.log(found.stationary_distribution))
    bounds = [(0, 1e4)] * len(upper[0]) + [(-30, 30)] * n
    gain = loss(start) - minimize(loss, start, bounds=bounds, tol=1e-14).fun
    assert gain < 1e-3 or not found.converged


@pytest.mark.parametrize("seed", range(8))
def test_a_thin_state_among_millions_of_counts_does_not_depend_on_the_start(seed, monkeypatch):
    rates = landscape(wells(3, 12, 0))[0]
    counts = np.random.default_rng(seed).poisson(1e7 * expm(100 * rates))
    found = fitted(counts)
    truth = packed(100 * np.sqrt(rates * rates.T), -wells(3, 12, 0))
    monkeypatch.setattr(Ceiling, "logarithm", lambda _: Likelihood(counts / counts.sum(), truth))
    assert found.converged

    def log_likelihood(model):
        """With rates of 10⁴, round-off in the row sums alone would add 0.001 to these counts."""
        matrix = expm(model.rate_matrix)
        return np.sum(counts * np.log(matrix / matrix.sum(axis=1, keepdims=True)))

    assert log_likelihood(found) > log_likelihood(fitted(counts)) - 1e-3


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


def test_a_fit_that_gives_up_advises_no_option_that_the_command_lacks(monkeypatch):
    monkeypatch.setattr(_rate_optimum, "_MOST_STEPS", 1)
    with pytest.warns(RGCWarning, match="not converged") as caught:
        fitted(noisy_counts(0, 10))
    assert "maxiter" not in str(caught[0].message)


def test_unassigned_frames_that_hide_the_crossings_warn_and_can_join_the_last_state():
    rates = landscape(wells(11, 3.5, 0))[0]
    dtraj = models.simulate(expm(rates), 300_000)
    whole = MaximumLikelihoodRates(10).fit_fetch(dtraj).timescales(1)
    dtraj[(dtraj > 2) & (dtraj < 8)] = -1
    with pytest.warns(RGCWarning, match="unassigned"):
        MaximumLikelihoodRates(10).fit(dtraj)
    found = MaximumLikelihoodRates(10, unassigned="last").fit_fetch(dtraj)
    assert found.timescales(1) == pytest.approx(whole, rel=0.1)


def test_a_square_array_is_trajectories_unless_it_cannot_be():
    runs = models.simulate(expm(RATES), 10_000).reshape(100, 100)
    with pytest.warns(RGCWarning, match="read as 100 trajectories"):
        assert MaximumLikelihoodRates(1).fit_fetch(runs).n_states == 4
    found = MaximumLikelihoodRates(1).fit_fetch(1e4 * expm(RATES))
    np.testing.assert_allclose(found.rate_matrix, RATES, atol=1e-10)


def test_too_many_states_are_refused_at_once():
    with pytest.raises(InputError, match="at most 1,000 states"):
        MaximumLikelihoodRates(1).fit(np.tile(np.arange(1001), 2))


def test_counts_must_have_the_same_lag_and_errors_need_counts():
    with pytest.raises(InputError, match="lag 2, not 1"):
        MaximumLikelihoodRates(1).fit(TransitionCountModel(np.ones((2, 2)), lagtime=2))
    with pytest.raises(InputError, match="no counts"):
        RateModel(RATES).timescale_errors()


@pytest.mark.parametrize(("lag", "error"), [(5, 12.4), (10, 14.5), (20, 16.1), (30, 16.9)])
def test_alanine_is_at_least_as_likely_as_with_msmbuilder(reference, alanine_dtrajs, lag, error):
    found = MaximumLikelihoodRates(lag).fit_fetch(alanine_dtrajs)
    assert found.converged
    ours = log_likelihood(found.rate_matrix, alanine_dtrajs, lag)
    assert found.log_likelihood == pytest.approx(ours)
    assert ours >= log_likelihood(reference[f"rate_matrix_lag{lag}"], alanine_dtrajs, lag)
    assert found.timescale_errors(1) == pytest.approx([error], abs=0.1)
    assert RGC(method="paper").fit_fetch(found).diagnostics.timescale_error < 0.01
