"""Each of deeptime's fitted models is read with its labels and lag, or is refused by name."""

import numpy as np
import pytest
from deeptime.markov import TransitionCountEstimator, TransitionCountModel, hmm
from deeptime.markov import msm as theirs
from scipy import sparse

from rgc_deeptime import RGC, InputError, RateModel
from rgc_deeptime.markov.intake._microstates import describe
from tests import models

pytestmark = pytest.mark.filterwarnings("ignore")

WELLS = models.blocks([3, 2], leak=0.01, seed=0)
WALK = np.array([2, 3, 4, 7, 8])[models.simulate(WELLS, 20_000)]
SETS = {frozenset({2, 3, 4}), frozenset({7, 8})}
# Four hidden states, in two pairs, each of which shows as one of three clusters.
HIDDEN_WALK = models.simulate(
    np.array([[95, 4.5, 0.5, 0], [4.5, 95.5, 0, 0], [0.5, 0, 95, 4.5], [0, 0, 4.5, 95.5]]) / 100,
    6000,
)
CLUSTERS = 3 * HIDDEN_WALK + np.random.default_rng(0).integers(3, size=len(HIDDEN_WALK))


def rare_crossings(n):
    """The reversible estimate has 0.8 of the population in the first two states."""
    return np.array([[n, n, 0, 0], [n, n, 1, 0], [0, 4, n, n], [0, 0, n, n]], dtype=float)


def stopped_early(model):
    return any(
        "MaximumLikelihoodTransitions" in found.message for found in describe(model).findings
    )


def counted(mode="sliding"):
    return TransitionCountEstimator(3, mode).fit_fetch(WALK).submodel_largest()


def tram():
    biases = [np.zeros((len(WALK), 2))] * 2
    return theirs.TRAM(lagtime=3, maxiter=200).fit(([WALK, WALK[::-1].copy()], biases))


def augmented():
    estimator = theirs.AugmentedMSMEstimator(np.arange(9.0)[:, None], np.array([4.5]), np.ones(1))
    return estimator.fit_fetch(counted())


MODELS = {
    "likeliest": lambda: theirs.MaximumLikelihoodMSM().fit_fetch(counted()),
    "unseen labels": lambda: theirs.MaximumLikelihoodMSM(allow_disconnected=True).fit_fetch(
        WALK, lagtime=3
    ),
    "sample": lambda: theirs.BayesianMSM(2).fit_fetch(counted("effective")).samples[1],
    "koopman": lambda: theirs.OOMReweightedMSM(3, nbs=50).fit_fetch([WALK]),
    "augmented": augmented,
    "tram": lambda: tram().fetch_model().msm_collection,
}


@pytest.mark.usefixtures("float_draws")
@pytest.mark.parametrize("kind", MODELS)
def test_labels_and_times_are_the_models_own(kind):
    msm = MODELS[kind]()
    model = RGC(2).fit_fetch(msm)
    assert (models.as_sets(model), model.lag) == (SETS, 3)
    slowest = max(
        value for value in np.linalg.eigvals(msm.transition_matrix).real if value < 0.9999
    )
    assert model.timescales() == pytest.approx([-msm.lagtime / np.log(slowest)])
    assert not describe(msm).findings


def test_a_collection_gives_its_selected_model():
    collection = theirs.MaximumLikelihoodMSM(lagtime=3).fit_fetch([WALK, 10 + WALK[WALK > 2]])
    collection.select(1)
    assert RGC(2).fit_fetch(collection).state_labels.tolist() == [13, 14, 17, 18]


@pytest.fixture(scope="module")
def hidden():
    guess = hmm.HiddenMarkovModel(0.8 * np.eye(4) + 0.05, np.kron(np.eye(4), np.ones(3)) / 3)
    return hmm.MaximumLikelihoodHMM(guess, lagtime=2).fit(CLUSTERS)


def test_a_hidden_markov_model_is_read_as_hidden(hidden):
    fitted = hidden.fetch_model()
    posterior = hmm.BayesianHMM(fitted, n_samples=3, stride=1).fit(CLUSTERS).fetch_model()
    for given in (hidden, fitted, posterior):
        assert describe(given).hidden
        model = RGC(2).fit_fetch(given)
        assert (models.as_sets(model), model.lag) == ({frozenset({0, 1}), frozenset({2, 3})}, 2)
        assert model.timescales() == pytest.approx(fitted.timescales(1))
    found = [sample.timescales(1) for sample in model.posterior.samples]
    np.testing.assert_allclose(found, [sample.timescales(1) for sample in posterior.samples])


