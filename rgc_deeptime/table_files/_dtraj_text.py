"""Discrete trajectories from text."""

import re
from functools import partial

import numpy as np

from .._errors import InputError
from .._findings import Finding, finding
from ._cells import ask_decimal, is_number, may_be_thousands, option, quoted
from ._decoding import content_lines
from ._headings import Heading, comments_above, header_line, heading_of, lines_like
from ._label_columns import (
    LABEL_NAME,
    MATRIX_REMEDY,
    NOT_A_LABEL,
    Choice,
    Labels,
    LabelTable,
    first_bad_label,
    refuse_times,
    rises,
)
from ._matrix_market import is_matrix_market
from ._programs import bias_columns, biased_run, program_of, under_first_header
from ._text_table import SAMPLE_LINES, TextTable, below_skipped, data_lines, find_table
from ._words import are_words, refuse_name_list, table_of_words, word_labels

_ROWS_REMEDY = f" If each line is a trajectory, pass {option('layout', 'rows')}."
_TOP_COMMENTS = re.compile(r"(?:[#%@].*\n|\n){0,10000}")
# A larger label is refused in any other form of text, whose cells are read as floats.
_EXACT_IN_A_DOUBLE = 2**53
_EXPONENT_FORM = re.compile(r"[0-9][.,]([0-9]+)[eEdD]\+?0*([0-9]{1,2})")


def dtrajs_from_text(
    text: str,
    choice: Choice,
    skip_rows: int | None,
    decimal: str | None,
    findings: list[Finding],
) -> dict[str, Labels]:
    """Return the trajectories by origin."""
    if is_matrix_market(text):
        raise InputError(f"line 1 announces a Matrix Market matrix: {MATRIX_REMEDY}.")
    if choice == Choice() and skip_rows is None and (plain := _plain_labels(text)):
        labels, line = plain
        refuse_times(labels, f"line {line}", f"If they are labels, pass {option('column', 1)}.")
        _check_first_label(labels, line, findings)
        return {"": Labels(labels)}
    table = _table(text, choice, skip_rows, decimal)
    one_line = len(table) == 1 and len(table.header) != len(table.row(0))
    if choice.layout == "rows" or (one_line and choice == Choice()):
        rows = {f"line{n}": _row(table.rows(i, i + 1)) for i, n in enumerate(table.numbers)}
        if choice.layout is None:
            (labels,) = rows.values()
            refuse = refuse_name_list if labels.dtype.kind == "U" else refuse_times
            refuse(labels, f"line {table.numbers[0]}", _ROWS_REMEDY.strip())
        if skip_rows is None and not table.header:
            _check_first_line(list(rows.values()), table.numbers[0], findings)
        return {key: Labels(row) for key, row in rows.items()}
    dtrajs = _columns(text, table, choice, findings)
    series = [each.values for each in dtrajs.values()]
    labels = series[0]
    if skip_rows is None and labels.dtype.kind == "U" and set(table.header) & set(labels.tolist()):
        line = table.numbers[0]
        message = (
            f"the line above line {line} was left out as a header, but it names a state. If it is "
            f"data, correct it; if not, pass {option('skip_rows', line - 1)}."
        )
        findings.append(finding("layout-guessed", message))
    if skip_rows is None and not table.header:
        if labels.dtype.kind == "U":
            _check_first_words(table, series, findings)
        elif len(table.row(0)) == 1:
            _check_first_label(labels, table.numbers[0], findings)
    return dtrajs


def _plain_labels(text: str) -> tuple[np.ndarray, int] | None:
    """The fast path for the commonest file: comments, then one integer on each line.

    Return the labels and the number of their first line, or None for any other form.
    """
    top = _TOP_COMMENTS.match(text)
    start = top.end() if top else 0
    data = b"\n" + text[start:].encode()
    signs = data.translate(None, b"0123456789\n")
    # NumPy would read "1-1" as two numbers, so every other character must be a label's sign.
    if (signs and len(signs) != data.count(b"\n-1")) or content_lines(text[:start])[0]:
        return None
    labels = np.fromstring(data, np.int64, sep="\n") if data.strip() else np.empty(0)
    if not len(labels) or labels.min() < -1 or labels.max() >= _EXACT_IN_A_DOUBLE:
        return None
    return labels, text.count("\n", 0, start) + 1


