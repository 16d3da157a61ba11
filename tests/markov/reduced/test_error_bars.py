import tracemalloc

import numpy as np
import pytest
from deeptime.markov import BayesianMSMPosterior, TransitionCountEstimator
from deeptime.markov.msm import BayesianMSM
from scipy.stats import beta

from rgc_deeptime import RGC, InputError, RGCWarning
from rgc_deeptime.analysis import AnalysisSettings, analyse_counts
from tests import models
from tests.models import reduce_dtrajs

WELLS = models.blocks([3, 2], leak=0.01, seed=0)
WALK = models.simulate(WELLS, 20_000)


def sampled(dtraj, lag=1, n_samples=100, **options):
    return reduce_dtrajs(dtraj, lag, RGC(2), n_samples=n_samples, **options)[1]


def width(model, *quantity):
    lower, upper = model.confidence_interval(*quantity)
    return np.ravel(upper - lower)[0]


@pytest.fixture(scope="module")
def posterior():
    counts = TransitionCountEstimator(1, "effective").fit_fetch(WALK)
    return BayesianMSM(n_samples=30).fit_fetch(counts)


def test_every_sample_is_reduced_exactly_on_the_same_sets(posterior):
    model = RGC().fit_fetch(posterior)
    assert isinstance(model.posterior, BayesianMSMPosterior)
    for micro, macro in zip(posterior.samples, model.posterior.samples, strict=True):
        of_sets = np.bincount(model.assignments, micro.stationary_distribution)
        np.testing.assert_allclose(macro.stationary_distribution, of_sets, atol=1e-10)
        np.testing.assert_allclose(macro.timescales(), micro.timescales(1), rtol=1e-8)
    assert len(RGC(2).fit_fetch(model).posterior.samples) == 30


def test_the_papers_method_takes_a_posterior_too(posterior):
    model = RGC(method="paper").fit_fetch(posterior)
    found = [sample.timescales()[0] for sample in model.posterior.samples]
    np.testing.assert_allclose(found, [s.timescales(1)[0] for s in posterior.samples], rtol=0.05)


def test_intervals_are_in_physical_units_and_hold_the_estimate():
    model = reduce_dtrajs(WALK, 1, RGC(timestep="10 ps"), n_samples=100)[1]
    estimates = {
        ("populations",): model.populations,
        ("timescales",): model.timescales(),
        ("rate_matrix",): model.rate_matrix,
        ("transition_matrix",): model.coarse_grained_transition_matrix,
        ("mfpt", 0, 1): model.mfpt(0, 1),
    }
    for quantity, estimate in estimates.items():
        lower, upper = model.confidence_interval(*quantity)
        assert np.all((lower < estimate) & (estimate < upper))
        assert np.all(upper - lower < np.abs(estimate))


def test_a_hundred_times_the_data_gives_a_tenth_of_the_width():
    long = models.simulate(WELLS, 1_000_000)
    pieces, whole = (
        [sampled(piece) for piece in long.reshape(100, -1)[:10]],
        sampled(long, n_samples=500),
    )
    for quantity in ("populations", "timescales"):
        assert (
            7 < np.mean([width(piece, quantity) for piece in pieces]) / width(whole, quantity) < 14
        )


@pytest.mark.parametrize("lag", [1, 20])
def test_the_width_is_the_spread_over_repeats_at_any_lag(lag):
    walks = [models.simulate(WELLS, 20_000, seed) for seed in range(100)]
    spread = np.std([np.mean(walk < 3) for walk in walks])
    found = [sampled(walk, lag) for walk in walks[:4]]
    assert "bootstrap" in found[0].diagnostics.sampler
    assert np.mean([width(m, "populations") for m in found]) == pytest.approx(
        3.92 * spread, rel=0.25
    )


@pytest.mark.parametrize("lag", [1, 20])
def test_the_seed_fixes_the_samples(lag):
    first, again, other = (width(sampled(WALK, lag, 5, seed=s), "timescales") for s in (1, 1, 2))
    assert first == again != other


