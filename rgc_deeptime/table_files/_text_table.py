"""A text table: its title and header set aside, and its cells as numbers."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from .._errors import InputError, one_of, whole_number
from ._cells import (
    are_units,
    ask_decimal,
    find_delimiter,
    is_number,
    is_word,
    may_be_thousands,
    option,
    quoted,
    split,
    time_unit,
    to_number,
)
from ._decoding import content_lines

# So many lines show the form of a table: its delimiter, its decimal mark and its columns of text.
SAMPLE_LINES = 200


@dataclass(frozen=True)
class TextTable:
    """Lines of data with their line numbers, and the cells of any names and units above them.

    ``margin`` is the empty columns that each line began with, as a spreadsheet leaves them.
    """

    lines: list[str]
    numbers: list[int]
    delimiter: str | None = None
    decimal: str | None = None
    header: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    margin: str = ""

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        """Return the cells of one row."""
        return split(self.lines[index], self.delimiter)

    def column(self, index: int) -> list[str]:
        """Return the cells of one column."""
        return [split(line, self.delimiter)[index] for line in self.lines]

    def rows(self, start: int, stop: int | None = None) -> "TextTable":
        """Return the table of some consecutive rows."""
        return replace(self, lines=self.lines[start:stop], numbers=self.numbers[start:stop])

    def of_lines(self, lines: list[str], numbers: list[int]) -> "TextTable":
        """Return the table of other lines of the same form."""
        if self.delimiter is not None:
            padding = self.delimiter + " \t"
            lines = [line.removeprefix(self.margin).rstrip(padding) or '""' for line in lines]
        return replace(self, lines=lines, numbers=numbers)

    def without(self, lines: Collection[str]) -> "TextTable":
        """Return the table without these lines. Files put end to end repeat their header."""
        lines = set(self.of_lines(list(lines), []).lines)
        if not lines or lines.isdisjoint(self.lines):
            return self
        kept = [place for place, line in enumerate(self.lines) if line not in lines]
        return replace(
            self, lines=[self.lines[p] for p in kept], numbers=[self.numbers[p] for p in kept]
        )

    def under_header(self) -> "TextTable":
        """Return the table that has this one's first row as its header."""
        return replace(self.rows(1), header=self.row(0))

    def fault(self, row: int, column: int, problem: str) -> InputError:
        """Return the error for one cell."""
        remedy = "Correct it"
        if row == 0 and len(self) > 1:
            remedy += f", or if the line is a header pass {option('skip_rows', self.numbers[0])}"
        cell = quoted(self.row(row)[column])
        return InputError(
            f"line {self.numbers[row]}, column {column + 1}: {cell} {problem}. {remedy}."
        )

    def values(self, ragged_remedy: str = "") -> np.ndarray:
        """Return all cells as floats, with NaN for those that are not numbers."""
        if self.decimal != "," and self.delimiter != ";":
            with suppress(ValueError):
                values = np.loadtxt(self.lines, delimiter=self.delimiter, comments=None, ndmin=2)
                if len(values) == len(self):
                    return values
        width = len(self.row(0))
        cells = []
        for index in range(len(self)):
            row = self.row(index)
            if len(row) != width:
                raise self._ragged(index, ragged_remedy)
            cells += row
        distinct = dict.fromkeys(cells)
        decimal = self.decimal or self._find_decimal(list(distinct), cells, width)
        known = {cell: to_number(cell, decimal) for cell in distinct}
        return np.array([known[cell] for cell in cells]).reshape(len(self), width)

    def _ragged(self, index: int, remedy: str) -> InputError:
        if index == 1:
            remedy += f" If the first is a header, pass {option('skip_rows', self.numbers[0])}."
        return InputError(
            f"line {self.numbers[index]} ({quoted(self.lines[index].strip())}) has "
            f"{len(self.row(index))} cell(s), but line {self.numbers[0]} has {len(self.row(0))}. "
            f"Correct the line, or make it a comment with #.{remedy}"
        )

    def _find_decimal(self, distinct: list[str], cells: list[str], width: int) -> str:
        marked = [cell for cell in distinct if ("," in cell or "." in cell) and is_number(cell)]
        marks = {
            "," if np.isnan(to_number(cell, ".")) else "."
            for cell in marked
            if not may_be_thousands(cell)
        }
        commas = [cell for cell in marked if "," in cell]
        if len(marks) == 1:
            return marks.pop()
        if commas or (marked and self.delimiter == ";"):
            cell = (commas or marked)[0]
            raise ask_decimal(self.numbers[cells.index(cell) // width], cell)
        return "."


def check_text_options(key: str | None, skip_rows: int | None, decimal: str | None) -> None:
    """Refuse bad values of the options that both readers take."""
    if key is not None and not isinstance(key, str):
        raise InputError(f"key must be the name of an array, or a pattern, not {key!r}.")
    if skip_rows is not None:
        whole_number(skip_rows, "skip_rows", 0)
    if decimal is not None:
        one_of(decimal, "decimal", (".", ","))


def data_lines(text: str, skip_rows: int | None) -> tuple[list[str], list[int]]:
    """Return the lines that may hold data, and their numbers."""
    lines, numbers = content_lines(text, skip_rows or 0)
    if not lines:
        after = f" after the {skip_rows} skipped line(s)" if skip_rows else ""
        raise InputError(f"has no data{after}. Check that the program that wrote it finished.")
    return lines, numbers


def delimited(
    lines: list[str], numbers: list[int], sample: list[str], decimal: str | None
) -> TextTable:
    """Return the table of all the lines, split as those of the sample are."""
    delimiter = find_delimiter(sample, decimal)
    margin = ""
    if delimiter is not None:
        margin = delimiter * min(len(line) - len(line.lstrip(delimiter)) for line in sample)
    return TextTable([], [], delimiter, decimal, margin=margin).of_lines(lines, numbers)


def below_skipped(table: TextTable, text: str, skip_rows: int) -> TextTable:
    """Return the table with the last skipped line as its header."""
    above = text.split("\n", skip_rows)[skip_rows - 1] if skip_rows else ""
    return replace(table, header=split(above, table.delimiter))


def find_table(
    text: str, lines: list[str], numbers: list[int], skip_rows: int | None, decimal: str | None
) -> TextTable:
    """Find the numbers among the data lines. With ``skip_rows``, every line counts as data."""
    # Titles and headers are at the top, so the lower half shows the form of the data.
    bottom = range(len(lines))[-2 * SAMPLE_LINES :]
    with_digits = [i for i in bottom if re.search("[0-9]", lines[i])]
    sample = [lines[i] for i in with_digits[len(with_digits) // 2 :]]
    if not sample:
        raise InputError(
            f"line {numbers[-1]} has {quoted(lines[-1])} where numbers should be. "
            "Write one label for each frame of a trajectory, or a matrix as decimals."
        )
    table = delimited(lines, numbers, sample, decimal)
    if skip_rows is not None:
        return below_skipped(table, text, skip_rows)
    lines = table.lines
    typical, start = table.row(with_digits[-1]), 0
    seen: dict[str, int] = {}
    while start < with_digits[-1]:
        if start and _has_units(table.row(start - 1), units := table.row(start), typical):
            return replace(table.rows(start + 1), header=table.row(start - 1), units=units)
        if not _is_heading(table.row(start), typical):
            break
        if seen.setdefault(lines[start], start) < start and lines[start].strip().isalnum():
            start = seen[lines[start]]  # A repeated word is a state with a name, not a title.
            break
        start += 1
    return table.rows(start - 1).under_header() if start else table


def _has_units(names: list[str], below: list[str], typical: list[str]) -> bool:
    """Whether a row has a name for each column, and the one below it their units."""
    plainly = any(map(is_number, typical)) and not is_number(below[0]) and below[0] != names[0]
    if not (len(names) >= max(len(typical), len(below)) >= 2 and plainly):
        return False
    # No list of units is complete, but one below "time" says what the whole row is.
    of_time = (unit for name, unit in zip(names, below, strict=False) if "time" in name.lower())
    return are_units(below) or any(map(time_unit, of_time))


def _is_heading(cells: list[str], typical: list[str]) -> bool:
    """Whether a row above the data is plainly a title or a header, and not a faulty row."""
    aligned = len(cells) == len(typical)
    if aligned:  # Text in a column of row names says nothing.
        cells = [cell for cell, usual in zip(cells, typical, strict=True) if not is_word(usual)]
    filled = [cell for cell in cells if cell]
    words = sum(map(is_word, filled))
    others = len(filled) - words
    if words > others:
        return others == 0 or not aligned or is_word(filled[0])
    return words == others > 0 and not aligned and is_word(filled[0])
