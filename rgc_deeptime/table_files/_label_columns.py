"""Which part of an array of numbers holds the state labels, and whether they are valid."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from ..runs import Timeline, keeps_time
from ._cells import in_brief, option
from ._headings import LEADING_COLUMNS, Heading, distinct_names

LAYOUTS = ("rows", "columns")
MATRIX_REMEDY = "use read_matrix (--kind counts, transition or rate)"
NOT_A_LABEL = "is not a state label (a whole number from 0, or -1 for an unassigned frame)"
LABEL_NAME = re.compile(r"(micro|macro)?states?|labels?|clusters?|dtraj", re.I)

# A shorter run of rising labels can be a real trajectory.
_MIN_TIMES = 20


@dataclass(frozen=True)
class Choice:
    """What the user said of where the labels are."""

    column: int | str | None = None
    layout: str | None = None


class Labels(NamedTuple):
    """One series of labels, what the times beside it say, and the line that names its columns."""

    values: np.ndarray
    timeline: Timeline | None = None
    columns_used: str = ""


@dataclass(frozen=True)
class LabelTable:
    """A table of frames by columns. ``named`` lists the columns that hold row names.

    ``runs`` says which run each row is of, if a column or a repeated header does.
    """

    values: np.ndarray
    where: str
    names: list[str] = field(default_factory=list)
    named: frozenset[int] = frozenset()
    heading: Heading | None = None
    runs: np.ndarray | None = None

    def is_index(self, column: int) -> bool:
        """Whether the column holds times, frame numbers or row names."""
        values = self.values[:, column]
        if column in self.named or rises(values):
            return True
        # Labels that are driven round a ring count up too, but they are few and whole.
        many = _has_fractions(values) or len(np.unique(values)) >= _MIN_TIMES
        called_so = self.heading and not self.heading.names[column].startswith("column ")
        if self.heading and called_so and column in self.heading.counters:
            return bool(np.any(values[1:] > values[:-1]))
        return many and keeps_time(values)

    def labelled(self, chosen: list[int], series: list[np.ndarray]) -> list[Labels]:
        """The series of the chosen columns, with the times of the first column that has some."""
        height, width = self.values.shape
        heading = self.heading or Heading(distinct_names([""] * width), {}, [], None, [])
        others = [column for column in range(width) if column not in chosen]
        candidates = dict.fromkeys([*heading.counters, *range(LEADING_COLUMNS), width - 1])
        clocks = {
            column: self.values[:, column]
            for column in candidates
            if column in others and column not in self.named and self.is_index(column)
        }
        runs = None if heading.run_column in chosen else self.runs
        timeline, used = None, ""
        if clocks or runs is not None:
            timeline = heading.timeline(height, clocks, runs)
        if others:
            taken, left = (in_brief([heading.names[c] for c in some]) for some in (chosen, others))
            used = f"The labels are those of {taken}; left out are {left}."
        return [Labels(values, timeline, used) for values in series]

    def choose(self, choice: Choice) -> list[int]:
        """Return the indices of the columns of labels."""
        height, width = self.values.shape
        if choice.column is not None:
            return [self._find(choice.column)]
        if choice.layout == "columns":
            first = 0
            while first < width - 1 and self.is_index(first):
                first += 1
            if first and height < _MIN_TIMES and first - 1 not in self.named:
                raise InputError(
                    f"{self.where}: column {first} rises, but is too short to tell times from "
                    f"labels. Read one column at a time, as with {option('column', width)}."
                )
            return list(range(first, width))
        if width == 1:
            return [0]
        others = [c for c in range(width) if not (c in self.named or rises(self.values[:, c]))]
        if len(others) > 1:
            others = [column for column in others if not self.is_index(column)]
        if len(others) > 1 and self.heading:
            names = self.heading.names
            others = [column for column in others if column != self.heading.run_column]
            called_so = [column for column in others if LABEL_NAME.fullmatch(names[column])]
            others = called_so if len(called_so) == 1 else others
        if height > width and len(others) == 1:
            return others
        whole = [column for column in others if not _has_fractions(self.values[:, column])]
        if height > width and others and not whole:
            raise InputError(
                f"{self.where}: these {width} columns hold fractions, so they are features and no "
                "state labels. Cluster them first, with Pipeline (rgc run)."
            )
        valid = (c for c in whole[::-1] if first_bad_label(self.values[:, c]) is None)
        example = next(valid, whole[-1] if whole else width - 1) + 1
        if height > width and len(whole) == 1:
            raise InputError(
                f"{self.where}: of these {width} columns, only column {example} can hold labels. "
                f"If it does, pass {option('column', example)}. If all are features, cluster them "
                "first, with Pipeline (rgc run)."
            )
        raise InputError(
            f"{self.where}: {height} rows of {width} columns are not plainly one trajectory. "
            f"If they are a matrix, {MATRIX_REMEDY}. Otherwise name the column of labels, as in "
            f"{option('column', example)}, or for several trajectories pass "
            f"{option('layout', 'columns')} or {option('layout', 'rows')}."
        )

    def _find(self, column: int | str) -> int:
        width = self.values.shape[1]
        if isinstance(column, int) and column <= width:
            return column - 1
        if isinstance(column, str) and self.names.count(column) == 1:
            return self.names.index(column)
        if self.heading and column in self.heading.names:  # The names are in a comment.
            return self.heading.names.index(str(column))
        names = f", named {', '.join(map(repr, self.names[:12]))}" if self.names else ""
        raise InputError(
            f"{self.where}: {option('column', column)} does not match one of the {width} "
            f"column(s){names}. Columns count from 1."
        )


def rises(values: np.ndarray) -> bool:
    """Whether each value is larger than the one before, as times are."""
    return len(values) > 1 and bool(np.all(values[1:] > values[:-1]))


def first_bad_label(values: np.ndarray) -> int | None:
    """Return the index of the first value that is not exactly a label."""
    if values.dtype.kind == "f":
        exact = 2 ** min(np.finfo(values.dtype).nmant + 1, 62)
        good = (values >= -1) & (values < float(exact)) & (values == np.floor(values))
    elif values.dtype.kind == "i":
        good = values >= -1
    else:
        good = values.astype(np.uint64) < np.uint64(2**63)
    return None if good.all() else int(good.argmin())


def refuse_times(labels: np.ndarray, where: str, remedy: str) -> None:
    """Refuse a series that is far more likely to be times than states."""
    if len(labels) >= _MIN_TIMES and rises(labels):
        raise InputError(
            f"{where}: the values only ever rise, like times or frame numbers, not state labels. "
            f"{remedy}"
        )


def _has_fractions(values: np.ndarray) -> bool:
    return values.dtype.kind == "f" and bool(np.any(values > np.floor(values)))
