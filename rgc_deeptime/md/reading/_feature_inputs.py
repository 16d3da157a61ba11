"""Ready features as inputs: arrays, and tables whose columns go by name."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._findings import Finding
from ...runs import Timeline
from ...table_files import Bookmark, Heading, Sheet, TableFile, bias_columns, biased_run, read_npz
from ._feature_columns import FeatureColumns
from ._inputs import Input
from ._run import CheckedInput, state_of

# 2 MB in double precision, which stays in the processor's cache; but rows enough to repay a call.
_VALUES_PER_CHUNK, _FEWEST_ROWS = 2**18, 256
# So many columns tell frames apart, and so many frames of each end are kept for that.
_MARKS, _END_FRAMES = 32, 100
# Marks are read so many rows at a time, so that seams near each other share the parsing.
_PAGE_ROWS = 2048
_ARRAY_COLUMN = "array column {}"  # No table's column is so named, so a model knows its input.


@dataclass(frozen=True, eq=False, kw_only=True)
class FeatureInput(CheckedInput):
    """``columns`` picks the features, if not all are. ``limits`` are each one's least and most."""

    origin: Any
    columns: FeatureColumns | None = None
    limits: Any = None

    @property
    def identity(self) -> object:
        return super().identity and (super().identity, self.columns)

    def chunks(self, numbers: np.ndarray, chunk_size: int | None = None) -> Iterator[np.ndarray]:
        for values in self._values(numbers):
            yield self.columns.features(values) if self.columns else values

    def read_marks(self, numbers: np.ndarray) -> np.ndarray:
        return np.concatenate(list(map(_marks, self._values(numbers))))

    def _values(self, numbers: np.ndarray) -> Iterator[np.ndarray]:
        """The columns in use, with angles as they are."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False, kw_only=True)
class ArrayInput(FeatureInput):
    """An array in memory, in a ``.npy`` file or in an ``.npz`` file."""

    places: Any

    def _values(self, numbers: np.ndarray) -> Iterator[np.ndarray]:
        rows, array = max(_VALUES_PER_CHUNK // self.width, _FEWEST_ROWS), None
        for some in np.split(numbers, range(rows, len(numbers), rows)):
            # A .npy file is mapped anew for each chunk, or all its pages would stay in memory.
            if array is None or self.path.lower().endswith(".npy"):
                array = _feature_array(Input(self.path, self.origin, self.key))
            yield array[some][:, self.places]


@dataclass(frozen=True, eq=False, kw_only=True)
class TableInput(FeatureInput):
    """A text file or a ``DataFrame``. ``findings`` were made while it was checked."""

    bookmarks: list[Bookmark]
    findings: list[Finding]

    def read_marks(self, numbers: np.ndarray) -> np.ndarray:
        if self.file_state is None:
            return super().read_marks(numbers)
        pages, rows = np.divmod(numbers, _PAGE_ROWS)
        return np.concatenate([_page(self, page)[rows[pages == page]] for page in np.unique(pages)])

    def _values(self, numbers: np.ndarray) -> Iterator[np.ndarray]:
        assert self.columns is not None
        place = bisect_right(self.bookmarks, numbers[0], key=lambda bookmark: bookmark.n_rows)
        for block in self.origin.blocks([], self.bookmarks[place - 1] if place else None):
            stop = np.searchsorted(numbers, block.first_row + len(block.values))
            if stop:
                yield block.columns(self.columns.names)[numbers[:stop] - block.first_row]
            if not len(numbers := numbers[stop:]):
                return
        raise InputError(f"{self.name} has changed since it was first read. Fit again.")


@lru_cache(maxsize=3)  # Those before a seam, after it, and where the time goes back to.
def _page(table: TableInput, page: int) -> np.ndarray:
    rows = np.arange(page * _PAGE_ROWS, min((page + 1) * _PAGE_ROWS, table.n_frames))
    return FeatureInput.read_marks(table, rows)


def array_heading(given: Input) -> Heading:
    """An array's columns have only numbers, and none is taken for times."""
    names = [_ARRAY_COLUMN.format(n + 1) for n in range(_feature_array(given).shape[1])]
    return Heading(names, {}, [], None, [])