def test_bptis_rarest_macrostate_has_one_visit_and_a_wide_interval(bpti):
    """It lasts 48 µs. Five more touches of the set's edge have at most twelve frames each."""
    with pytest.warns(RGCWarning, match="macrostate 2 on 1 visit"):
        model = reduce_dtrajs(bpti, 700, RGC(), n_samples=50)[1]
    assert width(model, "populations") > 0.2


def test_few_crossings_are_suspected_from_the_counts_of_a_posterior_alone():
    counts = TransitionCountEstimator(1, "effective").fit_fetch(WALK[:2000])
    with pytest.warns(RGCWarning, match="fewer than 10 crossings"):
        RGC(2).fit(BayesianMSM(n_samples=5).fit_fetch(counts))


def test_too_few_samples_for_an_interval_get_a_warning():
    model = sampled(WALK, n_samples=9)
    model.confidence_interval("timescales", level=0.8)
    with pytest.warns(RGCWarning, match="With only 9 samples.* at best 80%"):
        model.confidence_interval("timescales")


def test_requests_that_cannot_give_error_bars_are_explained():
    plain = RGC().fit_fetch(WELLS)
    assert plain.posterior is None
    with pytest.raises(InputError, match="no posterior"):
        plain.confidence_interval("populations")
    with pytest.raises(InputError, match="between 0 and 1"):
        sampled(WALK, n_samples=2).confidence_interval("populations", level=95)
    with pytest.raises(InputError, match="standard errors instead"):
        sampled(WALK, estimator="rates")
    with pytest.raises(InputError, match="limit"):
        sampled(WALK, n_samples=10**9)


def test_given_counts_get_the_spread_of_their_closed_form():
    """With two states, each probability has a beta posterior."""
    counts = np.array([[400, 30], [20, 900]])
    model = analyse_counts(counts, None, AnalysisSettings(1, n_samples=1500), ()).rgc
    lower, upper = model.confidence_interval("transition_matrix")
    assert (lower[1, 0], upper[1, 0]) == pytest.approx(beta(30, 400).interval(0.95), rel=0.03)


def test_error_bars_without_balance_have_the_spread_of_the_eigenvalue_itself():
    """Two wells, joined by one-way corridors. Right modes alone would give a third too little."""
    ahead = np.tile([0.4, 0.01, *[0.5] * 8], 2) * (1 + (np.arange(20) == 11))
    back = np.tile([0, 0.4, *[0.02] * 8], 2)
    matrix = np.roll(np.diag(ahead), 1, axis=1) + np.roll(np.diag(back), -1, axis=1)
    matrix += np.diag(1 - matrix.sum(axis=1))
    counts = 1e5 * models.stationary(matrix, True)[:, None] * matrix
    draws = np.random.default_rng(0).gamma(counts, size=(2000, 20, 20))
    second = np.sort(np.linalg.eigvals(draws / draws.sum(axis=2, keepdims=True)).real)[:, -2]
    settings = AnalysisSettings(1, n_macrostates=2, reversible=False, n_samples=300)
    model = analyse_counts(counts, None, settings, ()).rgc
    spread = np.std([sample.timescales()[0] for sample in model.posterior.samples])
    assert spread == pytest.approx(np.std(-1 / np.log(second)), rel=0.15)


def test_samples_of_a_large_model_are_never_held_together(monkeypatch):
    # With two threads, the peak depends on how their fits happen to overlap. That they take
    # samples only as needed is tested with `threaded_map`.
    monkeypatch.setattr("rgc_deeptime.core._threads._TASKS_AT_ONCE", 1)
    rng, size = np.random.default_rng(0), 3000
    dtraj = rng.integers(0, size, 100_000) + size * (np.arange(100_000) // 500 % 2)

    def peak(n_samples):
        tracemalloc.start()
        assert len(sampled(dtraj, 1, n_samples).posterior.samples) == n_samples
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(16) < 1.2 * peak(2) < 100e6


def test_intervals_follow_the_kept_processes_and_not_a_samples_stray_traps(hp35):
    """Many of its microstates were left only once or twice."""
    model = reduce_dtrajs(hp35, 50, RGC(4), n_samples=40)[1]
    lower, upper = model.confidence_interval("timescales")
    assert np.all((lower < model.timescales()) & (model.timescales() < upper) & (upper < 2 * lower))