def _table(text: str, choice: Choice, skip_rows: int | None, decimal: str | None) -> TextTable:
    lines, numbers = data_lines(text, skip_rows)
    table = table_of_words(
        lines, numbers, decimal, choice.layout is None and choice.column in (None, 1)
    )
    if table is None:
        table = find_table(text, lines, numbers, skip_rows, decimal)
        return _without_pandas_header(table) if skip_rows is None else table
    if skip_rows is not None:
        return below_skipped(table, text, skip_rows)
    top = table.row(0)
    headed = choice.column in top or top == [str(i) for i in range(len(top))]
    return table.under_header() if headed and len(table) > 1 else table


def _row(table: TextTable) -> np.ndarray:
    values = table.values()[0]
    if are_words(partial(table.row, 0), values):
        return word_labels(table.row(0), values, partial(table.fault, 0))
    if (bad := first_bad_label(values)) is not None:
        raise table.fault(0, bad, NOT_A_LABEL)
    return values.astype(np.int64)


def _columns(
    text: str, table: TextTable, choice: Choice, findings: list[Finding]
) -> dict[str, Labels]:
    comments = comments_above(text, table.numbers[0])
    program = program_of(comments)
    if len(uniform := under_first_header(text, program)) < len(text):
        line = uniform.count("\n") + 1
        raise InputError(f"line {line} names other columns than the first header. Split the file.")
    if _header_is_no_row(table):
        table = table.without(list(filter(header_line, content_lines(comments)[0])))
    values = table.values(_ROWS_REMEDY)
    width = values.shape[1]
    names = table.header if len(table.header) == width else []
    if len(table.header) == width - 1 > 0:  # R gives the column of row names no heading.
        names = ["", *table.header]
    named = frozenset(c for c in range(width) if _holds_names(table, values, c))
    worded = {c for c in range(width) if are_words(partial(table.column, c), values[:, c])}
    where = f"line {table.numbers[0]}"
    if choice.column is None and width > 1:
        for column in sorted(set(range(width)) - worded):
            if (missing := ~np.isfinite(values[:, column])).any() and not missing.all():
                raise table.fault(int(missing.argmax()), column, "is not a number")
    if choice.column is None and width == 1 < len(table.header) and rises(values[:, 0]):
        raise InputError(
            f"{where}: the header names {len(table.header)} columns, but there is one, and it "
            f"rises like times. If it holds labels, pass {option('column', 1)}."
        )
    heading = heading_of(comments, table, values[:SAMPLE_LINES], program, table.lines[0])
    runs = _runs(text, comments, table, heading)
    columns = LabelTable(values, where, names, named, heading, runs)
    chosen = columns.choose(choice)
    biases = bias_columns(heading.names, program)
    if felt := [name for name in biases if values[:, heading.names.index(name)].any()]:
        findings.append(biased_run(felt[0]))
    distinct = all(names) and len(set(names)) == width
    dtrajs = {}
    for column in chosen:
        if column in worded:
            labels = _words(table, column, values[:, column])
        elif (bad := first_bad_label(values[:, column])) is not None:
            raise table.fault(bad, column, NOT_A_LABEL)
        else:
            labels = values[:, column].astype(np.int64)
            _check_spelling(table, column, labels, findings)
        if choice.column is None:
            refuse = refuse_name_list if column in worded else refuse_times
            refuse(labels, where, f"If they are labels, pass {option('column', column + 1)}.")
        dtrajs[names[column] if distinct else f"column{column + 1}"] = labels
    could_be_decimals = width == 2 and table.delimiter == "," and not (names or table.decimal)
    if could_be_decimals and choice == Choice() and not worded and not labels.any():
        raise ask_decimal(table.numbers[0], table.lines[0])
    return dict(zip(dtrajs, columns.labelled(chosen, list(dtrajs.values())), strict=True))


def _header_is_no_row(table: TextTable) -> bool:
    """Whether it has several words, above numbers. If not, a line like it could hold labels."""
    above_numbers = any(is_number(cell) and cell != "-1" for cell in table.row(0))
    return len(table.header) > 1 and above_numbers and not any(map(is_number, table.header))


