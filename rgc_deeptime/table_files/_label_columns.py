"""Which part of an array of numbers holds the state labels, and whether they are valid."""

from dataclasses import dataclass, field

import numpy as np

from .._errors import InputError
from ._cells import option

LAYOUTS = ("rows", "columns")
MATRIX_REMEDY = "use read_matrix (--kind counts, transition or rate)"
NOT_A_LABEL = "is not a state label (a whole number from 0, or -1 for an unassigned frame)"

# A shorter run of rising labels can be a real trajectory.
_MIN_TIMES = 20


@dataclass(frozen=True)
class Choice:
    """What the user said of where the labels are."""

    column: int | str | None = None
    layout: str | None = None


@dataclass(frozen=True)
class Columns:
    """A table of frames by columns. ``named`` lists the columns that hold row names."""

    values: np.ndarray
    where: str
    names: list[str] = field(default_factory=list)
    named: frozenset[int] = frozenset()

    def is_index(self, column: int) -> bool:
        """Whether the column holds times, frame numbers or row names."""
        return column in self.named or rises(self.values[:, column])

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
        others = [column for column in range(width) if not self.is_index(column)]
        if height > width and len(others) == 1:
            return others
        fractions = np.any(self.values > np.floor(self.values), axis=0)
        if height > width and others and all(fractions[column] for column in others):
            raise InputError(
                f"{self.where}: these {width} columns hold fractions, so they are features and no "
                "state labels. Cluster them first, with Pipeline (rgc run)."
            )
        raise InputError(
            f"{self.where}: {height} rows of {width} columns are not plainly one trajectory. "
            f"If they are a matrix, {MATRIX_REMEDY}. Otherwise name the column of labels, as in "
            f"{option('column', width)}, or for several trajectories pass "
            f"{option('layout', 'columns')} or {option('layout', 'rows')}."
        )

    def _find(self, column: int | str) -> int:
        width = self.values.shape[1]
        if isinstance(column, int) and column <= width:
            return column - 1
        if isinstance(column, str) and self.names.count(column) == 1:
            return self.names.index(column)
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


def first_uneven_step(times: np.ndarray) -> int | None:
    """Return where a series of mostly even, rising times first jumps, repeats or starts again."""
    if len(times) < 4 or not np.isfinite(times).all():
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(times.astype(float))
        usual = np.median(steps)
        uneven = np.abs(steps - usual) > 0.6 * usual
    if usual > 0 and 0 < uneven.mean() < 0.4:
        return int(uneven.argmax()) + 1
    return None
