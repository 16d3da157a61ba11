"""Tables of collective variables, block by block: COLVAR, xvg, cpptraj's and plain ones."""

import math
import re
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._findings import Finding, finding
from ._cells import is_number, is_word, quoted, split
from ._decoding import content_lines, text_blocks
from ._opening import streamed
from ._text_table import SAMPLE_LINES, Table, delimited, find_table

_BLOCK_CHARACTERS = 2**20
_CUT_BY_A_CRASH = re.compile(r"^[ \t]*[^#\s][^#\n]*(?=#! FIELDS)", re.M)
_FIELDS = re.compile(r"^#! *FIELDS +(.*\S)", re.M)
_BOUND = re.compile(r"^#! *SET +(min|max)_(\S+) +([+-]?)([\d.e+-]*?)\*?(pi)?\s*$", re.M)
_LEGEND = re.compile(r'^@ *(?:s(\d+) +legend|legend +string +(\d+)) +"(.*)"', re.M)
_X_LABEL = re.compile(r'^@ *xaxis +label +"(.*)"', re.M)
_TIME = re.compile(r"(?:time|t)(?:[\s_/(\[]+(\w+)[)\]]?)?", re.I)
_COUNTER = re.compile(r"|frames?|(time)?steps?|index|unnamed: 0", re.I)
_UNITS = {**{unit: unit for unit in ("fs", "ps", "ns", "us", "ms")}, "µs": "us", "μs": "us"}


class Heading(NamedTuple):
    """What the top of a table says. Columns go by their places, from 0.

    ``counters`` count time, frames or rows. ``clock`` is the best of them, and ``words`` hold text.
    """

    names: list[str]
    periods: dict[str, float]
    counters: list[int]
    clock: int | None
    time_unit: str | None
    words: list[int]


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table in memory, which stands wherever a path does. Columns of text are NaN."""

    label: str
    names: list[str]
    values: np.ndarray
    words: list[int]

    @classmethod
    def of(cls, frame: Any, label: str) -> "Sheet":
        """From a pandas ``DataFrame``."""
        values = np.full(frame.shape, np.nan)
        numeric = [place for place, dtype in enumerate(frame.dtypes) if dtype.kind in "biuf"]
        values[:, numeric] = frame.iloc[:, numeric].to_numpy(float, na_value=np.nan)
        if not values.size:
            raise InputError(f"{label} is an empty table. Give a row for each frame.")
        words = sorted(set(range(frame.shape[1])) - set(numeric))
        return cls(label, list(map(str, frame.columns)), values, words)

    def __str__(self) -> str:
        return self.label


def read_heading(path: str | Sheet) -> Heading:
    if isinstance(path, Sheet):
        return _heading(path.names, path.values, path.words)
    with closing(_blocks(path, [])) as blocks:
        return heading_of(*next(blocks))


def heading_of(text: str, table: Table, values: np.ndarray) -> Heading:
    """Of the table that was found in a text."""
    above = "\n".join(text.split("\n", table.numbers[0])[: table.numbers[0] - 1])
    first = table.row(0)
    words = [p for p in np.flatnonzero(np.isnan(values).all(axis=0)).tolist() if is_word(first[p])]
    return _heading(_names(above, table, values.shape[1]), values, words, above)


def _heading(given: list[str], values: np.ndarray, words: list[int], above: str = "") -> Heading:
    names = [name or f"column {place + 1}" for place, name in enumerate(given)]
    copies = Counter(names)
    names = [f"{n} (column {i + 1})" if copies[n] > 1 else n for i, n in enumerate(names)]

    times, counters = {}, []
    for place, name in enumerate(given):
        steps = np.diff(values[:, place])
        rising = len(steps) > 1 and np.mean(steps > 0) > 0.75
        even = rising and np.mean(np.abs(steps / np.median(steps) - 1) < 0.01) > 0.75
        time = _TIME.fullmatch(name)
        known = time and (time[1] or "ps").lower() in _UNITS
        if time and (even or (known and (rising or name.lower().startswith("time")))):
            times[place] = _UNITS.get((time[1] or "").lower())
        elif (even and (place == 0 or (name and _COUNTER.fullmatch(name)))) or (
            place == 0 and rising and name and _COUNTER.fullmatch(name)
        ):
            counters.append(place)
    clock = next(iter([*times, *counters]), None)
    unit = times.get(clock or 0) or ("ps" if times and _FIELDS.search(above) else None)
    return Heading(names, _periods(above), [*times, *counters], clock, unit, words)


def read_rows(
    path: str | Sheet, places: Sequence[int], findings: list[Finding]
) -> Iterator[np.ndarray]:
    """Blocks of the values in these columns, which must all be finite."""
    if isinstance(path, Sheet):
        values = path.values[:, list(places)]
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise InputError(
                f"{path}: row {row} (from 0) of column {path.names[places[column]]!r} is not a "
                "finite number. Correct it, or choose other columns (columns)."
            )
        yield values
        return
    with closing(_blocks(path, findings)) as blocks:
        for _, table, values in blocks:
            values = values[:, list(places)]
            if not np.isfinite(values).all():
                row, column = np.argwhere(~np.isfinite(values))[0]
                raise InputError(
                    f"{path}: line {table.numbers[row]}, column {places[column] + 1}: "
                    f"{quoted(table.row(row)[places[column]])} is not a finite number. Correct "
                    "it, or choose other columns (columns, --columns)."
                )
            yield values


def _blocks(
    path: str, findings: list[Finding]
) -> Generator[tuple[str, Table, np.ndarray], None, None]:
    """Each block's text, rows and values. The first block sets the form of them all."""
    sample: list[str] = []
    fields: set[tuple[str, ...]] = set()
    with streamed(path) as stream:
        for text, n_before in text_blocks(stream, _BLOCK_CHARACTERS):
            if "#! FIELDS" in text:
                text, n_cut = _CUT_BY_A_CRASH.subn("", text)
                if n_cut:
                    message = f"{path} has a row cut short by a restart, which is left out."
                    findings.append(finding("frames-dropped", message))
            fields.update(tuple(line.split()) for line in _FIELDS.findall(text))
            if len(fields) > 1:
                raise InputError("its FIELDS change at a restart. Split the file there.")
            lines, numbers = content_lines(text)
            numbers = [n_before + number for number in numbers]
            if not sample:
                if not any(re.search("[0-9]", line) for line in lines):
                    break
                table = _first_table(text, lines, numbers)
                start = numbers.index(table.numbers[0])
                header = lines[start - 1] if start else None
                lines, numbers = lines[start:], numbers[start:]
                sample, form, width = lines[:SAMPLE_LINES], table, len(table.row(0))
            if header in lines:  # Files that were put end to end repeat it.
                numbers = [n for n, line in zip(numbers, lines, strict=True) if line != header]
                lines = [line for line in lines if line != header]
            table = replace(delimited(lines, numbers, sample, form.decimal), header=form.header)
            unended = lines and numbers[-1] == n_before + text.count("\n") + 1
            if unended and (
                len(table.row(-1)) < width or (fields and numbers[-1] > form.numbers[0])
            ):
                message = f"{path} is cut short in line {numbers[-1]}, which is left out."
                findings.append(finding("frames-dropped", message))
                table = table.rows(0, -1)
            if len(table):
                yield text, table, _values(table, width)
        if not sample:
            raise InputError("has no numbers. Check that the program that wrote it finished.")


