"""Nearest images in any periodic box, and putting back together what the box has split.

mdtraj makes molecules whole along bonds, which bead models and most ligands in PDB files lack.
Here each atom goes to the image nearest the one before it in its molecule.
"""

from itertools import product

import numpy as np

from ._frames import Frames

_NEIGHBOURS = np.array([cell for cell in product((-1.0, 0.0, 1.0), repeat=3) if any(cell)])
# Molecules whose outlines come this near are in contact. An outline leaves out most atoms.
_TOUCHING_NM = 1.0
# So many atoms trace a molecule's shape, at a cost that does not grow with its size.
_OUTLINE_ATOMS = 128
# Between 45% and 55% of the box away, a molecule may take either image from frame to frame.
_TOSS_UP = 0.45 / 0.55


def squared(vectors: np.ndarray) -> np.ndarray:
    """The squared lengths along the last axis."""
    squares = vectors * vectors
    return squares[..., 0] + squares[..., 1] + squares[..., 2]


def narrowest_width(box: np.ndarray) -> np.ndarray:
    """Of each box. No two images of a point are closer than this."""
    return 1 / np.linalg.norm(np.linalg.inv(box), axis=1).max(axis=1)


def nearest_image(vectors: np.ndarray, box: np.ndarray | None) -> np.ndarray:
    """The shortest image of each of the vectors (T, n, 3) in its frame's box (T, 3, 3)."""
    return vectors if box is None else vectors - image_shifts(vectors, box)


def image_shifts(vectors: np.ndarray, box: np.ndarray) -> np.ndarray:
    """The lattice vector nearest each vector. It is exact for boxes of any skew.

    Rounding fractional coordinates is only a start. In a reduced basis, a vector that no step to
    one of the 26 neighbouring cells shortens is the shortest of its images.
    """
    shifts = np.zeros_like(vectors)
    surely_nearest = (narrowest_width(box) / 2) ** 2
    frames, places = np.nonzero(squared(vectors) > surely_nearest[:, None])
    if not len(frames):
        return shifts
    basis, given = box.astype(float), vectors[frames, places].astype(float)
    cells = np.rint(np.einsum("ki,kij->kj", given, np.linalg.inv(basis)[frames]))
    left = given - np.einsum("ki,kij->kj", cells, basis[frames])
    unsure = np.flatnonzero(squared(left) > surely_nearest[frames])
    if len(unsure):
        neighbours = _NEIGHBOURS @ _reduced(box)
    while len(unsure):
        options = left[unsure, None] + neighbours[frames[unsure]]
        best = options[np.arange(len(unsure)), squared(options).argmin(axis=1)]
        shorter = squared(best) < (1 - 1e-12) * squared(left[unsure])
        unsure = unsure[shorter]
        left[unsure] = best[shorter]
    shifts[frames, places] = given - left
    return shifts


def _reduced(box: np.ndarray) -> np.ndarray:
    """Minkowski's basis of each lattice: no vector is shortened by adding the other two."""
    basis, frames = box.astype(float), np.arange(len(box))
    axis = n_settled = 0
    while n_settled < 3:
        own, b, c = (basis[:, (axis + turn) % 3] for turn in range(3))
        along = [np.rint((own * v).sum(axis=1) / squared(v))[:, None] * v for v in (b, c)]
        options = own[:, None] - np.stack([*along, b + c, b - c, c - b, -b - c], axis=1)
        best = options[frames, squared(options).argmin(axis=1)]
        shorter = squared(best) < (1 - 1e-12) * squared(own)
        own[shorter] = best[shorter]
        axis, n_settled = axis + 1, 0 if shorter.any() else n_settled + 1
    return basis


def unwrapped(frames: Frames, molecules: np.ndarray) -> np.ndarray:
    """Coordinates with each molecule whole, in whichever image. ``molecules`` labels the atoms."""
    if frames.box is None:
        return frames.xyz
    steps = np.diff(frames.xyz, axis=1)
    steps[:, np.flatnonzero(np.diff(molecules))] = 0
    shifts = image_shifts(steps, frames.box)
    xyz = frames.xyz.copy()
    if shifts.any():
        xyz[:, 1:] -= np.cumsum(shifts, axis=1)
    return xyz


