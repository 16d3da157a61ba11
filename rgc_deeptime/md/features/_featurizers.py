"""From a chunk of frames to its features.

A featurizer is given only its own ``atoms``, and its other indices count among those. The
built-in ones hold nothing but arrays, so they are cheap to send to a worker and easy to hash.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mdtraj
import numpy as np

from ..._errors import InputError
from ..reading import Frames, make_whole

CONTACT_DISTANCE = 0.45
_DISTANCES_AT_ONCE = 4_000_000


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
        return mdtraj.compute_dihedrals(frames.trajectory(), self.quartets)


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
            doubts.add(
                "has chains about half a periodic box apart, so their positions may jump between "
                "images. Select one chain, or use the features 'ca-distances' or 'contacts'."
            )
        moved = Frames(xyz).atoms(self.chosen).trajectory()
        moved.superpose(Frames(self.reference).trajectory(), parallel=False)
        return moved.xyz.reshape(len(xyz), -1)


@dataclass(frozen=True, eq=False)
class Distances(Featurizer):
    """Within a molecule, distances in the whole molecule; between two, to the nearest image."""

    molecules: np.ndarray
    pairs: np.ndarray

    def __call__(self, frames: Frames, doubts: set[str]) -> np.ndarray:
        whole = Frames(make_whole(frames, self.molecules)[0])
        distances = mdtraj.compute_distances(whole.trajectory(), self.pairs)
        between = np.not_equal(*self.molecules[self.pairs.T])
        if frames.box is not None and between.any():
            distances[:, between] = mdtraj.compute_distances(
                frames.trajectory(), self.pairs[between]
            )
        return distances


@dataclass(frozen=True, eq=False)
class Contacts(Featurizer):
    """A smooth step in the shortest distance of each run of ``pairs``; runs begin at ``starts``."""

    pairs: np.ndarray
    starts: np.ndarray

    def __call__(self, frames: Frames, doubts: set[str]) -> np.ndarray:
        step = max(_DISTANCES_AT_ONCE // len(self.pairs), 1)
        shortest = []
        for start in range(0, len(frames.xyz), step):
            some = frames.rows(slice(start, start + step)).trajectory()
            distances = mdtraj.compute_distances(some, self.pairs)
            shortest.append(np.minimum.reduceat(distances, self.starts, axis=1))
        return 1 / (1 + (np.concatenate(shortest) / CONTACT_DISTANCE) ** 6)


@dataclass(frozen=True, eq=False)
class UserFunction(Featurizer):
    function: Callable[[mdtraj.Trajectory], Any]
    topology: mdtraj.Topology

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
