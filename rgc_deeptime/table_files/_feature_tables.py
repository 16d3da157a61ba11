"""Tables of features, block by block: COLVAR, Colvars traces, xvg, logs and plain ones."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from .._errors import InputError
from .._findings import Finding, finding
from ._cells import is_number, quoted
from ._decoding import content_lines, text_blocks
from ._headings import (
    Heading,
    comments_above,
    distinct_names,
    header_line,
    heading_from,
    heading_of,
    lines_like,
    names_of,
)
from ._numpy_files import listed
from ._opening import streamed
from ._programs import COLVARS, Program, program_of, under_first_header
from ._text_table import SAMPLE_LINES, TextTable, find_table

# So much of a file shows its form, even if it has a legend for each of thousands of columns.
_TOP_CHARACTERS = 2**20
# A run in the middle of a file costs one block more than its own rows, so blocks are small.
_BLOCK_CHARACTERS = 2**16
# Whole lines of comments in a row.
_COMMENTS = re.compile(r"((?:^[ \t]*[#@](?!N/A|[A-Z/0]+!).*\n)+)", re.M)
# Colvars writes a vector as "( x , y , z )".
_WITHOUT_BRACKETS = str.maketrans("(),", "   ")
_REMEDY = "choose other columns (columns, --columns)"  # The end of several errors.


class Bookmark(NamedTuple):
    """Where a block starts: in the stream, in lines and in rows, and the names that hold there."""

    position: int
    n_lines: int
    n_rows: int
    names: list[str]


class Block(NamedTuple):
    """Rows under one header, from ``first_row`` on. Reading from ``bookmark`` gives them again.

    In a file without times, ``headers`` are the numbers of the lines so far that have its header.
    """

    label: str
    names: list[str]
    values: np.ndarray
    first_row: int = 0
    table: TextTable | None = None
    bookmark: Bookmark | None = None
    headers: Sequence[int] = ()

    def runs(self, heading: Heading) -> np.ndarray | None:
        """The run of each row: by the column of runs, which may hold text, or by the headers."""
        if heading.run_column is None:
            if self.table and self.headers:
                return np.searchsorted(self.headers, self.table.numbers)
            return None
        name = heading.names[heading.run_column]
        place = self.names.index(name) if name in self.names else None
        if self.table and place is not None and np.isnan(self.values[:, place]).any():
            return np.array([crc32(cell.encode()) for cell in self.table.column(place)], float)
        return self.columns([name])[:, 0]

    def columns(self, names: Sequence[str]) -> np.ndarray:
        """The values of these columns, which must all be there and be finite."""
        known = {name: place for place, name in enumerate(self.names)}
        if missing := [name for name in names if name not in known]:
            where = (
                f" from line {self.table.numbers[0]} on" if self.table and self.first_row else ""
            )
            raise InputError(
                f"{self.label} has no column {missing[0]!r}{where}: it has {listed(self.names)}. "
                f"Every table needs the columns in use throughout. Split the file, or {_REMEDY}."
            )
        places = [known[name] for name in names]
        values = self.values[:, places]
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            cell = f"row {self.first_row + row} (from 0) of column {names[column]!r}"
            if self.table:
                text = quoted(self.table.row(row)[places[column]])
                cell = f"line {self.table.numbers[row]}, column {places[column] + 1}: {text}"
            raise InputError(
                f"{self.label}: {cell} is not a finite number. Correct it, or {_REMEDY}."
            )
        return values


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table in memory. Columns of text are NaN."""

    label: str
    heading: Heading
    values: np.ndarray

    @classmethod
    def of(cls, frame: Any, label: str) -> "Sheet":
        """From a pandas ``DataFrame``."""
        values = np.full(frame.shape, np.nan)
        numeric = [place for place, dtype in enumerate(frame.dtypes) if dtype.kind in "biuf"]
        values[:, numeric] = frame.iloc[:, numeric].to_numpy(float, na_value=np.nan)
        if not values.size:
            raise InputError(f"{label} is an empty table. Give a row for each frame.")
        words = sorted(set(range(frame.shape[1])) - set(numeric))
        heading = heading_from(list(map(str, frame.columns)), [], values, words)
        if heading.run_column in words:
            values[:, heading.run_column] = frame.iloc[:, heading.run_column].factorize()[0]
        return cls(label, heading, values)

    @classmethod
    def of_columns(cls, columns: dict[str, np.ndarray], label: str) -> "Sheet":
        """From equally long arrays of numbers, by name."""
        values = np.column_stack(list(columns.values())).astype(float)
        return cls(label, heading_from(list(columns), [], values, []), values)

    def blocks(self, findings: list[Finding], start: Bookmark | None = None) -> Iterator[Block]:
        """All rows at once."""
        yield Block(self.label, self.heading.names, self.values)


