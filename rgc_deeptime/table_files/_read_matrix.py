"""Read a square matrix from a file in any supported form."""

import os
from dataclasses import replace

import numpy as np
from scipy import sparse

from .._errors import InputError
from .._findings import Finding, announced
from ._cells import option
from ._decoding import read_text
from ._matrix_market import is_matrix_market, read_matrix_market
from ._matrix_shapes import check_dense_size, check_real, check_square
from ._matrix_text import matrix_from_text
from ._numpy_files import listed, read_arrays
from ._opening import FilePath, opened
from ._sparse_npz import is_sparse_archive, sparse_from_arrays
from ._text_table import check_text_options


def read_matrix(
    path: FilePath,
    *,
    key: str | None = None,
    skip_rows: int | None = None,
    decimal: str | None = None,
) -> np.ndarray | sparse.csr_array:
    """Read a count, transition or rate matrix from text, Matrix Market, ``.npy`` or ``.npz``.

    The format is told from the content, and the file may be compressed with gzip, bzip2 or xz.
    An ordinary file needs no option. For an ambiguous one, the error names the option to pass.

    Parameters
    ----------
    path : str or path-like
        The file.
    key : str, optional
        For an ``.npz`` of several arrays, the one to read.
    skip_rows : int, optional
        For a text table, the number of lines above the data. By default, titles and headers are
        detected.
    decimal : {".", ","}, optional
        For text, the decimal mark. By default, it is detected.

    Returns
    -------
    ndarray or scipy.sparse.csr_array of float64, shape (n_states, n_states)
        Sparse if the file is. States come in the order of the rows, and columns with names are
        matched to the rows by name. Sums are not checked.

    Raises
    ------
    InputError
        If the file is unreadable, damaged, ambiguous or too large, or is not a square matrix.
    """
    with announced() as findings:
        return read_named_matrix(path, findings, key=key, skip_rows=skip_rows, decimal=decimal)[0]


def read_named_matrix(
    path: FilePath,
    findings: list[Finding],
    *,
    key: str | None = None,
    skip_rows: int | None = None,
    decimal: str | None = None,
) -> tuple[np.ndarray | sparse.csr_array, list[str] | None]:
    """Like :func:`read_matrix`, with the names of the states unless they are just 0, 1, 2, ..."""
    check_text_options(key, skip_rows, decimal)
    in_text: list[Finding] = []
    with opened(path) as stream:
        arrays = read_arrays(stream, key, check_dense_size)
        if arrays is not None:
            return _from_arrays(arrays), None
        text = read_text(stream)
        if is_matrix_market(text):
            return read_matrix_market(text, decimal), None
        named = matrix_from_text(text, skip_rows, decimal, in_text)
    for found in in_text:
        findings.append(replace(found, message=f"{os.fspath(path)}: {found.message}"))
    return named


def _from_arrays(arrays: dict[str, np.ndarray]) -> np.ndarray | sparse.csr_array:
    if is_sparse_archive(arrays):
        return sparse_from_arrays(arrays)
    if not arrays:
        raise InputError("holds no arrays. Write the matrix with numpy.save.")
    if "format_version" in arrays:
        raise InputError("is a saved model, not a matrix. Open it with rgc_deeptime.load.")
    if len(arrays) > 1:
        likely = max(arrays, key=lambda name: arrays[name].ndim == 2)
        raise InputError(
            f"holds the arrays {listed(list(arrays))}. "
            f"Name the matrix, as in {option('key', likely)}."
        )
    (matrix,) = arrays.values()
    check_real(matrix)
    check_square(matrix.shape, dense=True)
    return np.ascontiguousarray(matrix, dtype=np.float64)
