"""Connected counts from whatever an estimator is given."""

from typing import Any

import numpy as np
from deeptime.base import Estimator
from deeptime.markov import TransitionCountModel
from scipy import sparse

from ..._errors import InputError
from ...core import Matrix
from ..intake import as_dtrajs, refuse_entries, square_matrix
from ._connected_set import largest_connected
from ._labelled_runs import Counted, LabelledRuns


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
        return LabelledRuns(as_dtrajs(data), unassigned).connected(lag, reversible)
    if lag not in (None, data.lagtime):
        raise InputError(f"The counts have the lag {data.lagtime}, not {lag}. Use the same lag.")
    if unassigned != "break":
        raise InputError("unassigned (--unassigned) applies to trajectories only. Leave it out.")
    refuse_entries(sparse.csr_array(data.count_matrix), "count matrix", 0)
    return Counted(largest_connected(data))


def _checked_counts(matrix: object) -> Matrix:
    counts = square_matrix(matrix, "count matrix")
    refuse_entries(counts, "count matrix", 0)
    return counts


def added_counts(files: dict[str, tuple[Any, list[str] | None]]) -> tuple[Matrix, list[str] | None]:
    """The sum of the count matrices in these files, matched by the names of their states."""
    (first, (total, names)), *others = files.items()
    total = sparse.csr_array(_checked_counts(total))
    for path, (other, own) in others:
        if other.shape != total.shape or not _may_be_same_states(names, own):
            kind = " of other names" if other.shape == total.shape else ""
            raise InputError(
                f"{path} has {other.shape[0]} states, but {first} has {total.shape[0]}{kind}. "
                "Count matrices are added up, so they must be on the same states."
            )
        order = np.argsort(own)[np.argsort(np.argsort(names))] if names and own else slice(None)
        total += sparse.csr_array(_checked_counts(other))[order][:, order]
        names = names or own
    return total, names


def _may_be_same_states(names: list[str] | None, others: list[str] | None) -> bool:
    """A file without names has all states in order, which numbers with gaps contradict."""
    if names and others:
        return set(names) == set(others)
    given = names or others or []
    from_one = [str(number + 1) for number in range(len(given))]
    return given == from_one or not all(name.isdecimal() for name in given)