def are_of_arrays(columns: FeatureColumns) -> bool:
    """Whether these columns were chosen from arrays, and not from tables."""
    return columns.names[0].startswith(_ARRAY_COLUMN.format(""))


def inspect_array(given: Input, columns: FeatureColumns | None) -> ArrayInput:
    """Check an array's shape and type. It is read through only if some columns are picked."""
    array, limits = _feature_array(given), None
    places: Any = slice(None)
    if columns:
        names = array_heading(given).names
        if missing := set(columns.names) - set(names):
            raise InputError(f"{given.label} has no {min(missing)}: it has only {len(names)}.")
        places = list(map(names.index, columns.names))
        limits = array.min(axis=0)[places].astype(float), array.max(axis=0)[places].astype(float)
    return ArrayInput(
        path=given.name,
        key=given.key,
        origin=given.origin,
        n_frames=len(array),
        width=columns.width if columns else array.shape[1],
        timeline=Timeline.untimed(len(array)),
        head=_marks(array[:_END_FRAMES][:, places]),
        tail=_marks(array[-_END_FRAMES:][:, places]),
        file_state=state_of(given.origin),
        columns=columns,
        places=places,
        limits=limits,
    )


def open_table(given: Input) -> Sheet | TableFile:
    """The table, with what its top says."""
    return TableFile.at(given.origin) if isinstance(given.origin, str) else given.origin


def inspect_table(given: Input, columns: FeatureColumns) -> TableInput:
    """Read a table through once, for its length, its times and any bias."""
    table, state = open_table(given), state_of(given.origin)
    heading, findings = table.heading, list[Finding]()
    clocks = [heading.names[place] for place in heading.clocks]
    stamps, runs, limits, bookmarks, biases = [], [], [], {}, set()
    head = tail = _marks(np.empty((0, len(columns.names))))
    for block in table.blocks(findings):
        values = block.columns(columns.names)
        stamps.append(block.columns(clocks))
        if (own := block.runs(heading)) is not None:
            runs.append(own)
        limits.append([values.min(axis=0), values.max(axis=0)])
        head = np.concatenate([head, _marks(values[: _END_FRAMES - len(head)])])
        tail = np.concatenate([tail, _marks(values[-_END_FRAMES:])])[-_END_FRAMES:]
        if block.bookmark:
            bookmarks[block.bookmark.position] = block.bookmark
        # A wall that was never touched has biased nothing.
        biases |= {
            name
            for name in bias_columns(block.names, heading.program)
            if block.values[:, block.names.index(name)].any()
        }
    n_rows = block.first_row + len(block.values)
    counters = dict(zip(heading.clocks, np.concatenate(stamps).T, strict=True))
    if biases:
        findings.append(biased_run(min(biases), f"{given.label}: "))
    return TableInput(
        path=given.name,
        origin=table,
        n_frames=n_rows,
        width=columns.width,
        timeline=heading.timeline(n_rows, counters, np.concatenate(runs) if runs else None),
        head=head,
        tail=tail,
        file_state=state,
        columns=columns,
        limits=(np.min(limits, axis=(0, 1)), np.max(limits, axis=(0, 1))),
        bookmarks=list(bookmarks.values()),
        findings=findings,
    )


def _marks(values: np.ndarray) -> np.ndarray:
    return values[:, :: -(-values.shape[1] // _MARKS)].astype(float)


def _feature_array(given: Input) -> np.ndarray:
    name, array = given.label, given.origin
    if isinstance(array, str) and array.lower().endswith(".npz"):
        (array,) = read_npz(array, given.key or None).values()
    elif isinstance(array, str):
        try:
            array = np.lib.format.open_memmap(array, mode="r")
        except (OSError, ValueError, EOFError) as error:
            raise InputError(
                f"Cannot read features from {name} ({error}). Save one array of numbers per "
                "trajectory, with numpy.save."
            ) from error
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"Features must be real numbers of shape (frames, features), but {name} has shape "
            f"{array.shape} and type {array.dtype}. Give several trajectories as a list."
        )
    if np.ma.is_masked(array):
        raise InputError(f"{name} has masked entries. Fill them, or split the trajectory there.")
    return np.asarray(array).reshape(len(array), -1)
