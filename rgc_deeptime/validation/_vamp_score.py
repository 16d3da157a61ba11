"""The cross-validated VAMP-2 score of features or labels.

H. Wu and F. Noé, J. Nonlinear Sci. 30, 23 (2020). The slowest functions are found on the training
pairs of frames, and deeptime scores them on the pairs that were held out.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from deeptime.covariance import CovarianceModel
from deeptime.decomposition import VAMP, CovarianceKoopmanModel
from scipy import sparse
from sklearn.utils.extmath import randomized_svd

from .._errors import InputError, whole_number
from .._limits import MAX_FEATURES
from .._printing import printable
from ..core import Array
from ..markov.intake import as_dtrajs, each_trajectory, is_assigned

# So many blocks that each fold sees the states of a slow process, which few long blocks would not.
_BLOCKS_PER_FOLD = 10
# A variance below this is round-off, since all functions are scaled to a variance of about 1.
_EPSILON = 1e-8
# Bounds the copy that is made of the features.
_PAIRS_AT_ONCE = 10_000
# Up to so many labels, a full SVD is quicker than a randomized one.
_MOST_DENSE = 150


@dataclass(frozen=True)
class VampScore:
    """The result of :func:`vamp_score`. ``float()`` gives its mean.

    Attributes
    ----------
    scores : tuple of float
        The score on each held-out fold, from 1 (nothing outlasts the lag) to ``1 + rank``.
    lag : int
        The lag, in frames.
    rank : int
        The largest number of processes that were scored.
    """

    scores: tuple[float, ...]
    lag: int
    rank: int

    @property
    def mean(self) -> float:
        """The mean of the scores over the folds."""
        return float(np.mean(self.scores))

    @property
    def std(self) -> float:
        """Their spread: the standard deviation over the folds."""
        return float(np.std(self.scores, ddof=1))

    def __float__(self) -> float:
        return self.mean

    def __str__(self) -> str:
        score = f"{self.mean:.3f} ± {self.std:.3f}"
        return printable(f"VAMP-2 score {score} (lag {self.lag}, rank {self.rank})")


def vamp_score(data: Any, lag: int, *, rank: int = 5, folds: int = 5, seed: int = 0) -> VampScore:
    """How much slow kinetics some features or labels hold: their cross-validated VAMP-2 score.

    The score is 1 plus the sum of the squared correlations of the ``rank`` slowest processes over
    one lag. Higher is better, but only at the same lag and rank, and on the same frames.

    Parameters
    ----------
    data : ndarray or list of ndarray
        One array for each run. Features have the shape (frames, features). Labels have the shape
        (frames,), and are words or whole numbers, with −1 for an unassigned frame. Other numbers
        of that shape are one feature.
    lag : int
        In frames.
    rank : int, default 5
        The number of processes to score, beside the constant one.
    folds : int, default 5
        The number of parts, of which each is held out in turn. Runs stay whole, but one with more
        than half a part's frames is cut into blocks.
    seed : int, default 0
        Seeds the dealing of runs and blocks to the parts.

    Returns
    -------
    VampScore
        With the ``mean`` and the standard deviation ``std`` of the held-out ``scores``.

    Examples
    --------
    Labels that alternate every 50 frames have a correlation of 0.96 over one frame.

    >>> import numpy as np
    >>> from rgc_deeptime.validation import vamp_score
    >>> round(float(vamp_score(np.arange(50_000) // 50 % 2, lag=1)), 2)
    1.92
    """
    lag, rank = whole_number(lag, "lag", 1), whole_number(rank, "rank", 1)
    folds, seed = whole_number(folds, "folds", 2), whole_number(seed, "seed", 0)
    runs = _as_runs(data)
    values = np.concatenate(runs)
    run_of = np.repeat(np.arange(len(runs)), [len(run) for run in runs])
    starts = np.flatnonzero(run_of[:-lag] == run_of[lag:])
    if values.ndim == 1:
        assigned = is_assigned(values)
        starts = starts[assigned[starts] & assigned[starts + lag]]
        values = np.unique(values, return_inverse=True)[1]
    if len(starts) < _BLOCKS_PER_FOLD * folds:
        raise InputError(
            f"There are only {len(starts)} pairs of frames at a lag of {lag}, and {folds} folds "
            f"need {_BLOCKS_PER_FOLD * folds}. Shorten the lag, or give longer runs."
        )
    fold_of = deal_folds(run_of[starts], folds, seed)
    return VampScore(held_out_scores(values, starts, starts + lag, fold_of, rank), lag, rank)


def _as_runs(data: Any) -> list[Array]:
    """Labels of shape (frames,), or features of shape (frames, features)."""
    runs = each_trajectory(np.asarray, data)
    if not isinstance(runs, list):
        runs = [runs]
    if all(run.ndim < 2 and _could_be_labels(run) for run in runs):
        return as_dtrajs(runs)
    runs = [run[:, None] if run.ndim == 1 else run for run in runs]
    for index, run in enumerate(runs):
        if run.ndim != 2 or run.shape[1:] != runs[0].shape[1:] or run.dtype.kind not in "biuf":
            raise InputError(
                f"Run {index} has shape {run.shape} and type {run.dtype}. Give each run as "
                "numbers of shape (frames, features), with the same features in all."
            )
        if not np.isfinite(run).all():
            frame = np.isfinite(run).all(axis=1).argmin()
            raise InputError(f"Frame {frame} of run {index} is not finite. Remove or replace it.")
    if not 0 < runs[0].shape[1] <= MAX_FEATURES:
        raise InputError(
            f"There are {runs[0].shape[1]:,} features, and from 1 to {MAX_FEATURES:,} can be "
            "scored. Give features as (frames, features), and several runs of labels as a list."
        )
    return runs


def _could_be_labels(run: Array) -> bool:
    return run.dtype.kind != "f" or bool(np.all((run == np.round(run)) & (run >= -1)))


def deal_folds(run_of: Array, folds: int, seed: int) -> Array:
    """The fold of each pair of frames, given the rising numbers of their runs."""
    n_pairs = len(run_of)
    place = np.arange(n_pairs) - np.searchsorted(run_of, run_of)
    too_long = np.bincount(run_of)[run_of] > n_pairs / (2 * folds)
    block_size = max(n_pairs // (_BLOCKS_PER_FOLD * folds), 1)
    block_of = np.cumsum((place == 0) | (too_long & (place % block_size == 0))) - 1
    # Neighbours go to different folds, so that a long stay in one state is shared among them.
    rounds = np.tile(np.arange(folds), (block_of[-1] // folds + 1, 1))
    return np.random.default_rng(seed).permuted(rounds, axis=1).ravel()[block_of]


def held_out_scores(
    values: Array, starts: Array, ends: Array, fold_of: Array, rank: int
) -> tuple[float, ...]:
    """The score on each fold, of the pairs of frames ``values[starts]`` and ``values[ends]``.

    ``values`` are labels from 0 up, of shape (frames,), or features, of shape (frames, features).
    """
    folds = [(starts[fold_of == fold], ends[fold_of == fold]) for fold in np.unique(fold_of)]
    if values.ndim == 1:
        shape = (values.max() + 1,) * 2
        parts = [
            sparse.csr_array((np.ones(len(early)), (values[early], values[late])), shape=shape)
            for early, late in folds
        ]
        if shape[0] <= _MOST_DENSE:
            parts = [part.toarray() for part in parts]
        score = _score_counts
    else:
        mean, spread = values.mean(axis=0, dtype=float), values.std(axis=0, dtype=float)
        spread[np.ptp(values.astype(float, copy=False), axis=0) == 0] = np.inf
        parts = [_products(values, mean, spread, early, late) for early, late in folds]
        score = _score_products
    total = sum(parts[1:], parts[0])
    return tuple(score(total - part, part, rank) for part in parts)


def _products(values: Array, mean: Array, spread: Array, starts: Array, ends: Array) -> Any:
    """The sum of ``outer(z, z)``, where z is 1, a frame's features, and those a lag later."""
    total = np.zeros((1 + 2 * values.shape[1],) * 2)
    for first in range(0, len(starts), _PAIRS_AT_ONCE):
        some = slice(first, first + _PAIRS_AT_ONCE)
        early, late = ((values[rows[some]] - mean) / spread for rows in (starts, ends))
        joined = np.column_stack([np.ones(len(early)), early, late])
        total += joined.T @ joined
    return total


def _covariances(products: Array) -> tuple[Array, Array, Array]:
    mean = products[0, 1:] / products[0, 0]
    both = products[1:, 1:] / products[0, 0] - np.outer(mean, mean)
    n = len(mean) // 2
    return both[:n, :n], both[:n, n:], both[n:, n:]


def _score_products(train: Any, test: Any, rank: int) -> float:
    model = _vamp(*_covariances(train))
    if model is None:
        return 1.0
    left = model.instantaneous_coefficients[:, :rank]
    right = model.timelagged_coefficients[:, :rank]
    cov_00, cov_0t, cov_tt = _covariances(test)
    return _score(left.T @ cov_00 @ left, left.T @ cov_0t @ right, right.T @ cov_tt @ right)


def _score_counts(train: Any, test: Any, rank: int) -> float:
    """As for one indicator feature for each label, but from the counts."""
    # A label that training has not seen gets the value 0 in every function.
    rows, columns = (
        np.where(sums > 0, sums / train.sum(), np.inf)[:, None] ** -0.5
        for sums in (train.sum(axis=1), train.sum(axis=0))
    )
    weighted = train * rows * columns.T / train.sum()
    if sparse.issparse(weighted):
        left, _, right = randomized_svd(
            weighted.tocsr(), rank + 1, n_oversamples=20, n_iter=7, random_state=0
        )
    else:
        left, _, right = np.linalg.svd(weighted)
    # One more than the rank, since the constant function is among them.
    left, right = rows * left[:, : rank + 1], columns * right[: rank + 1].T
    left, right = _centred(left, train.sum(axis=1), rank), _centred(right, train.sum(axis=0), rank)
    test = test / test.sum()
    early, late = test.sum(axis=1), test.sum(axis=0)
    left, right = left - early @ left, right - late @ right
    return _score((left.T * early) @ left, left.T @ (test @ right), (right.T * late) @ right)


def _centred(functions: Array, weights: Array, rank: int) -> Array:
    """A basis of what the functions span beside the constant. Labels of no weight stay at 0."""
    shares = weights / weights.sum()
    functions = (functions - shares @ functions) * (weights > 0)[:, None]
    axes = np.linalg.eigh((functions.T * shares) @ functions)[1]
    return functions @ axes[:, -rank:]


def _score(cov_00: Array, cov_0t: Array, cov_tt: Array) -> float:
    model = _vamp(cov_00, cov_0t, cov_tt)
    return 1.0 if model is None else float(model.score(2, epsilon=_EPSILON))


def _vamp(cov_00: Array, cov_0t: Array, cov_tt: Array) -> CovarianceKoopmanModel | None:
    """None if nothing varies."""
    if min(np.diag(cov_00).max(), np.diag(cov_tt).max()) <= _EPSILON:
        return None
    zero = np.zeros(len(cov_00))
    covariances = CovarianceModel(
        cov_00, cov_0t, cov_tt, zero, zero, bessels_correction=False, data_mean_removed=True
    )
    return VAMP(epsilon=_EPSILON).fit_from_covariances(covariances).fetch_model()
