"""The shortest distance between the atoms of two residues, for many pairs and frames at once.

Each atom is taken from the middle atom of its residue, so that one image serves all the atoms of a
pair. With the frames along the last axis, the rest is plain arithmetic on long rows.
"""

from typing import NamedTuple

import numpy as np

from ..reading import Frames, narrowest_width, nearest_image, squared, unwrapped

_VALUES_AT_ONCE = 2**17
"""The working arrays then stay in the processor's cache."""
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
    pairs = _smaller_first(pairs, sizes)
    shapes, owners = np.unique(sizes[pairs], axis=0, return_inverse=True)
    batches = []
    for index, shape in enumerate(shapes):
        rows = np.flatnonzero(owners.ravel() == index)
        atoms = (starts[pairs[rows, side]] + np.arange(shape[side])[:, None] for side in (0, 1))
        batches.append(Batch(rows, *atoms))
    return batches


def shortest_squared(
    frames: Frames, starts: np.ndarray, pairs: np.ndarray, batches: list[Batch]
) -> np.ndarray:
    """Squared distances of shape (n_pairs, T)."""
    xyz, box = frames.xyz, frames.box
    sizes = np.diff(starts, append=xyz.shape[1])
    middles = frames.atoms(starts + sizes // 2)
    local = by_axis(xyz) - np.repeat(by_axis(middles.xyz), sizes, axis=1)
    chained = by_axis(unwrapped(middles, np.zeros(len(starts))))  # Most pairs are then nearest.
    one, other = _smaller_first(pairs, sizes).T
    between = chained.take(other, axis=1) - chained.take(one, axis=1)
    if box is not None:
        width = narrowest_width(box).astype(xyz.dtype)
        radii = np.sqrt(np.maximum.reduceat(fold(local, box), starts))
        lengths = np.sqrt(fold(between, box))
    shortest = np.empty((len(pairs), len(xyz)), dtype=xyz.dtype)
    for batch in batches:
        shortest[batch.rows] = _shortest(local, batch, between.take(batch.rows, axis=1))
    if box is None:
        return shortest

    # No atoms of another image are closer than this. Where some could be, look at every atom.
    bound = np.maximum(width - lengths, lengths) - radii[one] - radii[other]
    unsure = (bound < _FELT_NM) & (np.maximum(bound, 0) ** 2 < shortest)
    for batch in batches if unsure.any() else ():
        columns, times = np.nonzero(unsure[batch.rows])
        step = max(8 * _VALUES_AT_ONCE // (len(batch.first) * len(batch.second)), 1)
        for start in range(0, len(times), step):
            which, when = columns[start : start + step], times[start : start + step]
            first, second = (xyz[when[:, None], side.T[which]] for side in batch[1:])
            vectors = (second[:, None] - first[:, :, None]).reshape(len(when), -1, 3)
            found = squared(nearest_image(vectors, box[when])).min(axis=1)
            shortest[batch.rows[which], when] = found
    return shortest


def _smaller_first(pairs: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return np.take_along_axis(pairs, sizes[pairs].argsort(axis=1, kind="stable"), axis=1)


def by_axis(xyz: np.ndarray) -> np.ndarray:
    """From shape (T, n, 3) to (3, n, T)."""
    return np.ascontiguousarray(xyz.transpose(2, 1, 0))


def fold(vectors: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Change vectors (3, n, T) to their nearest images, and return their squared lengths."""
    lengths = squared(vectors.transpose(1, 2, 0))
    long = np.flatnonzero(
        (lengths > ((narrowest_width(box) / 2) ** 2).astype(lengths.dtype)).any(axis=1)
    )
    folded = nearest_image(vectors[:, long].transpose(2, 1, 0), box)
    vectors[:, long], lengths[long] = folded.transpose(2, 1, 0), squared(folded).T
    return lengths


def _shortest(axes: np.ndarray, batch: Batch, between: np.ndarray) -> np.ndarray:
    n_frames = axes.shape[2]
    shortest = np.empty((len(batch.rows), n_frames), dtype=axes.dtype)
    step = max(_VALUES_AT_ONCE // (len(batch.second) * n_frames), 1)
    for start in range(0, len(batch.rows), step):
        some = slice(start, start + step)
        first, second = (axes.take(side[:, some], axis=1) for side in batch[1:])
        first -= between[:, None, some]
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