@dataclass(frozen=True, eq=False)
class TableFile:
    """A table in a text file of any size.

    ``form`` has no rows, but splits them as the first were split. The data begin in line
    ``first_line``, and ``header_lines`` are the lines above it that are no comments. Where the
    line ``seam`` recurs, another run begins.
    """

    label: str
    heading: Heading
    form: TextTable
    first_line: int
    header_lines: frozenset[str]
    seam: str

    @classmethod
    def at(cls, path: str) -> "TableFile":
        """Read the top of the file."""
        with streamed(path) as stream:
            text = next(text_blocks(stream, _TOP_CHARACTERS), (0, 0, ""))[2]
            program = program_of(text)
            text = under_first_header(_without_cut_rows(text, program), program)
            raw, numbers = content_lines(text)
            if not any(re.search("[0-9]", line) for line in raw):
                raise InputError("has no numbers. Check that the program that wrote it finished.")
            lines = _plain(raw, program)
            table = _first_table(text, lines, numbers)
            start = numbers.index(table.numbers[0])
            header_lines = frozenset(lines[:start])
            rows = slice(start, start + len(table))
            table = table.of_lines(lines[rows], numbers[rows]).without(header_lines)
            values = _values(table, len(table.row(0)))
            comments = comments_above(text, numbers[start])
            heading = heading_of(comments, table, values, program, raw[start])
            if program and program.header and not header_lines:
                _check_width(program, program.names(comments, raw[start]), table)
            _refuse_rows_by_name(table, heading)
        seam = "" if heading.counters else header_line(comments)
        return cls(path, heading, table.rows(0, 0), numbers[start], header_lines, seam)

    def blocks(self, findings: list[Finding], start: Bookmark | None = None) -> Iterator[Block]:
        """The rows from the top, or from a bookmark."""
        position, n_lines, n_rows, names = start or Bookmark(0, 0, 0, self.heading.names)
        ended, headers = False, list[int]()
        with streamed(self.label) as stream:
            for at, n_before, given in text_blocks(stream, _BLOCK_CHARACTERS, position, n_lines):
                bookmark = Bookmark(at, n_before, n_rows, names)
                text = _without_cut_rows(given, self.heading.program)
                if len(text) < len(given):
                    message = f"{self.label} has a row cut short by a restart, which is left out."
                    findings.append(finding("frames-dropped", message))
                headers += [n_before + number for number in lines_like(self.seam, text)]
                sections = _COMMENTS.split(text) if "#" in text or "@" in text else [text]
                for comments, rows in zip(["", *sections[1::2]], sections[::2], strict=True):
                    n_before += comments.count("\n")
                    names, table = self._section(comments, rows, n_before, names, findings)
                    n_before += rows.count("\n")
                    if len(table) and ended:
                        raise InputError(
                            f"line {table.numbers[0]} begins a second data set, after a line with "
                            "&. A file must hold one table: give each quantity its own column."
                        )
                    ended = ended or rows.rstrip().endswith("&")
                    if len(table):
                        values = _values(table, len(names))
                        yield Block(self.label, names, values, n_rows, table, bookmark, headers)
                        n_rows += len(values)

    def _section(
        self, comments: str, rows: str, n_before: int, names: list[str], findings: list[Finding]
    ) -> tuple[list[str], TextTable]:
        """The names that hold below some comments, and the rows up to the next ones."""
        program = self.heading.program
        raw, numbers = content_lines(rows, max(self.first_line - 1 - n_before, 0))
        numbers = [n_before + number for number in numbers]
        table = self.form.of_lines(_plain(raw, program), numbers).without(self.header_lines)
        if not len(table):
            return names, table
        restarts = program is not None and bool(program.header)
        last = table.numbers[-1]
        unended = last > max(self.first_line, n_before + rows.count("\n"))
        # Programs that restart end every line, so their last number may have lost digits.
        if unended and (restarts or len(table.row(-1)) < len(names)):
            message = f"{self.label} is cut short in line {last}, which is left out."
            findings.append(finding("frames-dropped", message))
            table = table.rows(0, -1)
        if comments and len(table) and table.numbers[0] > self.first_line:
            if program and restarts and (own := program.names(comments, raw[0])):
                _check_width(program, own, table)
                return distinct_names(own), table
            own = distinct_names(names_of(comments, replace(table, header=[]), program, raw[0])[0])
            if set(own) == set(names):  # Files that were put end to end may differ in order.
                return own, table
        return names, table


