"""Discrete trajectories, and the labels in them."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Number
from typing import Any

import numpy as np

from ..._errors import InputError
from ...core import Array

# The label of a frame that is in no state, as in deeptime and PyEMMA.
UNASSIGNED = -1
# Labels up to so many beyond their number are looked up in a table, which then takes 8 MB more.
_LARGEST_TABLE = 10**6


def _listed(dtrajs: Any) -> Any:
    if hasattr(dtrajs, "__array__") or isinstance(dtrajs, Number | str):
        return np.asarray(dtrajs)
    if not isinstance(dtrajs, Iterable) or isinstance(dtrajs, Mapping):
        raise TypeError(
            f"A {type(dtrajs).__name__} is no discrete trajectory. Pass an array of labels, or a "
            "list of such arrays."
        )
    return list(dtrajs)


def _is_several(dtrajs: Any) -> bool:
    if isinstance(dtrajs, np.ndarray) and dtrajs.dtype != object:
        return False
    return len(dtrajs) == 0 or np.ndim(dtrajs[0]) > 0


def each_trajectory(function: Callable[[Array], Array], dtrajs: Any) -> Any:
    """Apply a function to one trajectory, or to each in a list, and keep the input's form."""
    if _is_several(dtrajs := _listed(dtrajs)):
        return [function(np.asarray(dtraj)) for dtraj in dtrajs]
    return function(np.asarray(dtrajs))


def as_label_arrays(dtrajs: Any) -> list[Array]:
    """A list of one-dimensional arrays, with labels of any type."""
    arrays = each_trajectory(lambda a: a[:, 0] if a.shape[1:] == (1,) else a, dtrajs)
    arrays = arrays if isinstance(arrays, list) else [arrays]
    for index, array in enumerate(arrays):
        if array.ndim != 1:
            raise InputError(
                f"Trajectory {index} has shape {array.shape}. Pass one label for each frame, and "
                "several trajectories as a list."
            )
    if not arrays:
        raise InputError("There are no trajectories. Pass at least one.")
    return arrays


def as_dtrajs(dtrajs: Any) -> list[Array]:
    """A list of one-dimensional arrays of integers or of words, with -1 for unassigned frames."""
    checked = []
    for index, dtraj in enumerate(as_label_arrays(dtrajs)):
        if dtraj.dtype == object and len({isinstance(x, str) for x in dtraj}) == 1:
            dtraj = np.array(dtraj.tolist())
        if dtraj.dtype.kind in "US":
            checked.append(dtraj.astype(str))
            continue
        if dtraj.dtype.kind not in "biuf":
            raise InputError(
                f"Trajectory {index} has type {dtraj.dtype}. Pass labels that are all integers or "
                "all words, and mark a missing frame with -1."
            )
        bad = dtraj < UNASSIGNED
        if dtraj.dtype.kind == "f":
            bad |= ~(np.abs(dtraj) < 2**53) | (dtraj != np.round(dtraj))
        if bad.any():
            raise InputError(
                f"Frame {bad.argmax()} of trajectory {index} has the label {dtraj[bad.argmax()]}. "
                "Labels are whole numbers from 0 up, and -1 marks an unassigned frame."
            )
        checked.append(dtraj if dtraj.dtype.kind == "i" else dtraj.astype(np.int64))
    if len(set(worded := [dtraj.dtype.kind == "U" for dtraj in checked])) > 1:
        raise InputError(
            f"Trajectory {worded.index(True)} is labelled with words, but trajectory "
            f"{worded.index(False)} with numbers. Label the states of all in the same way."
        )
    return checked


def is_assigned(dtraj: Array) -> Array:
    """Whether each frame has a state."""
    return dtraj != (str(UNASSIGNED) if dtraj.dtype.kind == "U" else UNASSIGNED)


def look_up(dtraj: Array, labels: Array, values: Array) -> Array:
    """``values[i]`` wherever the trajectory has ``labels[i]``, and -1 elsewhere."""
    kinds = dtraj.dtype.kind + labels.dtype.kind
    if "O" in kinds or dtraj.size == 0:
        table = dict(zip(labels.tolist(), values.tolist(), strict=True))
        found = [table.get(label, UNASSIGNED) for label in dtraj.ravel().tolist()]
        return np.array(found, dtype=np.int32).reshape(dtraj.shape)
    if (kinds[0] in "US") != (kinds[1] in "US"):
        raise TypeError(
            f"The trajectory holds labels of type {dtraj.dtype}, but the model's are of type "
            f"{labels.dtype}. Pass the labels that the model was estimated from."
        )
    if kinds == "ii" and labels.min() >= 0 and labels.max() < _LARGEST_TABLE + len(labels):
        direct = np.full(int(labels.max()) + 3, UNASSIGNED, dtype=np.int32)
        direct[labels.astype(np.int64) + 1] = values
        return np.asarray(direct.take(dtraj.astype(np.int64) + 1, mode="clip"))
    order = np.argsort(labels)
    nearest = order[np.minimum(np.searchsorted(labels[order], dtraj), len(labels) - 1)]
    return np.where(labels[nearest] == dtraj, values[nearest], UNASSIGNED).astype(np.int32)


def require_hidden_paths(dtrajs: list[Array], labels: Array) -> None:
    """Refuse the clusters that a hidden Markov model observed, where its own states are needed."""
    for dtraj in dtrajs:
        if (foreign := ~np.isin(dtraj, labels) & is_assigned(dtraj)).any():
            raise InputError(
                f"The label {dtraj[foreign].flat[0]} is none of the {len(labels)} hidden states "
                "that were reduced, so these are not hidden paths. Pass the Viterbi paths of the "
                "hidden Markov model, not the trajectories of clusters."
            )
