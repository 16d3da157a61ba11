"""Between the frames of the user's inputs and those of the runs that were analysed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import InputError
from .._provenance import Provenance, Stretch
from ..core import Array


class InputFrames:
    """The user's inputs, in their order, and the runs that a stride, a skip, cuts or joins made.

    Parameters
    ----------
    runs : list of Provenance
    inputs : list of Provenance, optional
        The whole of each input, also of those of which no frame is used. By default, the inputs
        are those of the runs, in the order of their first use.
    """

    def __init__(self, runs: Sequence[Provenance], inputs: Sequence[Provenance] = ()) -> None:
        stretches = [stretch for run in (*inputs, *runs) for stretch in run.stretches]
        self.runs = runs
        self.inputs = list({stretch.name: stretch for stretch in stretches}.values())
        self._indices = {given.name: index for index, given in enumerate(self.inputs)}

    @property
    def names(self) -> list[str]:
        """Those of the inputs."""
        return [given.name for given in self.inputs]

    def inputs_of(self, run: int) -> set[int]:
        """The indices of the inputs that a run is made of."""
        return {self._indices[stretch.name] for stretch in self.runs[run].stretches}

    def locate(self, run: int, frame: int) -> tuple[int, int]:
        """The index of the input that holds this frame of a run, and the frame's number there."""
        stretch, number = self.runs[run].locate(frame)
        return self._indices[stretch.name], number

    def spread(self, values: Array) -> list[Array]:
        """From a number for each frame in use, to an array for each input with 0 for the rest."""
        arrays = [np.zeros(given.n_frames) for given in self.inputs]
        start = 0
        for run in self.runs:
            for stretch in run.stretches:
                stop = start + len(stretch.frames)
                arrays[self._indices[stretch.name]][_as_slice(stretch)] += values[start:stop]
                start = stop
        return arrays

    def gather(self, values: Any) -> Array:
        """The user's values at the frames in use, end to end: (frames,) or (frames, columns).

        They may come for all frames of each input or for those of each run, as a list of arrays
        or end to end in one.
        """
        whole, used = [given.n_frames for given in self.inputs], list(map(len, self.runs))
        arrays = _as_arrays(values, (whole, used))
        lengths = list(map(len, arrays))
        if lengths == [sum(whole)]:
            arrays, lengths = np.split(arrays[0], np.cumsum(whole)[:-1]), whole
        if lengths == whole:
            arrays = [
                arrays[self._indices[stretch.name]][_as_slice(stretch)]
                for run in self.runs
                for stretch in run.stretches
            ]
        elif lengths not in (used, [sum(used)]):
            raise InputError(self._mismatch(lengths))
        return np.concatenate(arrays, dtype=float)

    def _mismatch(self, lengths: list[int]) -> str:
        remedy = "Give one value, or one row of values, for each frame of each trajectory."
        if len(lengths) != len(self.inputs):
            return (
                f"The values are {len(lengths):,} array(s) with {sum(lengths):,} rows in all, but "
                f"there are {len(self.inputs):,} trajectories with "
                f"{sum(given.n_frames for given in self.inputs):,} frames. {remedy}"
            )
        index = next(i for i, given in enumerate(self.inputs) if given.n_frames != lengths[i])
        given = self.inputs[index]
        return (
            f"There are {lengths[index]:,} values for trajectory {index}, {given.name}, which has "
            f"{given.n_frames:,} frames. {remedy}"
        )


def _as_slice(stretch: Stretch) -> slice:
    return slice(stretch.frames.start, stretch.frames.stop, stretch.frames.step)


def _as_arrays(values: Any, layouts: Sequence[list[int]]) -> list[Array]:
    """One array of numbers for each trajectory, or one for all. ``layouts`` are the lengths that
    the trajectories may have, which tell a row for each trajectory from a row for each frame."""
    try:
        if isinstance(values, list | tuple) and len(values) and np.ndim(values[0]) > 0:
            per_frame = any(len(values) == sum(layout) > len(layout) for layout in layouts)
            arrays = [np.asarray(values)] if per_frame else list(map(np.asarray, values))
        else:
            array = np.asarray(values)
            stacked = array.ndim > 1 and [array.shape[1]] * len(array) in layouts
            arrays = list(array) if stacked else [array]
    except ValueError:  # rows of unequal length
        arrays = [np.array(None)]
    for index, array in enumerate(arrays):
        if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or 0 in array.shape[1:]:
            raise InputError(
                "The values must be real numbers: for each trajectory, an array of shape (frames,) "
                f"or (frames, columns). Array {index} has shape {array.shape} and type "
                f"{array.dtype}."
            )
        if array.shape[1:] != arrays[0].shape[1:]:
            raise InputError(
                f"The values for trajectory {index} have shape {array.shape}, but those for "
                f"trajectory 0 have {arrays[0].shape}. Give the same columns for each."
            )
    return arrays
