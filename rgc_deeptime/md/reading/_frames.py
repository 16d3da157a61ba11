"""A block of coordinates without a topology, which is cheap to slice and to send."""

from typing import Any, NamedTuple

import mdtraj
import numpy as np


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


def box_of(lengths: np.ndarray | None, angles: np.ndarray | None) -> np.ndarray | None:
    """Box vectors, or None where a file has no box or a box of zeros."""
    if lengths is None or np.any(lengths <= 0):
        return None
    if angles is None or not np.all(angles):
        angles = np.full_like(lengths, 90)
    vectors = mdtraj.utils.lengths_and_angles_to_box_vectors(*lengths.T, *angles.T)
    return np.stack(vectors, axis=1).astype(np.float32)
