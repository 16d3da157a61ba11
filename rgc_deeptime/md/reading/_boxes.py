"""Box vectors from each of the ways in which programs record a periodic cell."""

from pathlib import Path

import mdtraj
import numpy as np

_LOWER_TRIANGLE = np.array([[0, 1, 3], [1, 2, 4], [3, 4, 5]])
_BORROWED_DCD_VERSION = 24
"""What NAMD, OpenMM, LAMMPS and VMD put in a DCD header, where CHARMM puts its own version."""

_USUAL_ANGLES = np.array([60, 90, 109.4712, 120])
_USUAL_SLANTS = np.append(_USUAL_ANGLES, np.cos(np.radians(_USUAL_ANGLES)))


def box_of(lengths: np.ndarray | None, angles: np.ndarray | None) -> np.ndarray | None:
    """Box vectors, or None where a file has no box or a box of zeros."""
    if lengths is None or np.any(lengths <= 0):
        return None
    if angles is None or not np.all(angles):
        angles = np.full_like(lengths, 90)
    angles = np.broadcast_to(angles, lengths.shape)
    vectors = mdtraj.utils.lengths_and_angles_to_box_vectors(*lengths.T, *angles.T)
    return np.stack(vectors, axis=1).astype(np.float32)


def angles_of_box(box: np.ndarray | None) -> np.ndarray | None:
    """α, β and γ of the first box, in degrees."""
    if box is None or not (lengths := np.linalg.norm(box[0], axis=1)).all():
        return None
    directions = box[0].astype(float) / lengths[:, None]
    return np.degrees(np.arccos(np.clip(directions @ directions.T, -1, 1)[[1, 0, 0], [2, 2, 1]]))


def amber_angles(path: str) -> np.ndarray | None:
    """From a prmtop file, which records β alone."""
    with Path(path).open("rb") as file:
        for line in file:
            if line.split()[:2] == [b"%FLAG", b"BOX_DIMENSIONS"]:
                beta = float(next(row for row in file if not row.startswith(b"%")).split()[0])
                if abs(beta - 109.47) < 0.05:  # a truncated octahedron
                    return np.full(3, beta)
                return np.array([60.0, 90, 60] if abs(beta - 60) < 0.05 else [90, beta, 90])
    return None


def shape_matrices(records: np.ndarray) -> np.ndarray:
    """CHARMM's symmetric box vectors, from cell records of shape (T, 6)."""
    return records[:, _LOWER_TRIANGLE]


def is_shape_matrix(record: np.ndarray, version: int) -> bool:
    """Whether a DCD cell record is CHARMM's, as opposed to lengths with angles or their cosines."""
    shape, slants = shape_matrices(record[None]), record[[4, 3, 1]]
    usual = np.isclose(slants[:, None], _USUAL_SLANTS, rtol=1e-4, atol=1e-4).any(axis=1).all()
    if usual or not (np.isfinite(record).all() and np.linalg.eigvalsh(shape).min() > 0):
        return False
    as_angles = np.abs(slants).max() <= 1 or _is_plausible(slants)
    if as_angles:
        return version > _BORROWED_DCD_VERSION and _is_plausible(angles_of_box(shape))
    return True if slants.min() < 0 else _is_plausible(angles_of_box(shape))


def _is_plausible(angles: np.ndarray | None) -> bool:
    return angles is not None and bool(np.all(np.abs(angles - 90) < 55))
