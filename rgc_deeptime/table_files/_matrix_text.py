"""A matrix from a text table, which may name its rows and columns."""

import numpy as np
from scipy import sparse

from .._errors import InputError
from .._findings import Finding, finding
from ._cells import is_number, is_word, option
from ._matrix_entries import has_entry_header, listed_entries, matrix_from_entries, refuse_size_line
from ._matrix_names import state_names
from ._matrix_shapes import DTRAJ_REMEDY, check_dense_size
from ._state_names import counts_states
from ._text_table import TextTable, data_lines, find_table


def matrix_from_text(
    text: str, skip_rows: int | None, decimal: str | None, findings: list[Finding]
) -> tuple[np.ndarray | sparse.csr_array, list[str] | None]:
    """Return the matrix of a square table or of a list of entries, and any names of states."""
    table = find_table(text, *data_lines(text, skip_rows), skip_rows, decimal)
    above = "".join(_lines_above(text, table)[-1:])
    declared = has_entry_header(above)
    entries = listed_entries(table, declared)
    if entries is None:
        return _square(text, table, skip_rows, findings)
    if not declared and _is_square(table):
        all_are_left = len(np.unique(entries.pairs[:, 0])) == len(entries.names)
        if all_are_left and entries.first_repeat() is None and not table.header:
            message = (
                "The table was read as a square matrix, but it could be a list of entries. If it "
                "is, put the header 'i j value' above it; if not, name its rows or columns."
            )
            findings.append(finding("labels-ambiguous", message))
        return _square(text, table, skip_rows, findings)
    if skip_rows is None:
        refuse_size_line(table)
    return matrix_from_entries(table, entries, above, findings)


def _lines_above(text: str, table: TextTable) -> list[str]:
    return text.split("\n", table.numbers[0] - 1)[:-1]


def _is_square(table: TextTable) -> bool:
    """Whether a table of three columns is a square one, perhaps with numbers for names."""
    if len(table) == 2:
        return _has_row_names(table)
    return len(table) == 3 or _starts_with_state_names(table, 3)


def _square(
    text: str, table: TextTable, skip_rows: int | None, findings: list[Finding]
) -> tuple[np.ndarray, list[str] | None]:
    """The square block of numbers, with its columns in the rows' order, and any names."""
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
            f"{option('skip_rows', table.numbers[0])}. A list of entries needs three columns, "
            "under the header 'i j value'. " + DTRAJ_REMEDY
        )
    check_dense_size(matrix.shape)
    above = _lines_above(text, table)
    names, order = state_names(table, table.column(0) if first else None, above, findings)
    return np.ascontiguousarray(matrix if order is None else matrix[:, order]), names


def _starts_with_state_names(table: TextTable, width: int) -> bool:
    """Whether the first row is a header that names the states by numbers."""
    top = table.row(0)
    if len(table) == width + 1:
        return len(top) == width and counts_states(top)
    if len(table) != width or width < 3 or len(top) not in (width - 1, width):
        return False
    names = top[1 - width :]
    if len(top) == width and is_number(top[0]):
        if counts_states(names) and names == table.column(0)[1:]:
            line = table.numbers[0]
            raise InputError(
                f"line {line} and the first column may number the states. If they do, pass "
                f"{option('skip_rows', line)}; if they are data, {option('skip_rows', line - 1)}."
            )
        return False
    side = table.column(0)[1:]
    if len(set(names)) == len(names) and sorted(names) == sorted(side):
        return True
    corner = len(top) == width and (not top[0] or is_word(top[0]))
    if corner and 2 * len(set(names) & set(side)) > len(side) and not is_word(side[0]):
        return True  # They were meant to match, and the error will say where they do not.
    return corner and not top[0] and counts_states(names) and all(map(is_word, side))


def _has_row_names(table: TextTable) -> bool:
    side, top = table.column(0), table.header[-len(table) :]
    if 2 * len(set(side) & set(top)) > len(side) or sorted(side) == sorted(top):
        return True
    return all(map(is_word, side)) or counts_states(side)
