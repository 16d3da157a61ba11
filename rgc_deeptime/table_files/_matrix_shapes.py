"""What a matrix from any format must be: real, square and within the limits."""

import numpy as np

from .._errors import InputError
from .._limits import MAX_DENSE_STATES, MAX_SPARSE_STATES

DTRAJ_REMEDY = "If it is a trajectory, use read_dtrajs (--kind dtraj)."


def check_real(array: np.ndarray) -> None:
    """Refuse entries that float64 cannot stand for."""
    if array.dtype.kind not in "biuf":
        raise InputError(f"the matrix has entries of type {array.dtype}. Save it as real numbers.")


def check_dense_size(shape: tuple[int, ...]) -> None:
    """Refuse a dense matrix past the limit."""
    if len(shape) == 2 and min(shape) > MAX_DENSE_STATES:
        raise InputError(
            f"a dense matrix of {min(shape):,} states is over the limit of {MAX_DENSE_STATES:,}. "
            "Save it in sparse form, with scipy.sparse.save_npz."
        )


def check_square(shape: tuple[int, ...], *, dense: bool) -> None:
    """Refuse a shape that is not square, or is past the limit."""
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 1:
        raise InputError(f"has shape {shape}, where a square matrix is needed. {DTRAJ_REMEDY}")
    if dense:
        check_dense_size(shape)
    elif shape[0] > MAX_SPARSE_STATES:
        raise InputError(
            f"claims {shape[0]:,} states, over the limit of {MAX_SPARSE_STATES:,}. "
            "Number the visited states consecutively and save the matrix again."
        )
