"""Least-squares superposition. mdtraj's leaves a frame unturned if it needs half a turn."""

from typing import Any

import numpy as np


def superposed(xyz: np.ndarray, reference: np.ndarray, anchors: Any = slice(None)) -> np.ndarray:
    """Frames (T, n, 3), each moved so that its ``anchors`` best fit ``reference`` (k, 3).

    This is the method of W. Kabsch, Acta Cryst. A32, 922 (1976).
    """
    middle = reference.mean(axis=0, dtype=float)
    xyz = xyz.astype(float)
    xyz -= np.full((1, len(reference)), 1 / len(reference)) @ xyz[:, anchors]
    left, _, right = np.linalg.svd(xyz[:, anchors].transpose(0, 2, 1) @ (reference - middle))
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    return (xyz @ (left @ right) + middle).astype(np.float32)