def _without_cut_rows(text: str, program: Program | None) -> str:
    """After a crash in mid-line, the restart's header goes on in the same line."""
    if program is None or not program.header or "#" not in text:
        return text
    return re.sub(rf"(?m)^[ \t]*[^#\s][^#\n]*(?={program.header})", "", text)


def _plain(lines: list[str], program: Program | None) -> list[str]:
    if program is COLVARS and lines and "(" in lines[0]:
        return [line.translate(_WITHOUT_BRACKETS) for line in lines]
    return lines


def _first_table(text: str, lines: list[str], numbers: list[int]) -> TextTable:
    # The last line may be cut, and so must not set the form.
    whole = slice(None, -1 if len(lines) > 3 else None)
    table = find_table(text, lines[whole], numbers[whole], None, None)
    if len(table) > 1 and not table.header:
        first, second = table.row(0), table.row(1)
        numbered = [str(place) for place in range(len(first))]
        by_pandas = first == numbered and not all(cell.lstrip("-").isdigit() for cell in second)
        if by_pandas or first == ["", *numbered[:-1]]:
            table = table.rows(1)
        elif len(first) == len(second) - 1 and not any(map(is_number, first)):
            table = table.under_header()
    cells = (cell for row in range(min(len(table), SAMPLE_LINES)) for cell in table.row(row))
    marked = [cell for cell in cells if is_number(cell)]
    commas, points = (
        sum(cell.rfind(a) > cell.rfind(b) for cell in marked) for a, b in (",.", ".,")
    )
    return replace(table, decimal="," if commas > points else ".")


def _values(table: TextTable, width: int) -> np.ndarray:
    try:
        values = table.values()
        if values.shape[1] == width:
            return values
    except InputError:
        pass
    row = next(row for row in range(len(table)) if len(table.row(row)) != width)
    raise InputError(
        f"line {table.numbers[row]} ({quoted(table.lines[row].strip())}) has "
        f"{len(table.row(row))} cell(s), but the first row has {width}. Correct the line, or make "
        "it a comment with #. A file must hold one table."
    )


def _check_width(program: Program, names: list[str], table: TextTable) -> None:
    if len(names) != len(table.row(0)):
        raise InputError(
            f"the {program.name} header above line {table.numbers[0]} names {len(names)} columns, "
            f"but that line has {len(table.row(0))}, so there is no telling which is which. "
            "Correct the header, or remove it."
        )


def _refuse_rows_by_name(table: TextTable, heading: Heading) -> None:
    """Refuse a table with a row for each residue of each frame, as ``gmx rama`` writes."""
    clock = table.rows(0, SAMPLE_LINES).column(heading.counters[0]) if heading.counters else []
    if clock and len(set(clock)) == len(clock):
        return  # Each row has its own time, so it is a frame.
    for place in heading.words:
        words = table.column(place)
        period = words.index(words[0], 1) if words[0] in words[1:] else 1
        in_turn = period > 1 and 2 * period <= len(words) and words[period:] == words[:-period]
        if in_turn or ("Psi" in heading.periods and len(set(words)) > 1):
            raise InputError(
                f"its rows are not frames: column {place + 1} names "
                f"{listed(list(dict.fromkeys(words)))} in turn, so each frame has a row for each. "
                "Write one row for each frame, as 'gmx angle -ov -all' does, or give the "
                "trajectory itself."
            )
