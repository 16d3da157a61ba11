"""A dense matrix from a text table, which may name its rows and columns."""

import numpy as np

from .._errors import InputError
from ._cells import is_number, is_word, option
from ._shapes import DTRAJ_REMEDY, check_dense_size
from ._table import Table, read_table


def matrix_from_text(text: str, skip_rows: int | None, decimal: str | None) -> np.ndarray:
    """Return the square block of numbers. Names are dropped only where they are plainly names."""
    table = read_table(text, skip_rows, decimal)
    width = len(table.row(-1))
    check_dense_size((len(table) - 1, width - 1))
    if skip_rows is None and _starts_with_state_names(table, width):
        table = table.under_header()
    values = table.values()
    first = int(values.shape[1] == len(table) + 1 and _has_row_names(table))
    matrix = values[:, first:]
    bad = ~np.isfinite(matrix)
    n_columns = np.count_nonzero(~bad.all(axis=0))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        if not bad[:, column].all() or len(table) in (1, n_columns):
            raise table.fault(row, column + first, "is not a finite number")
    if len(table) != matrix.shape[1] or bad.any():
        raise InputError(
            f"lines {table.numbers[0]} to {table.numbers[-1]} have {len(table)} row(s) of "
            f"{n_columns} number(s), where a square matrix is needed. Check for a lost or extra "
            "row or column; if the first row is a header, pass "
            f"{option('skip_rows', table.numbers[0])}. Save a list of entries as Matrix Market. "
            + DTRAJ_REMEDY
        )
    check_dense_size(matrix.shape)
    return np.ascontiguousarray(matrix)


def _first_column(table: Table) -> list[str]:
    return [table.row(i)[0] for i in range(len(table))]


def _counts_states(cells: list[str]) -> bool:
    """Whether the cells read 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(cells) > 1 and any(
        cells == [str(i) for i in range(start, start + len(cells))] for start in (0, 1)
    )


def _starts_with_state_names(table: Table, width: int) -> bool:
    """Whether the first row is a header that names the states by numbers."""
    top = table.row(0)
    if len(table) == width + 1:
        return len(top) == width and _counts_states(top)
    if len(table) != width or width < 3 or len(top) not in (width - 1, width):
        return False
    names = top[1 - width :]
    if len(top) == width and is_number(top[0]):
        if _counts_states(names) and names == _first_column(table)[1:]:
            line = table.numbers[0]
            raise InputError(
                f"line {line} and the first column may number the states. If they do, pass "
                f"{option('skip_rows', line)}; if they are data, {option('skip_rows', line - 1)}."
            )
        return False
    side = _first_column(table)[1:]
    if len(set(names)) == len(names) and sorted(names) == sorted(side):
        return True
    blank_corner = len(top) == width and not top[0]
    return blank_corner and _counts_states(names) and all(map(is_word, side))


def _has_row_names(table: Table) -> bool:
    side, top = _first_column(table), table.header[-len(table) :]
    if sorted(side) == sorted(top):
        if side != top:
            raise InputError(
                f"line {table.numbers[0]} on: the rows name the states in another order than the "
                "header does. Sort rows and columns alike."
            )
        return True
    return all(map(is_word, side)) or _counts_states(side)