def make_whole(
    frames: Frames, molecules: np.ndarray, core: np.ndarray | None = None
) -> tuple[np.ndarray, bool]:
    """Coordinates with each molecule whole, and the molecules put together.

    Those of the ``core`` atoms (by default, all) form a complex, and the others gather round it.
    Also returns whether the image of some molecule of the complex is a toss-up.
    """
    xyz = unwrapped(frames, molecules)
    starts = np.flatnonzero(np.diff(molecules, prepend=molecules[0] - 1))
    if frames.box is None or len(starts) == 1:
        return xyz, False
    sizes = np.diff(starts, append=len(molecules))
    centres = np.add.reduceat(xyz, starts, axis=1, dtype=float) / sizes[:, None]
    inner = np.ones(len(starts), dtype=bool) if core is None else core[starts]
    inner[sizes.argmax()] |= not inner.any()
    fractions = np.linspace(0, 1, min(sizes[inner].max(), _OUTLINE_ATOMS))
    picks = starts[inner, None] + np.rint(np.outer(sizes[inner] - 1, fractions)).astype(int)
    outlines = (xyz[:, picks] - centres[:, inner, None]).astype(np.float32)
    placed = centres.copy()
    placed[:, inner], ambiguous = _assembled(
        centres[:, inner], outlines, sizes[inner].argmax(), frames.box
    )
    middle = np.average(placed[:, inner], axis=1, weights=sizes[inner])[:, None]
    placed[:, ~inner] = middle + nearest_image(centres[:, ~inner] - middle, frames.box)
    return xyz + np.repeat((placed - centres).astype(xyz.dtype), sizes, axis=1), ambiguous


def _assembled(
    centres: np.ndarray, outlines: np.ndarray, first: int, box: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Place one molecule after another, each beside the nearest that has its place.

    It takes the nearest image of its centre, unless that does not touch and another one does.
    Near half a box it is a toss-up, unless just one of the images touches.
    """
    frames, placed = np.arange(len(centres)), centres.copy()
    neighbours = _NEIGHBOURS @ _reduced(box)
    clearly_nearest = (_TOSS_UP / (1 + _TOSS_UP)) ** 2 * squared(neighbours).min(axis=1)
    waiting = np.ones(centres.shape[:2], dtype=bool)
    offsets, parents = np.full_like(centres, np.inf), np.zeros(waiting.shape, dtype=int)
    latest, ambiguous = np.full(len(frames), first), False
    for _ in range(centres.shape[1] - 1):
        waiting[frames, latest] = False
        from_latest = nearest_image(centres - centres[frames, latest, None], box)
        closer = squared(from_latest) < squared(offsets)
        offsets[closer] = from_latest[closer]
        parents = np.where(closer, latest[:, None], parents)
        latest = np.where(waiting, squared(offsets), np.inf).argmin(axis=1)
        parent, offset = parents[frames, latest], offsets[frames, latest]

        own, other = outlines[frames, latest], outlines[frames, parent]
        gaps = _gaps(other, own, offset)
        touching = gaps <= _TOUCHING_NM
        apart = np.flatnonzero(~touching | (squared(offset) > clearly_nearest))
        rivals = offset[apart, None] + neighbours[apart]
        distances = np.sqrt(squared(rivals))
        radii = [np.sqrt(squared(outline[apart]).max(axis=1)) for outline in (own, other)]
        reach = _TOUCHING_NM + radii[0] + radii[1]
        to_beat = np.minimum(_TOUCHING_NM, 0.7 * gaps[apart])
        toss_up = np.sqrt(squared(offset[apart])) > _TOSS_UP * distances.min(axis=1)
        toss_up &= ~touching[apart]
        for image in np.flatnonzero((distances < reach[:, None]).any(axis=0)):
            some = np.flatnonzero(distances[:, image] < reach)
            found = _gaps(other[apart[some]], own[apart[some]], rivals[some, image])
            ambiguous |= bool((touching[apart[some]] & (found <= _TOUCHING_NM)).any())
            better = found < to_beat[some]
            some, found = some[better], found[better]
            offset[apart[some]], to_beat[some], toss_up[some] = rivals[some, image], found, False
        ambiguous |= bool(toss_up.any())
        placed[frames, latest] = placed[frames, parent] + offset
    return placed, ambiguous


def _gaps(first: np.ndarray, second: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """For each frame, the closest approach of two sets of points, the second moved by an offset."""
    second = second + offsets[:, None].astype(second.dtype)
    gaps = np.empty(len(first))
    for start in range(0, len(first), 16):
        a, b = first[start : start + 16], second[start : start + 16]
        partial = (-2 * a) @ b.transpose(0, 2, 1)
        partial += squared(a)[:, :, None]
        gaps[start : start + 16] = (partial.min(axis=1) + squared(b)).min(axis=1)
    return np.sqrt(np.maximum(gaps, 0))


def pair_distances(frames: Frames, pairs: np.ndarray) -> np.ndarray:
    """Shape (T, n_pairs): between the nearest images of the two atoms of each pair."""
    vectors = frames.xyz.take(pairs[:, 1], axis=1) - frames.xyz.take(pairs[:, 0], axis=1)
    return np.sqrt(squared(nearest_image(vectors, frames.box)))
