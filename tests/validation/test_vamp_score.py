import numpy as np
import pytest
from deeptime.decomposition import VAMP
from deeptime.markov.msm import MarkovStateModel
from hypothesis import given, settings
from hypothesis import strategies as st

from rgc_deeptime import InputError
from rgc_deeptime.validation import deal_folds, vamp_score

CHAIN = np.array([[0.98, 0.02, 0.0], [0.02, 0.93, 0.05], [0.0, 0.05, 0.95]])


@pytest.fixture(scope="module")
def labels():
    return MarkovStateModel(CHAIN).simulate(100_000, seed=1)


@pytest.mark.parametrize("rank", [1, 2, 5])
def test_labels_score_the_squared_eigenvalues_of_their_chain(labels, rank):
    exact = np.sum(np.linalg.eigvalsh(CHAIN)[::-1][: rank + 1] ** 10)
    score = vamp_score(labels, 5, rank=rank)
    assert float(score) == score.mean == pytest.approx(exact, abs=0.02)
    assert 0 < score.std < 0.03
    assert (len(score.scores), score.lag, score.rank) == (5, 5, rank)


def test_features_score_as_in_deeptime_on_the_same_folds(labels):
    rng = np.random.default_rng(0)
    runs = np.split(np.eye(3)[labels] @ rng.normal(size=(3, 6)) + rng.normal(size=(100_000, 6)), 10)
    fold_of = deal_folds(np.arange(10).repeat(100), 5, 0)[::100]
    for fold, found in enumerate(vamp_score(runs, 3, rank=2).scores):
        train, test = (
            VAMP(3, dim=2).fit_fetch([runs[i] for i in np.flatnonzero(side)])
            for side in (fold_of != fold, fold_of == fold)
        )
        assert found == pytest.approx(train.score(2, test_model=test, dim=2), abs=1e-6)


def test_every_form_of_the_same_labels_scores_alike(labels):
    expected = vamp_score(labels, 5).scores
    scaled = np.eye(3)[labels] * [1e-9, 1, 1e9]
    words = np.array(["a", "b", "c"])[labels]
    for form in (scaled, words, labels * 1000.0, [labels], np.eye(3, dtype=bool)[labels]):
        assert vamp_score(form, 5).scores == pytest.approx(expected, abs=1e-6)


def test_many_labels_score_as_their_indicators():
    rng = np.random.default_rng(0)
    walk = np.cumsum(rng.integers(-16, 17, 30_000)) % 200
    expected = vamp_score(np.eye(200)[walk], 2).scores
    assert vamp_score(walk, 2).scores == pytest.approx(expected, abs=2e-3)


def test_overfitting_lowers_the_score(labels):
    few = labels[:10_000]
    split = 1000 * few + np.random.default_rng(0).integers(1000, size=len(few))
    assert vamp_score(split, 5).mean < vamp_score(few, 5).mean - 0.2
    assert vamp_score(np.random.default_rng(0).normal(size=(5000, 100)), 1).mean < 1.05


def test_no_pair_spans_two_runs_or_an_unassigned_frame():
    runs = [np.full(20, index % 2) for index in range(200)]
    runs[3][5] = -1
    assert vamp_score(runs, 10).scores == pytest.approx([2] * 5)


def test_what_never_changes_scores_one():
    assert vamp_score(np.zeros(200, dtype=int), 1).scores == (1,) * 5
    assert vamp_score(np.full((200, 2), 0.1), 1).scores == (1,) * 5


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(1, 40), st.integers(1, 6), st.booleans())
def test_a_score_lies_between_one_and_one_more_than_the_rank(seed, width, rank, discrete):
    rng = np.random.default_rng(seed)
    runs = [rng.normal(size=(n, width)).cumsum(axis=0) for n in [80, *rng.integers(1, 200, 3)]]
    if discrete:
        runs = [np.abs(run[:, 0] * width / 10).astype(int) for run in runs]
    scores = np.array(vamp_score(runs, 2, rank=rank, seed=seed).scores)
    assert np.all((scores >= 1) & (scores <= 1 + rank + 1e-6))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.zeros(100, dtype=int), {"lag": 100}, "only 0 pairs"),
        (np.zeros(100, dtype=int), {"lag": "1 ps"}, "lag must be a whole number"),
        (np.zeros(100, dtype=int), {"lag": 1, "folds": 1}, "folds must be"),
        ([np.zeros((99, 2)), np.zeros((99, 3))], {"lag": 1}, r"Run 1 has shape \(99, 3\)"),
        (np.array([[0.5], [np.nan]]), {"lag": 1}, "Frame 1 of run 0 is not finite"),
        ([], {"lag": 1}, "no trajectories"),
    ],
)
def test_bad_input_is_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        vamp_score(data, **options)
