"""Transition counts on the largest connected set, sparse and in the user's own labels."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from deeptime.base import Estimator
from deeptime.markov import TransitionCountEstimator, TransitionCountModel
from scipy import sparse

from ..._errors import InputError
from ...core import Array, Matrix
from ...core.chain import largest_component
from ..intake import as_dtrajs, is_assigned, look_up, refuse_entries, square_matrix
from ._unassigned import (
    REMEDY,
    false_crossings,
    has_change_in_gap,
    hidden_crossings,
    separate_runs,
    with_unassigned,
)

_SPARE_LABELS = 10_000


class Counted(NamedTuple):
    """Connected counts, and the trajectories as they were counted, if there are any."""

    counts: TransitionCountModel
    dtrajs: list[Array] | None = None
    unassigned: str = "break"
    doubts: tuple[str, ...] = ()

    def noted_on(self, model: Any) -> Any:
        """The model of these counts, with what a later reduction must know of them."""
        model._doubts = (*self.doubts, *getattr(model, "_doubts", ()))
        model._unassigned = self.unassigned
        return model


def counts_from(
    data: Any, lag: int | None, unassigned: str = "break", reversible: bool = True
) -> Counted:
    """From trajectories, a count model or its estimator, or a square array of counts."""
    if isinstance(data, Estimator) and data.has_model:
        data = data.fetch_model()
    shape: Any = getattr(data, "shape", ())
    if sparse.issparse(data) or (len(shape) == 2 and shape[0] == shape[1]):
        data = TransitionCountModel(_checked_counts(data), lagtime=lag or 1)
    if not isinstance(data, TransitionCountModel):
        if lag is None:
            raise InputError("Trajectories need a lag. Give lagtime, in frames.")
        return count_dtrajs(as_dtrajs(data), lag, unassigned, reversible=reversible)
    if lag not in (None, data.lagtime):
        raise InputError(f"The counts have the lag {data.lagtime}, not {lag}. Use the same lag.")
    if unassigned != "break":
        raise InputError("unassigned (--unassigned) applies to trajectories only. Leave it out.")
    refuse_entries(sparse.csr_array(data.count_matrix), "count matrix", 0)
    return Counted(largest_connected(data))


def count_dtrajs(
    dtrajs: list[Array], lag: int, unassigned: str, mode: str = "sliding", reversible: bool = True
) -> Counted:
    """Count, and doubt the counts if unassigned frames hide the crossings."""
    dtrajs = with_unassigned(dtrajs, unassigned)
    counts, bridged = count_transitions(dtrajs, lag, mode), None
    if has_change_in_gap(dtrajs):
        with suppress(InputError):
            bridged = largest_connected(
                count_transitions(with_unassigned(dtrajs, "last"), lag, mode)
            )
    if bridged is None:
        return Counted(largest_connected(counts), dtrajs, unassigned)
    counts = largest_connected(counts, f"Unassigned frames (-1) hide the crossings. {REMEDY}")
    doubts = hidden_crossings(counts, bridged, reversible)
    if runs := separate_runs(dtrajs, lag):
        with suppress(InputError):
            apart = largest_connected(count_transitions(runs, lag, mode))
            doubts += false_crossings(apart, counts, reversible)
    return Counted(counts, dtrajs, unassigned, doubts)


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
        labels = labels[is_assigned(labels)]
        if labels.size == 0:
            raise InputError("Every frame is unassigned (-1). Assign the frames to states first.")
        if labels.dtype.kind == "i" and labels[-1] < len(labels) + _SPARE_LABELS:
            labels = np.arange(int(labels[-1]) + 1)  # deeptime's own tools index by label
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


def _checked_counts(matrix: object) -> Matrix:
    counts = square_matrix(matrix, "count matrix")
    refuse_entries(counts, "count matrix", 0)
    return counts


def added_counts(files: dict[str, tuple[Any, list[str] | None]]) -> tuple[Matrix, list[str] | None]:
    """The sum of the count matrices in these files, matched by the names of their states."""
    (first, (total, names)), *others = files.items()
    total = sparse.csr_array(_checked_counts(total))
    for path, (other, own) in others:
        if other.shape != total.shape or (names and own and set(own) != set(names)):
            raise InputError(
                f"{path} has {other.shape[0]} states, but {first} has {total.shape[0]}"
                f"{' of other names' * (other.shape == total.shape)}. Count matrices are added up, "
                "so they must be on the same states."
            )
        order = np.argsort(own)[np.argsort(np.argsort(names))] if names and own else slice(None)
        total += sparse.csr_array(_checked_counts(other))[order][:, order]
        names = names or own
    return total, names


def largest_connected(
    counts: TransitionCountModel, remedy: str = "Use more data, fewer states or a shorter lag."
) -> TransitionCountModel:
    """The counts among the largest set of states that all reach each other."""
    states = largest_component(counts.count_matrix)
    if len(states) < 2:
        raise InputError(
            f"At a lag of {counts.lagtime} frames, no two states are visited from each other both "
            f"ways, so there is no model to estimate. {remedy}"
        )
    return counts if len(states) == counts.n_states else counts.submodel(states)
