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
from ..._findings import Finding, finding
from ..reading import Frames, make_whole, unwrapped
from ._closest_atoms import Batch, batches_of, by_axis, fold, shortest_squared
from ._superposition import superposed

# In nm. The usual cut-off for a contact of heavy atoms; the smooth step is 1/2 there.
_CONTACT_DISTANCE = 0.45
# Rows long enough for quick arithmetic, in arrays that stay small.
_FRAMES_AT_ONCE = 512
_HALF_A_BOX_APART = (
    "has chains about half a periodic box apart, so their {} may jump between images. Select one "
    "chain, or use the features 'contacts'."
)


@dataclass(frozen=True, eq=False)
class Featurizer(ABC):
    """Computes features from the coordinates of its ``atoms``."""

    atoms: np.ndarray

    @abstractmethod
    def __call__(self, frames: Frames, findings: set[Finding]) -> np.ndarray:
        """Features of shape (T, n_features). A finding's message follows the name of the run."""


@dataclass(frozen=True, eq=False)
class Angles(Featurizer):
    """Dihedral angles in radians."""

    quartets: np.ndarray

    def __call__(self, frames: Frames, findings: set[Finding]) -> np.ndarray:
        xyz = frames.xyz.take(self.quartets.ravel(), axis=1)
        whole = unwrapped(frames._replace(xyz=xyz), np.arange(xyz.shape[1]) // 4)
        quartets = np.arange(xyz.shape[1]).reshape(-1, 4)
        return mdtraj.compute_dihedrals(Frames(whole).trajectory(), quartets)


class Dihedrals(Angles):
    """The sine and cosine of each angle, straight from the normals of its two planes."""

    def __call__(self, frames: Frames, findings: set[Finding]) -> np.ndarray:
        features = np.empty((len(frames.xyz), len(self.quartets), 2), dtype=np.float32)
        bonds, places = self._bonds
        axes = by_axis(frames.xyz)
        axes = axes.take(bonds[:, 1], axis=1) - axes.take(bonds[:, 0], axis=1)
        if frames.box is not None:
            fold(axes, frames.box)
        first, middle, last = (axes.take(place, axis=1) for place in places.T)
        near, far = _cross(first, middle), _cross(middle, last)
        sine, cosine = np.sqrt(_dot(middle, middle)) * _dot(first, far), _dot(near, far)
        cosine[(sine == 0) & (cosine == 0)] = 1  # Atoms in a line have no angle.
        length = np.sqrt(np.square(sine, dtype=float) + np.square(cosine, dtype=float))
        features[:, :, 0], features[:, :, 1] = (sine / length).T, (cosine / length).T
        return features.reshape(len(features), -1)

    @cached_property
    def _bonds(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct bonds, and the places among them of each angle's three."""
        pairs = np.stack([self.quartets[:, :-1].ravel(), self.quartets[:, 1:].ravel()], axis=1)
        bonds, places = np.unique(pairs, axis=0, return_inverse=True)
        return bonds, places.reshape(-1, 3)


def _cross(a: Any, b: Any) -> list[np.ndarray]:
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def _dot(a: Any, b: Any) -> np.ndarray:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@dataclass(frozen=True, eq=False)
class Positions(Featurizer):
    """Coordinates of the ``chosen`` atoms after superposition. The rest keep the chains whole."""

    molecules: np.ndarray
    chosen: np.ndarray
    reference: np.ndarray

    def __call__(self, frames: Frames, findings: set[Finding]) -> np.ndarray:
        xyz, ambiguous = make_whole(frames, self.molecules)
        if ambiguous:
            findings.add(finding("periodic-images", _HALF_A_BOX_APART.format("positions")))
        return superposed(xyz.take(self.chosen, axis=1), self.reference).reshape(len(xyz), -1)


@dataclass(frozen=True, eq=False)
class Distances(Featurizer):
    """Distances within the whole complex, however wide it is."""

    molecules: np.ndarray
    pairs: np.ndarray

    def __call__(self, frames: Frames, findings: set[Finding]) -> np.ndarray:
        xyz, ambiguous = make_whole(frames, self.molecules)
        if ambiguous:
            findings.add(finding("periodic-images", _HALF_A_BOX_APART.format("distances")))
        return mdtraj.compute_distances(Frames(xyz).trajectory(), self.pairs)


@dataclass(frozen=True, eq=False)
class Contacts(Featurizer):
    """A smooth step in the shortest distance of pairs of residues, which begin at ``starts``."""

    starts: np.ndarray
    pairs: np.ndarray

    def __call__(self, frames: Frames, findings: set[Finding]) -> np.ndarray:
        contacts = np.empty((len(frames.xyz), len(self.pairs)), dtype=np.float32)
        for start in range(0, len(contacts), _FRAMES_AT_ONCE):
            rows = slice(start, start + _FRAMES_AT_ONCE)
            ratio = shortest_squared(frames.rows(rows), self.starts, self.pairs, self._batches)
            ratio /= _CONTACT_DISTANCE**2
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

    def __call__(self, frames: Frames, findings: set[Finding]) -> np.ndarray:
        if len(self.parts) == 1:
            return self.parts[0](frames, findings)
        return np.hstack([part(frames.atoms(part.atoms), findings) for part in self.parts])


@dataclass(frozen=True, eq=False)
class UserFunction(Featurizer):
    """``probe`` holds a few frames and their features, by which to know the function again."""

    function: Callable[[mdtraj.Trajectory], Any]
    topology: mdtraj.Topology
    probe: Any = None

    def gives_as_before(self, rows: slice = slice(None)) -> bool:
        """Whether these rows of the probe get the features that they had."""
        frames, before = self.probe
        now = self(frames.rows(rows).atoms(np.arange(len(self.atoms))), set())
        # The tolerances allow for single precision, and for sums in another order.
        return now.shape == before[rows].shape and np.allclose(
            now, before[rows], rtol=1e-3, atol=1e-4, equal_nan=True
        )

    def __call__(self, frames: Frames, findings: set[Finding]) -> np.ndarray:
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
