"""Discrete trajectories from text."""

import re

import numpy as np

from .._errors import InputError
from ._cells import ask_decimal, is_number, may_be_thousands, option, quoted
from ._labels import (
    MATRIX_REMEDY,
    NOT_A_LABEL,
    Choice,
    Columns,
    first_bad_label,
    first_uneven_step,
    refuse_times,
    rises,
)
from ._market import is_matrix_market
from ._plain import read_plain_labels
from ._table import Table, read_table

_ROWS_REMEDY = f" If each line is a trajectory, pass {option('layout', 'rows')}."
_EXPONENT_FORM = re.compile(r"[0-9][.,]([0-9]+)[eEdD]\+?0*([0-9]{1,2})")


def dtrajs_from_text(
    text: str, choice: Choice, skip_rows: int | None, decimal: str | None, doubts: list[str]
) -> dict[str, np.ndarray]:
    """Return the trajectories by origin, and append any reason for doubt to ``doubts``."""
    if is_matrix_market(text):
        raise InputError(f"line 1 announces a Matrix Market matrix: {MATRIX_REMEDY}.")
    if choice == Choice() and skip_rows is None and (plain := read_plain_labels(text)):
        labels, line = plain
        refuse_times(labels, f"line {line}", f"If they are labels, pass {option('column', 1)}.")
        _doubt_first_label(labels, line, doubts)
        return {"": labels}
    table = read_table(text, skip_rows, decimal)
    if skip_rows is None:
        table = _without_pandas_header(table)
    one_line = len(table) == 1 and len(table.header) != len(table.row(0))
    if choice.layout == "rows" or (one_line and choice == Choice()):
        rows = {f"line{n}": _row(table.rows(i, i + 1)) for i, n in enumerate(table.numbers)}
        if choice.layout is None:
            (labels,) = rows.values()
            refuse_times(labels, f"line {table.numbers[0]}", _ROWS_REMEDY.strip())
        return rows
    dtrajs = _columns(table, choice, doubts)
    if skip_rows is None and not table.header and len(table.row(0)) == 1:
        _doubt_first_label(next(iter(dtrajs.values())), table.numbers[0], doubts)
    return dtrajs


def _row(table: Table) -> np.ndarray:
    values = table.values()[0]
    if (bad := first_bad_label(values)) is not None:
        raise table.fault(0, bad, NOT_A_LABEL)
    return values.astype(np.int64)


def _columns(table: Table, choice: Choice, doubts: list[str]) -> dict[str, np.ndarray]:
    values = table.values(_ROWS_REMEDY)
    width = values.shape[1]
    names = table.header if len(table.header) == width else []
    if len(table.header) == width - 1 > 0:  # R gives the column of row names no heading.
        names = ["", *table.header]
    named = frozenset(c for c in range(width) if _holds_names(table, values, c))
    where = f"line {table.numbers[0]}"
    if choice.column is None and width > 1:
        for column in range(width):
            if (missing := ~np.isfinite(values[:, column])).any() and not missing.all():
                raise table.fault(int(missing.argmax()), column, "is not a number")
    if choice.column is None and width == 1 < len(table.header) and rises(values[:, 0]):
        raise InputError(
            f"{where}: the header names {len(table.header)} columns, but there is one, and it "
            f"rises like times. If it holds labels, pass {option('column', 1)}."
        )
    chosen = Columns(values, where, names, named).choose(choice)
    distinct = all(names) and len(set(names)) == width
    dtrajs = {}
    for column in chosen:
        if (bad := first_bad_label(values[:, column])) is not None:
            raise table.fault(bad, column, NOT_A_LABEL)
        labels = values[:, column].astype(np.int64)
        if choice.column is None:
            refuse_times(labels, where, f"If they are labels, pass {option('column', column + 1)}.")
        _check_spelling(table, column, labels, doubts)
        dtrajs[names[column] if distinct else f"column{column + 1}"] = labels
    could_be_decimals = width == 2 and table.delimiter == "," and not (names or table.decimal)
    if could_be_decimals and choice == Choice() and not labels.any():
        raise ask_decimal(table.numbers[0], table.lines[0])
    for column in range(min(chosen[0], 3)):
        if (row := first_uneven_step(values[:, column])) is not None:
            doubts.append(
                f"line {table.numbers[row]}: the times in column {column + 1} jump, repeat or "
                "start again, but frames are taken as evenly spaced. Put each run in its own file."
            )
            break
    return dtrajs


def _holds_names(table: Table, values: np.ndarray, column: int) -> bool:
    """Whether a column is text that differs in every row. Repeated text could name runs."""
    if not np.isnan(values[:, column]).all():
        return False
    return len({table.row(i)[column] for i in range(len(table))}) == len(table)


def _without_pandas_header(table: Table) -> Table:
    """Deal with the header that pandas makes of column numbers: ``,0`` or ``0`` or ``0,1``."""
    if len(table) < 2 or len(table.header) == len(table.row(0)):
        return table
    first, second = table.row(0), table.row(1)
    counter = [str(i) for i in range(len(first))]
    if len(first) > 1 and first == ["", *counter[:-1]] and second[0] == "0":
        return table.under_header()
    if first != counter or len(second) != len(first):
        return table
    below = table.rows(1, 50)
    last = [below.row(i)[-1] for i in range(len(below))]
    suspect = all(is_number(cell) and not cell.lstrip("+-").isdigit() for cell in last)
    if len(first) > 1 and not suspect:
        times = table.rows(0, 3).values(_ROWS_REMEDY)[:, 0]
        suspect = not (rises(times) and np.isclose(times[-1], times[1] * (len(times) - 1)))
    if suspect:
        line = table.numbers[0]
        raise InputError(f"line {line}: {quoted(table.lines[0])} {_header_or_data(line)}")
    return table


def _doubt_first_label(labels: np.ndarray, line: int, doubts: list[str]) -> None:
    """Doubt a first label that never recurs, if it is pandas' ``0`` or the number of frames."""
    first, rest = labels[0], labels[1:]
    if len(rest) > 1 and (0 not in rest if first == 0 else first == len(rest) > rest.max()):
        doubts.append(
            f"line {line}: {first} was read as a state, but never recurs and "
            + _header_or_data(line)
        )


def _header_or_data(line: int) -> str:
    return (
        f"may be a header. If it is, pass {option('skip_rows', line)}; "
        f"if it is data, pass {option('skip_rows', line - 1)}."
    )


def _check_spelling(table: Table, column: int, labels: np.ndarray, doubts: list[str]) -> None:
    """Catch labels that were changed by the way they were written, such as 1.000 or 1.23e+04."""
    rows = np.unique(labels, return_index=True)[1]
    cells = {table.row(row)[column]: table.numbers[row] for row in rows}
    mixed = table.decimal is None and any(cell.isdigit() for cell in cells)
    for cell, line in cells.items():
        if mixed and may_be_thousands(cell):
            raise ask_decimal(line, cell)
        if (form := _EXPONENT_FORM.fullmatch(cell)) and int(form[2]) > len(form[1]):
            doubts.append(
                f"line {line}: {quoted(cell)} has too few digits to tell neighbouring labels "
                "apart, so states may have merged. Write labels as integers."
            )
            return
