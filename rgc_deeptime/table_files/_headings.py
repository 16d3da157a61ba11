"""The names of a table's columns, and which of them count time."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..runs import Timeline, keeps_time, read_timeline
from ._cells import are_units, is_number, is_word, split, time_unit
from ._programs import GRACE, PLUMED, Program, periods_of
from ._text_table import TextTable

# Such as "t", "Time (ns)", "time/ps" or "Time_ns".
_TIME = re.compile(r"(?:time|t)(?:[\s_/(\[]+(\w+)[)\]]?)?", re.I)
# The last word of a longer name, such as "Simulation time (ns)" or "Zeit in ps".
_LAST_WORD = re.compile(r".*[\s_/(\[](\w+)[\s)\]]*")
# What cpptraj, LAMMPS, Colvars, OpenMM and pandas call the number of a row.
_COUNTER = re.compile(r'[#" ]*(frames?|(time)?steps?|index|unnamed: 0)"?', re.I)
# Such as "run", "replica" or "traj_id".
_RUN = re.compile(
    r"(run|replica|rep|walker|traj(ectory)?|sim(ulation)?)[ _]?(id|index|no|number)?", re.I
)
# A column that is named as a clock is one if it goes back in no more than this share of the rows.
_MOST_RESTARTS = 0.25
# Times without a name are first, or behind a column of row numbers and one of run numbers.
LEADING_COLUMNS = 3


class Heading(NamedTuple):
    """What the top of a table says. Columns go by their places, from 0.

    Attributes
    ----------
    names : list of str
        One for each column, and no two alike.
    periods : dict
        By name, the period of each column that the file marks as an angle.
    counters : list of int
        The columns that count time, frames or rows. Those of time come first.
    time_unit : str or None
        That of the first counter.
    words : list of int
        The columns of text.
    program : Program or None
    blank : tuple of str
        The names in the header that have no values below them.
    run_column : int or None
        The column that says which run each row is of.
    """

    names: list[str]
    periods: dict[str, float]
    counters: list[int]
    time_unit: str | None
    words: list[int]
    program: Program | None = None
    blank: tuple[str, ...] = ()
    run_column: int | None = None

    @property
    def clocks(self) -> list[int]:
        """The counters that may be the clock. Times with a unit have no rival."""
        return self.counters[:1] if self.time_unit else self.counters

    def timeline(
        self, n_rows: int, clocks: dict[int, np.ndarray], runs: np.ndarray | None
    ) -> Timeline:
        """From the values of the columns that may be the clock, and the run of each row."""
        timeline = Timeline.untimed(n_rows)
        if clocks:
            place = next(iter(clocks))
            unit = self.time_unit if [place] == self.counters[:1] else None
            if unit is None:
                rivals = (each for each in clocks if each == place or keeps_time(clocks[each]))
                place = max(rivals, key=lambda each: _shows_seams(clocks[each]))
            timeline = read_timeline(clocks[place], unit)
            # Unless it is told the times, plumed driver takes frames to be 1 ps apart.
            if unit and self.program is PLUMED:
                timeline = timeline.suspecting("plumed driver")
        return timeline if runs is None else timeline.by_run(runs)


def _shows_seams(counter: np.ndarray) -> tuple[bool, bool]:
    """Whether it ever goes back, and whether it is more than the number of the row.

    The numbers of rows and of runs go on across every seam, so any other counter is a better clock.
    """
    steps = np.diff(counter.astype(float))
    return bool(np.any(steps < 0)), bool(np.any(steps != 1))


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
    times: dict[int, str | None] = {}
    counters, run_columns = [], []
    for place, name in enumerate(names):
        column, name = values[:, place], unicodedata.normalize("NFKC", name)
        own_unit = time_unit(units[place]) if place < len(units) else None
        if time := _TIME.fullmatch(name):
            unit = time_unit(time[1]) if time[1] else own_unit
            plainly = name.lower().startswith("time") or _mostly(np.diff(column) > 0)
            if ((unit or not time[1]) and plainly) or keeps_time(column):
                times[place] = unit or (program.time_unit if program else None)
        elif _RUN.fullmatch(name):
            if not np.any(column > np.floor(column)):  # Fractions are a feature, such as "sim".
                run_columns.append(place)
        # Under any other name, seconds are those of the wall clock.
        elif (unit := own_unit or _last_unit(name)) and unit != "s" and keeps_time(column):
            times[place] = unit
        elif _is_counter(name, place, column, bool(times)):
            counters.append(place)
    return Heading(
        distinct_names(names),
        periods={},
        counters=[*times, *counters],
        time_unit=next(iter(times.values()), None),
        words=words,
        program=program,
        run_column=next(iter(run_columns), None),
    )


def _is_counter(name: str, place: int, column: np.ndarray, behind_times: bool) -> bool:
    """Whether a column that is not named as a time counts frames, steps or rows."""
    if _COUNTER.fullmatch(name):
        steps = np.diff(column)
        return (place == 0 and bool(np.any(steps > 0)) and _mostly(steps >= 0)) or keeps_time(
            column
        )
    leading = place == 0 or (place < LEADING_COLUMNS and not name and not behind_times)
    return leading and keeps_time(column)


def _mostly(advancing: np.ndarray) -> bool:
    return int(advancing.sum()) > (1 - _MOST_RESTARTS) * len(advancing)


def _last_unit(name: str) -> str | None:
    return time_unit(word[1]) if (word := _LAST_WORD.fullmatch(name)) else None


def distinct_names(given: list[str]) -> list[str]:
    """A column with no name, or with that of another, goes by its number."""
    names = [name or f"column {place + 1}" for place, name in enumerate(given)]
    copies = Counter(names)
    return [f"{n} (column {i + 1})" if copies[n] > 1 else n for i, n in enumerate(names)]


def comments_above(text: str, line_number: int) -> str:
    """The text before a line."""
    return "\n".join(text.split("\n", line_number)[: line_number - 1])


def header_line(above: str) -> str:
    """The last line of the text above the data, if it has words."""
    line = above.rstrip().rpartition("\n")[2].strip()
    return line if any(map(str.isalpha, line)) else ""


def lines_like(header: str, text: str) -> list[int]:
    """The numbers of the lines that read like the header. Without times, each begins a run."""
    if not header or header not in text:
        return []
    return [n for n, line in enumerate(text.split("\n"), 1) if line.strip() == header]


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


def _with_units(line: str) -> str:
    """So that ``time (ps)`` stays one name when the line is split at spaces."""
    return re.sub(r" +([(\[]\w+[)\]])", r"\1", line)
