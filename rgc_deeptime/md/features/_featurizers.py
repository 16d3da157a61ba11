"""From a chunk of frames to its features.

A featurizer is given only its own ``atoms``, and its other indices count among those. The
built-in ones hold nothing but arrays, so they are cheap to send to a worker and easy to hash.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mdtraj
import numpy as np

from ..._errors import InputError
from ..reading import Frames, make_whole, narrowest_width, nearest_image, squared, unwrapped
from ._closest_atoms import Batch, batches_of, shortest_squared
from ._superposition import superposed

CONTACT_DISTANCE = 0.45
_FRAMES_AT_ONCE = 512
_TOSS_UP = (
    "has chains about half a periodic box apart, so their {} may jump between images. Select one "
    "chain, or use the features 'contacts'."
)


@dataclass(frozen=True, eq=False)
class Featurizer(ABC):
    atoms: np.ndarray

    @abstractmethod
    def __call__(self, frames: Frames, doubts: set[str]) -> np.ndarray:
        """Features of shape (T, n_features). Doubts are sentences that lack their subject."""


@dataclass(frozen=True, eq=False)
class Angles(Featurizer):
    """Dihedral angles in radians."""

    quartets: np.ndarray

    def __call__(self, frames: Frames, doubts: set[str]) -> np.ndarray:
        angles = mdtraj.compute_dihedrals(Frames(frames.xyz).trajectory(), self.quartets)
        if frames.box is None:
            return angles
        bonds, places = self._bonds
        steps = frames.xyz.take(bonds[:, 1], axis=1) - frames.xyz.take(bonds[:, 0], axis=1)
        split = squared(steps) > (narrowest_width(frames.box)[:, None] / 2) ** 2
        if split.any():  # Only the angles that cross a wall are put together and measured again.
            times, columns = np.nonzero(split[:, places.T].any(axis=1))
            some = np.flatnonzero(split.any(axis=0))
            steps[:, some] = nearest_image(steps[:, some], frames.box)
            xyz = np.zeros((len(times), 4, 3), dtype=np.float32)
            np.cumsum(steps[times[:, None], places[columns]], axis=1, out=xyz[:, 1:])
            mended = mdtraj.compute_dihedrals(Frames(xyz).trajectory(), [[0, 1, 2, 3]])
            angles[times, columns] = mended[:, 0]
        return angles

    @cached_property
    def _bonds(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct bonds, and the places among them of each angle's three."""
        pairs = np.stack([self.quartets[:, :-1].ravel(), self.quartets[:, 1:].ravel()], axis=1)
        bonds, places = np.unique(pairs, axis=0, return_inverse=True)
        return bonds, places.reshape(-1, 3)


class Dihedrals(Angles):
    """The sine and cosine of each angle."""

    def __call__(self, frames: Frames, doubts: set[str]) -> np.ndarray:
        angles = super().__call__(frames, doubts)
        return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(angles), -1)


@dataclass(frozen=True, eq=False)
class Positions(Featurizer):
    """Coordinates of the ``chosen`` atoms after superposition. The rest keep the chains whole."""

    molecules: np.ndarray
    chosen: np.ndarray
    reference: np.ndarray

    def __call__(self, frames: Frames, doubts: set[str]) -> np.ndarray:
        xyz, ambiguous = make_whole(frames, self.molecules)
        if ambiguous:
            doubts.add(_TOSS_UP.format("positions"))
        return superposed(xyz.take(self.chosen, axis=1), self.reference).reshape(len(xyz), -1)


@dataclass(frozen=True, eq=False)
class Distances(Featurizer):
    """Distances within the whole complex, however wide it is."""

    molecules: np.ndarray
    pairs: np.ndarray

    def __call__(self, frames: Frames, doubts: set[str]) -> np.ndarray:
        xyz, ambiguous = make_whole(frames, self.molecules)
        if ambiguous:
            doubts.add(_TOSS_UP.format("distances"))
        return mdtraj.compute_distances(Frames(xyz).trajectory(), self.pairs)


@dataclass(frozen=True, eq=False)
class Contacts(Featurizer):
    """A smooth step in the shortest distance of pairs of residues, which begin at ``starts``."""

    molecules: np.ndarray
    starts: np.ndarray
    pairs: np.ndarray

    def __call__(self, frames: Frames, doubts: set[str]) -> np.ndarray:
        contacts = np.empty((len(frames.xyz), len(self.pairs)), dtype=np.float32)
        for start in range(0, len(contacts), _FRAMES_AT_ONCE):
            rows = slice(start, start + _FRAMES_AT_ONCE)
            some = frames.rows(rows)
            xyz = unwrapped(some, self.molecules)
            ratio = shortest_squared(xyz, some.box, self.starts, self._batches)
            ratio /= CONTACT_DISTANCE**2
            contacts[rows] = (1 / (1 + ratio * ratio * ratio)).T
        return contacts

    @cached_property
    def _batches(self) -> list[Batch]:
        return batches_of(self.starts, len(self.atoms), self.pairs)


BUILT_IN: dict[str, Any] = {
    kind.__name__: kind for kind in (Dihedrals, Positions, Distances, Contacts)
}


@dataclass(frozen=True, eq=False)
class Combined(Featurizer):
    """Built-in kinds side by side. The atoms of each part count among those of the whole."""

    parts: tuple[Featurizer, ...]

    @classmethod
    def of(cls, parts: list[Featurizer]) -> "Combined":
        atoms = np.unique(np.concatenate([part.atoms for part in parts]))
        return cls(atoms, tuple(replace(p, atoms=np.searchsorted(atoms, p.atoms)) for p in parts))

    def __call__(self, frames: Frames, doubts: set[str]) -> np.ndarray:
        if len(self.parts) == 1:
            return self.parts[0](frames, doubts)
        return np.hstack([part(frames.atoms(part.atoms), doubts) for part in self.parts])


@dataclass(frozen=True, eq=False)
class UserFunction(Featurizer):
    """``probe`` holds a few frames and their features, by which to know the function again."""

    function: Callable[[mdtraj.Trajectory], Any]
    topology: mdtraj.Topology
    probe: Any = None

    def gives_as_before(self, rows: slice = slice(None)) -> bool:
        frames, before = self.probe
        now = self(frames.rows(rows).atoms(np.arange(len(self.atoms))), set())
        return now.shape == before[rows].shape and np.allclose(
            now, before[rows], rtol=1e-3, atol=1e-4, equal_nan=True
        )

    def __call__(self, frames: Frames, doubts: set[str]) -> np.ndarray:
        result = self.function(frames.trajectory(self.topology))
        n_frames = len(frames.xyz)
        try:
            values = None if isinstance(result, tuple) else np.asarray(result)
        except ValueError:
            values = None
        if values is None or values.dtype.kind not in "biuf":
            found = f"a {type(result).__name__} that is not an array of real numbers"
        elif values.shape[:1] != (n_frames,) or not values.size:
            found = f"shape {values.shape} for {n_frames} frames"
        else:
            return values.reshape(n_frames, -1)
        raise InputError(
            f"The feature function must return one row of numbers per frame, but returned {found}."
        )
