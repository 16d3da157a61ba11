"""The arrays of SciPy's sparse ``.npz``, checked before compiled code indexes with them."""

import numpy as np
from scipy import sparse

from .._errors import InputError
from ._matrix_shapes import check_real, check_square


def is_sparse_archive(arrays: dict[str, np.ndarray]) -> bool:
    """Whether ``scipy.sparse.save_npz`` wrote these arrays."""
    return {"format", "shape", "data"} <= arrays.keys()


def sparse_from_arrays(arrays: dict[str, np.ndarray]) -> sparse.csr_array:
    """Assemble the matrix. Unlike ``scipy.sparse.load_npz``, this checks every index."""
    check_real(arrays["data"])
    try:
        shape = tuple(_integers(arrays["shape"]).tolist())
        check_square(shape, dense=False)
        matrix = sparse.csr_array(_assemble(arrays, shape))
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        raise InputError(
            f"is not a valid sparse matrix ({error}). Write it again with scipy.sparse.save_npz."
        ) from None
    matrix.sum_duplicates()
    return matrix


def _assemble(arrays: dict[str, np.ndarray], shape: tuple[int, ...]) -> sparse.sparray:
    form = arrays["format"].astype(str).item()
    data = arrays["data"].astype(np.float64)
    if form == "coo":
        indices = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return sparse.coo_array((data, tuple(map(_integers, indices))), shape=shape)
    if form == "dia":
        offsets = _integers(arrays["offsets"])
        if np.any((offsets > shape[0]) | (offsets < -shape[0])):
            raise ValueError("a diagonal lies outside the matrix")
        return sparse.dia_array((data, offsets), shape=shape)
    build = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[form]
    indices, pointers = _integers(arrays["indices"]), _integers(arrays["indptr"])
    if pointers[-1] != len(data) or np.any(pointers[1:] < pointers[:-1]):
        raise ValueError("its index pointers do not match its entries")
    if form == "bsr" and any(shape[0] % side for side in data.shape[1:]):
        raise ValueError("its blocks do not tile it")
    matrix = build((data, indices, pointers), shape=shape)
    matrix.check_format(full_check=True)
    return matrix


def _integers(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "iu" or array.ndim != 1:
        raise ValueError("its shape and indices must be lists of integers")
    return array.astype(np.int64)
