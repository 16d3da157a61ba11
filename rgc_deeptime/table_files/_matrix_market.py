"""Matrix Market files. ``scipy.io.mmread`` is not used: it reads ``1.0D-03`` as 1."""

import re

import numpy as np
from scipy import sparse

from .._errors import InputError
from ._cells import quoted
from ._decoding import content_lines
from ._matrix_shapes import check_square
from ._text_table import TextTable

_BANNER = re.compile(r"\s*%%?MatrixMarket\b(.*)", re.I)
_SUPPORTED = re.compile(r"matrix (coordinate|array) (?:real|double|\S*integer) (general|symmetric)")


def is_matrix_market(text: str) -> bool:
    """Whether the text begins with the Matrix Market banner."""
    return bool(_BANNER.match(text))


def read_matrix_market(text: str, decimal: str | None) -> np.ndarray | sparse.csr_array:
    """Return a sparse matrix for the coordinate form, and a dense one for the array form."""
    banner = _BANNER.match(text)
    kind = " ".join(banner[1].lower().split()) if banner else ""
    if not (supported := _SUPPORTED.fullmatch(kind)):
        raise InputError(
            f"line 1: the Matrix Market type {quoted(kind)} is not supported. "
            "Write a real or integer matrix, general or symmetric."
        )
    dense, symmetric = supported[1] == "array", supported[2] == "symmetric"
    table = TextTable(*content_lines(text), decimal=decimal)
    n_states, n_entries = _read_size(table, dense, symmetric)
    entries = table.rows(1)
    if len(entries) != n_entries:
        raise InputError(
            f"line {table.numbers[0]} announces {n_entries:,} entries, but {len(entries):,} "
            "follow. Copy or write the file again."
        )
    values = _read_entries(entries, 1 if dense else 3, n_states)
    if not dense:
        return _from_coordinates(values, n_states, symmetric)
    if not symmetric:
        return values.reshape(n_states, n_states).T.copy()
    matrix = np.zeros((n_states, n_states))
    rows, columns = np.triu_indices(n_states)
    matrix[rows, columns] = matrix[columns, rows] = values[:, 0]
    return matrix


def _read_size(table: TextTable, dense: bool, symmetric: bool) -> tuple[int, int]:
    cells = table.row(0) if len(table) else []
    if len(cells) != (2 if dense else 3) or not all(re.fullmatch("[0-9]{1,18}", c) for c in cells):
        raise InputError(
            f"line {table.numbers[0] if cells else 2} should give the numbers of rows and columns"
            f"{'' if dense else ' and entries'}. Copy or write the file again."
        )
    sizes = tuple(map(int, cells))
    check_square(sizes[:2], dense=dense)
    n = sizes[0]
    if not dense:
        return n, sizes[2]
    return n, n * (n + 1) // 2 if symmetric else n * n


def _read_entries(table: TextTable, width: int, n_states: int) -> np.ndarray:
    values = table.values() if len(table) else np.empty((0, width))
    if values.shape[1] != width:
        raise InputError(f"line {table.numbers[0]} should have {width} number(s). Correct it.")
    bad = ~np.isfinite(values)
    indices = values[:, :-1]
    bad[:, :-1] |= (indices < 1) | (indices > n_states) | (indices != np.floor(indices))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        expected = "a finite number" if column == width - 1 else f"an index from 1 to {n_states}"
        raise table.rows(row, row + 1).fault(0, column, f"is not {expected}")
    return values


def _from_coordinates(values: np.ndarray, n_states: int, symmetric: bool) -> sparse.csr_array:
    rows, columns = values[:, :2].T.astype(np.int64) - 1
    matrix = sparse.csr_array((values[:, 2], (rows, columns)), shape=(n_states, n_states))
    if not symmetric:
        return matrix
    if np.any(rows < columns) and np.any(rows > columns):
        raise InputError(
            "line 1 says 'symmetric', but there are entries on both sides of the diagonal. "
            "Keep one triangle, or change the word to 'general'."
        )
    return sparse.csr_array(matrix + sparse.tril(matrix, -1).T + sparse.triu(matrix, 1).T)