def _runs(text: str, comments: str, table: TextTable, heading: Heading) -> np.ndarray | None:
    """The run of each row, by a column of runs or, without times, by where the header recurs."""
    if heading.run_column is not None:
        return np.array(table.column(heading.run_column))
    if heading.counters:
        return None
    headers = np.setdiff1d(lines_like(header_line(comments), text), table.numbers)
    return np.searchsorted(headers, table.numbers) if len(headers) > 1 else None


def _words(table: TextTable, column: int, values: np.ndarray) -> np.ndarray:
    if len(table.header) > len(table.row(0)) > 1 and is_number(table.header[0]):
        raise InputError(
            f"line {table.numbers[0] - 1} has more cells than the lines below. Put a name with "
            f'spaces in "quotes", or make the line a comment with #.'
        )
    cells = table.column(column)
    return word_labels(cells, values, lambda row, problem: table.fault(row, column, problem))


def _holds_names(table: TextTable, values: np.ndarray, column: int) -> bool:
    """Whether a column is text that differs in every row. Repeated text could name runs."""
    if not np.isnan(values[:, column]).all():
        return False
    return len(set(table.column(column))) == len(table)


def _without_pandas_header(table: TextTable) -> TextTable:
    """Deal with the header that pandas makes of column numbers: ``,0`` or ``0`` or ``0,1``."""
    if len(table) < 2 or len(table.header) == len(table.row(0)):
        return table
    first, second = table.row(0), table.row(1)
    counter = [str(i) for i in range(len(first))]
    named = first[1:] == counter[:-1] or not any(map(is_number, first))
    if len(first) > 1 and not first[0] and named and second[0] == "0":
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


def _check_first_label(labels: np.ndarray, line: int, findings: list[Finding]) -> None:
    """Report a first label that never recurs, if it is pandas' ``0`` or the number of frames."""
    first, rest = labels[0], labels[1:]
    if len(rest) > 1 and (0 not in rest if first == 0 else first == len(rest) > rest.max()):
        message = (
            f"line {line}: {first} was read as a state, but never recurs and "
            + _header_or_data(line)
        )
        findings.append(finding("layout-guessed", message))


def _check_first_words(table: TextTable, dtrajs: list[np.ndarray], findings: list[Finding]) -> None:
    """Report words at the top that never recur, unless a time beside them shows them to be data."""
    if any(is_number(cell) and cell != "-1" for cell in table.row(0)):
        return
    later = {word for labels in dtrajs for word in labels[1:].tolist()}
    for labels in dtrajs:
        first = str(labels[0])
        heading = LABEL_NAME.fullmatch(first) and first not in labels[1:2]
        if first != "-1" and (first not in later or heading):
            message = (
                f"line {table.numbers[0]}: {quoted(first)} was read as a state, but "
                + ("" if first in later else "never recurs and ")
                + _header_or_data(table.numbers[0])
            )
            findings.append(finding("layout-guessed", message))
            return


def _check_first_line(rows: list[np.ndarray], line: int, findings: list[Finding]) -> None:
    """Report a first row of words that no other row has."""
    if len(rows) > 1 and rows[0].dtype.kind == "U":
        others = {label for row in rows[1:] for label in row.tolist()}
        if others.isdisjoint(rows[0].tolist()):
            message = (
                f"line {line} was read as a trajectory, but its words never recur and it "
                + _header_or_data(line)
            )
            findings.append(finding("layout-guessed", message))


def _header_or_data(line: int) -> str:
    return (
        f"may be a header. If it is, pass {option('skip_rows', line)}; "
        f"if it is data, pass {option('skip_rows', line - 1)}."
    )


def _check_spelling(
    table: TextTable, column: int, labels: np.ndarray, findings: list[Finding]
) -> None:
    """Catch labels that were changed by the way they were written, such as 1.000 or 1.23e+04."""
    rows = np.unique(labels, return_index=True)[1]
    cells = {table.row(row)[column]: table.numbers[row] for row in rows}
    mixed = table.decimal is None and any(cell.isdigit() for cell in cells)
    for cell, line in cells.items():
        if mixed and may_be_thousands(cell):
            raise ask_decimal(line, cell)
        if (form := _EXPONENT_FORM.fullmatch(cell)) and int(form[2]) > len(form[1]):
            message = (
                f"line {line}: {quoted(cell)} has too few digits to tell neighbouring labels "
                "apart, so states may have merged. Write labels as integers."
            )
            findings.append(finding("labels-ambiguous", message))
            return