def test_the_transition_model_alone_is_doubted():
    blurred = np.where(np.arange(len(CLUSTERS)) % 7, CLUSTERS, 11 - CLUSTERS)
    guess = hmm.HiddenMarkovModel(
        0.8 * np.eye(4) + 0.05, (np.kron(np.eye(4), np.ones(3)) + 0.1) / 4.2
    )
    fitted = hmm.MaximumLikelihoodHMM(guess, lagtime=2).fit_fetch(blurred)
    assert "HiddenMarkovModel itself" in describe(fitted.transition_model).findings[0].message
    assert not describe(fitted).findings
    for counts in (1e4 * WELLS, RGC(2).fit_fetch(WELLS).msm.count_model.count_matrix):
        msm = theirs.MarkovStateModel(
            models.from_flux(counts), count_model=TransitionCountModel(counts)
        )
        assert not describe(msm).findings


def test_a_hidden_submodel_keeps_the_numbers_in_its_paths(hidden):
    source = describe(hidden.fetch_model().submodel(np.array([0, 2, 3])))
    assert source.labels.tolist() == [0, 2, 3]
    assert "compute_viterbi_paths" in source.findings[0].message


def test_what_is_no_single_markov_model_is_refused_with_the_remedy():
    msm = MODELS["likeliest"]()
    for given, message in [
        (tram(), "TRAMModel.*msm_collection"),
        (msm.pcca(2), "PCCAModel.*computed from"),
        (msm.reactive_flux([0], [4]), "ReactiveFlux.*computed from"),
        (counted(), "TransitionCountModel.*MaximumLikelihoodTransitions"),
        (msm.koopman_model, "CovarianceKoopmanModel"),
    ]:
        with pytest.raises(TypeError, match=message):
            RGC().fit(given)


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix])
@pytest.mark.parametrize(("n", "early"), [(1e2, False), (1e4, False), (1e6, True), (1e8, True)])
def test_an_estimate_that_stopped_early_is_doubted(n, early, form):
    estimator = theirs.MaximumLikelihoodMSM(sparse=form is not np.array)
    msm = estimator.fit_fetch(TransitionCountModel(form(rare_crossings(n))))
    assert (msm.stationary_distribution[:2].sum() < 0.79) == early
    assert stopped_early(msm) == early


@pytest.mark.parametrize("n", [1e4, 1e8])
def test_models_made_in_other_ways_are_not_said_to_have_stopped_early(n):
    counts = rare_crossings(n)
    others = [theirs.MaximumLikelihoodMSM(reversible=False).fit_fetch(counts)]
    for fixed in ([0.25] * 4, [0.1, 0.1, 0.4, 0.4]):
        others.append(theirs.MaximumLikelihoodMSM(True, np.array(fixed)).fit_fetch(counts))
    others += theirs.BayesianMSM(2).fit_fetch(TransitionCountModel(counts)).samples
    others.append(RGC(2).fit_fetch(others[0]).msm)
    assert not any(map(stopped_early, others))


def test_an_estimate_of_our_own_that_did_not_converge_is_doubted():
    rates = WELLS - np.eye(5)
    assert not describe(RateModel(rates)).findings
    assert "not converged" in describe(RateModel(rates, converged=False)).findings[0].message


def test_a_data_frame_has_its_columns_matched_to_its_rows():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(WELLS, list("abcde"), list("abcde"))
    for given in (frame, frame[list("ebdca")], frame.astype("Float64")):
        source = describe(given)
        assert (source.names, source.labels) == (list("abcde"), None)
        np.testing.assert_array_equal(source.matrix, WELLS)
    assert describe(pandas.DataFrame(WELLS)).names is None
    with pytest.raises(InputError, match="only the rows have 'a'"):
        describe(frame.rename(columns={"a": "z"}))
    with pytest.raises(InputError, match="index_col=0"):
        describe(frame.reset_index())


@pytest.mark.parametrize("seed", range(12))
def test_on_trees_the_doubt_follows_the_closed_form(seed):
    rng = np.random.default_rng(seed)
    counts = np.diag(10 ** rng.uniform(2, 4 + seed / 2, 8)).round()
    for child in range(1, 8):
        parent = rng.integers(child)
        counts[child, parent], counts[parent, child] = rng.integers(1, 6, 2)
    exact = np.ones(8)
    matrix = models.from_flux(counts)
    for child in range(1, 8):
        parent = np.flatnonzero(counts[child])[0]
        exact[child] = exact[parent] * matrix[parent, child] / matrix[child, parent]
    msm = theirs.MaximumLikelihoodMSM(maxiter=100_000).fit_fetch(counts)
    error = np.abs(msm.stationary_distribution * exact.sum() / exact - 1).max()
    assert stopped_early(msm) == (error > 0.01)
