"""Transition counts on the largest connected set, sparse and in the user's own labels."""

import numpy as np
from deeptime.markov import TransitionCountEstimator, TransitionCountModel
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._errors import InputError
from ..core._types import Array
from ._labels import UNASSIGNED, look_up
from ._matrices import refuse_entries, square_matrix

_SPARE_LABELS = 10_000


def count_transitions(
    dtrajs: list[Array], lag: int, mode: str = "sliding", labels: Array | None = None
) -> TransitionCountModel:
    """Count among the given labels, or among all. No transition starts or ends at another."""
    longest = max(map(len, dtrajs))
    if lag >= longest:
        raise InputError(
            f"The lag is {lag} frames, but the longest trajectory has only {longest} frames. "
            "Choose a shorter lag."
        )
    if labels is None:
        labels = np.unique(np.concatenate([np.unique(dtraj) for dtraj in dtrajs]))
        labels = labels[labels != UNASSIGNED].astype(np.int64)
        if labels.size == 0:
            raise InputError("Every frame is unassigned (-1). Assign the frames to states first.")
        if labels[-1] < len(labels) + _SPARE_LABELS:
            labels = np.arange(labels[-1] + 1)  # deeptime's own tools index by label
    # deeptime cannot skip frames, so they go to an extra state that is then cut away.
    n = len(labels)
    indexed = [look_up(dtraj, labels, np.arange(n)) % (n + 1) for dtraj in dtrajs]
    histogram = np.bincount(np.concatenate(indexed), minlength=n + 1)[:n]
    long_enough = [dtraj for dtraj in indexed if len(dtraj) > lag]
    counted = sparse.csr_array(
        TransitionCountEstimator.count(mode, long_enough, lag, sparse=True, n_jobs=1)
    )
    counted.resize((n, n))
    return TransitionCountModel(counted, mode, lag, histogram, labels)


def given_counts(matrix: object, lag: int) -> TransitionCountModel:
    """A user's own count matrix."""
    counts = square_matrix(matrix, "count matrix")
    refuse_entries(counts, "count matrix", 0)
    counts = sparse.csr_array(counts)
    counts.eliminate_zeros()
    return TransitionCountModel(counts, lagtime=lag)


def largest_connected(counts: TransitionCountModel) -> TransitionCountModel:
    """The counts among the largest set of states that all reach each other."""
    matrix = sparse.csr_array(counts.count_matrix)
    component = connected_components(matrix > 0, connection="strong")[1]
    sizes, weights = np.bincount(component), np.bincount(component, matrix.sum(axis=1))
    states = np.flatnonzero(component == np.lexsort((weights, sizes))[-1])
    if len(states) < 2:
        raise InputError(
            f"At a lag of {counts.lagtime} frames, no two states are visited from each other both "
            "ways, so there is no model to estimate. Use more data, fewer states or a shorter lag."
        )
    return counts.submodel(states)
