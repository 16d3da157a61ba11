import warnings

import numpy as np
import pytest
from deeptime.markov import TransitionCountEstimator, TransitionCountModel
from deeptime.markov.msm import MarkovStateModel, MaximumLikelihoodMSM
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from rgc_deeptime import RGC, InputError, MaximumLikelihoodTransitions, RGCWarning
from rgc_deeptime.core.likelihood import _transition_optimum as _transition_fit
from tests import models

pytestmark = pytest.mark.filterwarnings("ignore:Some timescales have fewer")
seeds = st.integers(0, 10**6)


def estimate(counts):
    return MaximumLikelihoodTransitions().fit_fetch(counts)


def tree_counts(seed, orders=12, n_more=0):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 30)
    children, parents = np.arange(1, n), rng.integers(0, np.arange(1, n))
    counts = np.diag(10 ** rng.uniform(0, orders, n))
    counts[children, parents], counts[parents, children] = 10 ** rng.uniform(0, orders, (2, n - 1))
    counts[tuple(rng.integers(0, n, (2, n_more)))] += 10 ** rng.uniform(0, orders, n_more)
    return counts


@pytest.mark.parametrize("n", [1e2, 1e6, 1e8, 1e12])
def test_a_rare_crossing_sets_the_populations_however_full_the_wells_are(n):
    counts = np.array([[n, n, 0, 0], [n, n, 1, 0], [0, 4, n, n], [0, 0, n, n]])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RGCWarning)
        assert RGC(2).fit_fetch(estimate(counts)).populations[0] == pytest.approx(0.8, abs=1 / n)


@given(seeds)
def test_on_a_tree_the_estimate_is_the_normalised_counts(seed):
    counts = tree_counts(seed)
    exact = models.from_flux(counts)
    np.testing.assert_allclose(estimate(counts).transition_matrix, exact, rtol=1e-9)
    from_afar = _transition_fit.fit_transitions(counts, start=np.zeros(len(counts)))
    assert from_afar.converged
    np.testing.assert_allclose(from_afar.matrix.toarray(), exact, rtol=2e-6)


@given(seeds, st.floats(-30, 30))
def test_scaling_or_permuting_the_counts_changes_nothing(seed, exponent):
    counts = tree_counts(seed, n_more=15)
    order = np.random.default_rng(seed).permutation(len(counts))
    one, other = estimate(counts), estimate(10**exponent * counts[np.ix_(order, order)])
    assert one.converged and other.converged
    np.testing.assert_allclose(
        one.transition_matrix[np.ix_(order, order)], other.transition_matrix, rtol=4e-6
    )


@settings(max_examples=25)
@given(seeds)
def test_the_estimate_is_reversible_and_no_less_likely_than_deeptimes(seed):
    counts = np.round(tree_counts(seed, orders=2, n_more=30))
    ours = estimate(counts)
    theirs = MaximumLikelihoodMSM().fit_fetch(TransitionCountModel(counts))
    seen = counts > 0
    gain = counts[seen] @ np.log(ours.transition_matrix[seen] / theirs.transition_matrix[seen])
    assert gain >= -1e-12 * counts.sum()
    flux = ours.stationary_distribution[:, None] * ours.transition_matrix
    np.testing.assert_allclose(flux, flux.T, rtol=1e-12)


def test_one_crossing_is_found_between_two_large_well_mixed_blocks():
    """Each block alone has a closed form, and the link between them must carry no net flow."""
    rng, n = np.random.default_rng(0), 20_000
    links = sparse.csr_array(
        (rng.integers(1, 10**6, 8 * n), (np.repeat(np.arange(n), 8), rng.integers(0, n, 8 * n)))
    )
    block = (links + links.T).astype(float)
    bridge = sparse.csr_array(([1.0], ([5], [5])), shape=(n, n))
    counts = sparse.block_array([[block, bridge], [4 * bridge, block]], format="csr")
    found = _transition_fit.fit_transitions(counts, start=rng.normal(size=2 * n))
    assert found.converged
    assert found.populations[:n].sum() == pytest.approx(0.8, abs=1e-6)


def test_an_estimate_that_stops_short_says_so_in_the_reduced_model(monkeypatch):
    monkeypatch.setattr(_transition_fit, "_MOST_STEPS", 1)
    with pytest.warns(RGCWarning, match="has not converged"):
        short = estimate(tree_counts(3, orders=4, n_more=30))
        model = RGC(2).fit_fetch(short)
    assert not short.converged
    assert any("has not converged" in text for text in model.diagnostics.warnings)


def test_it_stands_in_for_deeptimes_estimator():
    walk = np.append(3 + models.simulate(models.blocks([3, 2], leak=0.01, seed=0), 20_000), 9)
    theirs = models.deeptime_msm(walk, 3)
    counter = TransitionCountEstimator(3, "sliding").fit(walk)
    for data in (walk, [walk], counter, counter.fetch_model()):
        ours = MaximumLikelihoodTransitions(3).fit_fetch(data)
        assert isinstance(ours, MarkovStateModel)
        assert ours.count_model.state_symbols.tolist() == [3, 4, 5, 6, 7]
        np.testing.assert_allclose(ours.timescales(), theirs.timescales(), rtol=1e-5)
        np.testing.assert_allclose(ours.pcca(2).memberships, theirs.pcca(2).memberships, atol=1e-5)
    kept_sparse = estimate(sparse.csr_array(theirs.count_model.count_matrix))
    assert sparse.issparse(kept_sparse.transition_matrix)
    assert 3 * kept_sparse.mfpt(0, 4) == pytest.approx(theirs.mfpt(0, 4))


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({}, [0, 1, 0, 1], "need a lag"),
        ({"lagtime": 1}, [[9, 1], [1, 9]], "could be counts or trajectories"),
        ({"lagtime": 1, "unassigned": "first"}, [0, 1, 0, 1], "must be one of"),
        ({"unassigned": "last"}, np.ones((2, 2)), "trajectories only"),
        ({}, np.array([[1, np.nan], [1, 1]]), "must be finite"),
        ({"lagtime": 1}, [["a", "b", "a"], [0, 1, 0]], "with words"),
    ],
)
def test_bad_input_is_explained(settings, data, message):
    with pytest.raises(InputError, match=message):
        MaximumLikelihoodTransitions(**settings).fit(data)
