"""The names of a table's columns, and which of them count time."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..runs import PICOSECONDS, Timeline, keeps_time, read_timeline
from ._cells import are_units, is_number, is_word, split
from ._programs import GRACE, PLUMED, Program, periods_of
from ._text_table import TextTable

# Such as "t", "Time (ns)", "time/ps" or "Time_ns".
_TIME = re.compile(r"(?:time|t)(?:[\s_/(\[]+(\w+)[)\]]?)?", re.I)
# What cpptraj, LAMMPS, Colvars, OpenMM and pandas call the number of a row.
_COUNTER = re.compile(r'[#" ]*(frames?|(time)?steps?|index|unnamed: 0)"?', re.I)
# Such as "run", "replica" or "traj_id".
_RUN = re.compile(
    r"(run|replica|rep|walker|traj(ectory)?|sim(ulation)?)[ _]?(id|index|no|number)?", re.I
)
# A column that is named as a clock is one if it goes back in no more than this share of the rows.
_MOST_RESTARTS = 0.25


class Heading(NamedTuple):
    """What the top of a table says. Columns go by their places, from 0.

    Attributes
    ----------
    names : list of str
        One for each column, and no two alike.
    periods : dict
        By name, the period of each column that the file marks as an angle.
    counters : list of int
        The columns that count time, frames or rows. The first is the clock.
    time_unit : str or None
        That of the clock.
    words : list of int
        The columns of text.
    program : Program or None
    blank : tuple of str
        The names in the header that have no values below them.
    """

    names: list[str]
    periods: dict[str, float]
    counters: list[int]
    time_unit: str | None
    words: list[int]
    program: Program | None = None
    blank: tuple[str, ...] = ()

    @property
    def run_column(self) -> int | None:
        """The column that says which run each row is of."""
        return next((place for place, name in enumerate(self.names) if _RUN.fullmatch(name)), None)

    def timeline(self, stamps: np.ndarray) -> Timeline:
        """That of the values in the clock's column."""
        timeline = read_timeline(stamps, self.time_unit)
        # Unless it is told the times, plumed driver takes frames to be 1 ps apart.
        return timeline.suspecting("plumed driver") if self.program is PLUMED else timeline


def heading_of(
    comments: str, table: TextTable, values: np.ndarray, program: Program | None, first_row: str
) -> Heading:
    """Of a table, with the comments above it and the values of its first rows."""
    first = table.row(0)
    words = [p for p in np.flatnonzero(np.isnan(values).all(axis=0)).tolist() if is_word(first[p])]
    names, units = names_of(comments, table, program, first_row)
    heading = heading_from(names, units, values, words, program)
    blank = tuple(filter(None, table.header[len(names) :])) if table.delimiter else ()
    return heading._replace(periods=periods_of(comments, heading.names), blank=blank)


def heading_from(
    names: list[str],
    units: list[str],
    values: np.ndarray,
    words: list[int],
    program: Program | None = None,
) -> Heading:
    """From the names and units that were given, of which any may be empty or missing."""
    times, counters = {}, []
    for place, name in enumerate(names):
        column = values[:, place]
        time = _TIME.fullmatch(unicodedata.normalize("NFKC", name))
        if not (time or place == 0 or _COUNTER.fullmatch(name)):
            continue
        steps = np.diff(column)
        rising = np.any(steps > 0) and np.mean(steps >= 0) > 1 - _MOST_RESTARTS
        if time:
            given = time[1] or (units[place] if place < len(units) else "")
            unit = _time_unit(given)
            plainly = name.lower().startswith("time") or np.mean(steps > 0) > 1 - _MOST_RESTARTS
            if ((unit or not time[1]) and plainly) or keeps_time(column):
                times[place] = unit or (program.time_unit if program else None)
        elif _RUN.fullmatch(name):
            continue
        elif (place == 0 and rising and _COUNTER.fullmatch(name)) or keeps_time(column):
            counters.append(place)
    unit = next(iter(times.values()), None)
    return Heading(distinct_names(names), {}, [*times, *counters], unit, words, program)


def distinct_names(given: list[str]) -> list[str]:
    """A column with no name, or with that of another, goes by its number."""
    names = [name or f"column {place + 1}" for place, name in enumerate(given)]
    copies = Counter(names)
    return [f"{n} (column {i + 1})" if copies[n] > 1 else n for i, n in enumerate(names)]


def comments_above(text: str, line_number: int) -> str:
    """The text before a line."""
    return "\n".join(text.split("\n", line_number)[: line_number - 1])


def names_of(
    comments: str, table: TextTable, program: Program | None, first_row: str
) -> tuple[list[str], list[str]]:
    """The name of each column, which may be empty, and the units if they have a row to them."""
    width = len(table.row(0))
    header = table.header[:width]  # Columns at the end may be empty.
    if table.delimiter is None and len(table.header) > width:
        header = split(_with_units(" ".join(table.header)), None)
    own = program.names(comments, first_row) if program else []
    if len(own) == width and program is not GRACE:
        return own, []
    if header and len(header) in (width, width - 1):
        return [""] * (width - len(header)) + header, table.units  # R names no column of rows.
    if program is GRACE:
        return (own + [""] * width)[:width], []
    units: list[str] = []
    for line in reversed(comments.split("\n")):
        if line.startswith(("#", "%")):
            comment = line.lstrip("#% \t")
            for delimiter in (table.delimiter, ",", None):
                if not units and are_units(cells := split(comment, delimiter)) and cells[1:]:
                    units = cells
                    break
                cells = split(_with_units(comment), delimiter)
                if len(cells) == width and not any(map(is_number, cells)):
                    return cells, units
    return units if len(units) == width else [""] * width, []


def _time_unit(text: str) -> str | None:
    """NFKC turns the micro sign into the Greek letter, and full-width brackets into plain ones."""
    unit = unicodedata.normalize("NFKC", text).strip("()[] ").lower().replace("μ", "u")
    return unit if unit in PICOSECONDS else None


def _with_units(line: str) -> str:
    """So that ``time (ps)`` stays one name when the line is split at spaces."""
    return re.sub(r" +([(\[]\w+[)\]])", r"\1", line)
