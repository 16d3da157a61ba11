"""A block of coordinates without a topology, which is cheap to slice and to send."""

from typing import Any, NamedTuple

import mdtraj
import numpy as np

from ._boxes import box_of

_NO_PAIRS = np.empty((0, 2), dtype=int)
# So many atoms never agree by chance, and a few of them may be wrapped into another image.
_MARKERS = 12


class Frames(NamedTuple):
    """Coordinates (T, n_atoms, 3) and box vectors (T, 3, 3) in nm, times in ps, and MD steps."""

    xyz: np.ndarray
    box: np.ndarray | None = None
    time: np.ndarray | None = None
    step: np.ndarray | None = None

    @classmethod
    def of(cls, trajectory: mdtraj.Trajectory) -> "Frames":
        # mdtraj numbers the frames with integers where a file has no times.
        time = trajectory.time if trajectory.time.dtype.kind == "f" else None
        box = box_of(trajectory.unitcell_lengths, trajectory.unitcell_angles)
        return cls(trajectory.xyz, box, time).without_dummy_box()

    @classmethod
    def joined(cls, chunks: list["Frames"]) -> "Frames":
        """Chunks of one input as one."""
        parts: Any = zip(*chunks, strict=True)
        return cls(*(None if each[0] is None else np.concatenate(each) for each in parts))  # type: ignore[arg-type]

    def without_dummy_box(self) -> "Frames":
        """Programs write a box of 0 or 1 Å where there is none."""
        if self.box is not None and np.any(np.linalg.norm(self.box, axis=2) < 0.11):
            return self._replace(box=None)
        return self

    def rows(self, rows: Any) -> "Frames":
        return Frames(self.xyz[rows], *(None if part is None else part[rows] for part in self[1:]))

    def atoms(self, atoms: np.ndarray) -> "Frames":
        """These atoms, with coordinates that are a copy."""
        return self._replace(xyz=self.xyz.take(atoms, axis=1))

    def trajectory(self, topology: mdtraj.Topology | None = None) -> mdtraj.Trajectory:
        time = None if self.time is None else self.time.copy()
        trajectory = mdtraj.Trajectory(self.xyz, topology, time=time)
        trajectory.unitcell_vectors = self.box
        return trajectory


class Hints(NamedTuple):
    """What the topology tells a reader: the box angles, and the backbone's bonds and links."""

    n_atoms: int
    angles: np.ndarray | None = None
    bonds: np.ndarray = _NO_PAIRS
    links: np.ndarray = _NO_PAIRS

    @property
    def markers(self) -> np.ndarray:
        """A few atoms by which to compare frames. Solvent would hide a change of the solute."""
        backbone = np.union1d(self.bonds, self.links)
        atoms = backbone if len(backbone) >= _MARKERS else np.arange(self.n_atoms)
        return np.unique(atoms[np.linspace(0, len(atoms) - 1, _MARKERS).astype(int)])