def _first_table(text: str, lines: list[str], numbers: list[int]) -> Table:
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


def _values(table: Table, width: int) -> np.ndarray:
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


def _names(above: str, table: Table, width: int) -> list[str]:
    """From the header, or from the comments above the numbers. A name may be empty."""
    header = table.header[:width]  # Columns at the end may be empty.
    if table.delimiter is None:
        header = (
            split(_with_units(" ".join(table.header)), None)
            if len(table.header) > width
            else header
        )
    if fields := _FIELDS.search(above):
        if len(fields[1].split()) == width:
            return fields[1].split()
    elif header and len(header) in (width, width - 1):
        return [""] * (width - len(header)) + header  # R names no column of rows.
    elif re.search("^@", above, re.M):
        legends = {int(new or old) + 1: name for new, old, name in _LEGEND.findall(above)}
        legends[0] = label[1] if (label := _X_LABEL.search(above)) else ""
        return [legends.get(place, "").replace(r"\f{12}m\f{4}", "µ") for place in range(width)]
    comments = [line.lstrip("#% \t") for line in above.split("\n") if line.startswith(("#", "%"))]
    for comment in reversed(comments):
        for delimiter in (table.delimiter, ",", None):
            cells = split(_with_units(comment), delimiter)
            if len(cells) == width and not any(map(is_number, cells)):
                return cells
    return [""] * width


def _with_units(line: str) -> str:
    """So that ``time (ps)`` stays one name when the line is split at spaces."""
    return re.sub(r" +([(\[]\w+[)\]])", r"\1", line)


def _periods(above: str) -> dict[str, float]:
    """Of the columns whose bounds PLUMED has set."""
    bounds: dict[str, dict[str, float]] = {"min": {}, "max": {}}
    for side, name, sign, factor, pi in _BOUND.findall(above):
        if is_number(factor) or (pi and not factor):
            bounds[side][name] = float(sign + (factor or "1")) * (math.pi if pi else 1)
    low, high = bounds.values()
    return {name: high[name] - low[name] for name in low if high.get(name, -math.inf) > low[name]}
