"""The shortest distance between the atoms of two residues, for many pairs and frames at once.

Residues are made whole first, so that one image serves all the atoms of a pair. With the frames
along the last axis, the rest is plain arithmetic on long rows.
"""

from typing import NamedTuple

import numpy as np

from ..reading import image_shifts, narrowest_width, nearest_image, squared

_VALUES_IN_CACHE = 2**15
_FELT_NM = 1.5
"""Beyond this a contact is below 0.001, and it is not worth checking each atom's image."""


class Batch(NamedTuple):
    """Pairs of residues of the same two sizes: their rows, and their atoms as (size, n_pairs)."""

    rows: np.ndarray
    first: np.ndarray
    second: np.ndarray


def batches_of(starts: np.ndarray, n_atoms: int, pairs: np.ndarray) -> list[Batch]:
    """``starts`` gives the first atom of each residue. The smaller residue of a pair is first."""
    sizes = np.diff(starts, append=n_atoms)
    pairs = np.take_along_axis(pairs, sizes[pairs].argsort(axis=1, kind="stable"), axis=1)
    shapes, owners = np.unique(sizes[pairs], axis=0, return_inverse=True)
    batches = []
    for index, shape in enumerate(shapes):
        rows = np.flatnonzero(owners.ravel() == index)
        atoms = (starts[pairs[rows, side]] + np.arange(shape[side])[:, None] for side in (0, 1))
        batches.append(Batch(rows, *atoms))
    return batches


def shortest_squared(
    xyz: np.ndarray, box: np.ndarray | None, starts: np.ndarray, batches: list[Batch]
) -> np.ndarray:
    """Squared distances of shape (n_pairs, T), from coordinates in which residues are whole."""
    n_pairs = sum(len(batch.rows) for batch in batches)
    axes = np.ascontiguousarray(xyz.transpose(2, 1, 0))
    shortest = np.empty((n_pairs, len(xyz)), dtype=xyz.dtype)
    if box is None:
        for batch in batches:
            shortest[batch.rows] = _shortest(axes, batch, None)
        return shortest

    owners = np.repeat(np.arange(len(starts)), np.diff(starts, append=xyz.shape[1]))
    middles = axes[:, (starts + np.append(starts[1:], xyz.shape[1])) // 2]
    radii = np.sqrt(np.maximum.reduceat(_norms(axes - middles[:, owners]), starts))
    ends = np.empty((2, n_pairs), dtype=int)
    for batch in batches:
        ends[:, batch.rows] = owners[batch.first[0]], owners[batch.second[0]]
    between = middles[:, ends[1]] - middles[:, ends[0]]
    width, lengths = narrowest_width(box).astype(xyz.dtype), np.sqrt(_norms(between))
    far = np.flatnonzero((lengths > width / 2).any(axis=1))
    shifts = np.zeros_like(between)
    shifts[:, far] = image_shifts(between[:, far].transpose(2, 1, 0), box).transpose(2, 1, 0)
    lengths[far] = np.sqrt(_norms(between[:, far] - shifts[:, far]))
    shifted = np.zeros(n_pairs, dtype=bool)
    shifted[far] = True
    for batch in batches:
        own = shifts[:, batch.rows] if shifted[batch.rows].any() else None
        shortest[batch.rows] = _shortest(axes, batch, own)

    # No atoms of another image are closer than this. Where some could be, look at every atom.
    bound = np.maximum(width - lengths, lengths) - radii[ends[0]] - radii[ends[1]]
    unsure = (bound < _FELT_NM) & (np.maximum(bound, 0) ** 2 < shortest)
    for batch in batches if unsure.any() else ():
        columns, frames = np.nonzero(unsure[batch.rows])
        step = max(32 * _VALUES_IN_CACHE // (len(batch.first) * len(batch.second)), 1)
        for start in range(0, len(frames), step):
            pairs, times = columns[start : start + step], frames[start : start + step]
            first, second = (xyz[times[:, None], side.T[pairs]] for side in batch[1:])
            vectors = (second[:, None] - first[:, :, None]).reshape(len(times), -1, 3)
            found = squared(nearest_image(vectors, box[times])).min(axis=1)
            shortest[batch.rows[pairs], times] = found
    return shortest


def _norms(axes: np.ndarray) -> np.ndarray:
    """Squared lengths along the first axis."""
    squares = axes * axes
    return squares[0] + squares[1] + squares[2]


def _shortest(axes: np.ndarray, batch: Batch, shifts: np.ndarray | None) -> np.ndarray:
    n_frames = axes.shape[2]
    shortest = np.empty((len(batch.rows), n_frames), dtype=axes.dtype)
    step = max(_VALUES_IN_CACHE // (len(batch.second) * n_frames), 1)
    for start in range(0, len(batch.rows), step):
        some = slice(start, start + step)
        first, second = (axes.take(side[:, some], axis=1) for side in batch[1:])
        if shifts is not None:
            first += shifts[:, None, some]
        first, second = (side.reshape(*side.shape[:2], -1) for side in (first, second))
        work, least = np.empty_like(second), np.full_like(second[0], np.inf)
        x, y, z = work
        for atom in range(first.shape[1]):
            np.subtract(second, first[:, atom, None], out=work)
            np.square(work, out=work)
            x += y
            x += z
            np.minimum(least, x, out=least)
        shortest[some] = least.min(axis=0).reshape(-1, n_frames)
    return shortest
