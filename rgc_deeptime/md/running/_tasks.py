"""The work on one stretch of a trajectory. It runs on a worker, and returns no features."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from deeptime.clustering import ClusterModel
from scipy import sparse

from ..._errors import InputError
from ..._findings import Finding
from ..features import Featurizer
from ..reading import Run, require_finite
from ._executors import Advance
from ._feature_store import ReadingLog, Slot
from ._moments import Moments, lagged_moments

# 2 MB in double precision, which stays in the processor's cache.
_VALUES_PER_BLOCK = 2**18
# Each block makes a matrix of features × features, whose cost so many rows repay.
_FEWEST_ROWS_PER_BLOCK = 4096
# Bounds a featurizer's working arrays, where there are many more features than atoms.
_VALUES_PER_CALL = 2**22
# A stretch takes some tenths of a second to read, which repays the start of a task.
_ATOMS_PER_STRETCH = 5_000_000
# Enough to share one file among the cores of a large machine.
_MOST_STRETCHES = 32

Tails = tuple[np.ndarray, np.ndarray]
"""Values and their rows, each of shape (2, depth, features): the lowest, then the highest."""


class Values(NamedTuple):
    """Single values, with the frame and the feature of each."""

    frames: np.ndarray
    features: np.ndarray
    values: np.ndarray

    @classmethod
    def joined(cls, parts: list["Values"]) -> "Values":
        """In the order of the frames, with only the first value of each frame."""
        empty = np.empty(0, dtype=int)
        frames, features, values = map(np.concatenate, zip((empty,) * 3, *parts, strict=True))
        frames, firsts = np.unique(frames, return_index=True)
        return cls(frames, features[firsts], values[firsts])


@dataclass(frozen=True)
class FeatureStream:
    """The features of some ``rows`` of a trajectory, which count its strided frames.

    They come in blocks whose size does not depend on how the trajectory is read.
    ``stand_ins`` holds the features that take the place of those of wild rows.
    """

    source: Run
    featurizer: Featurizer | None
    n_features: int
    stride: int
    rows: range
    chunk_size: int | None = None
    slot: Slot | None = None
    stand_ins: dict[int, np.ndarray] = field(default_factory=dict)

    @property
    def block_size(self) -> int:
        return max(_VALUES_PER_BLOCK // self.n_features, _FEWEST_ROWS_PER_BLOCK)

    def blocks(
        self, found: ReadingLog, advance: Advance | None = None, save: bool = False
    ) -> Iterator[np.ndarray]:
        """The features, read from the slot or computed, and with ``save`` written to it."""
        start = self.rows.start
        for block in self._as_measured(found, advance, save):
            wild = [row for row in self.stand_ins if start <= row < start + len(block)]
            if wild:
                block = block.copy()
                block[np.subtract(wild, start)] = [self.stand_ins[row] for row in wild]
            start += len(block)
            yield block

    def at(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """The features of some rising rows. Unless all are at hand, only these are computed."""
        if self.stand_ins or (self.slot and self.slot.finished() is not None):
            start = self.rows.start
            for block in self.blocks(ReadingLog()):
                yield block[rows[(rows >= start) & (rows < start + len(block))] - start]
                start += len(block)
        else:
            yield from self._compute(ReadingLog(), rows)

    def _as_measured(
        self, found: ReadingLog, advance: Advance | None, save: bool
    ) -> Iterator[np.ndarray]:
        slot = self.slot
        if slot and (earlier := slot.finished()) is not None:
            vars(found).update(vars(earlier))
            return _reporting(slot.read(), advance)
        blocks = _in_blocks(
            _reporting(self._compute(found, np.arange(self.rows.start, self.rows.stop)), advance),
            self.block_size,
        )
        return slot.write(blocks, found) if save and slot and slot.reachable else blocks

    def _compute(self, found: ReadingLog, rows: np.ndarray) -> Iterator[np.ndarray]:
        source = self.source
        if self.featurizer is None:
            for some, values in source.chunks(self.stride * rows):
                yield self._checked(some, values)
            return
        findings = set[Finding]()
        step = max(_VALUES_PER_CALL // self.n_features, 1)
        for some, frames in source.chunks(self.stride * rows, self.chunk_size):
            for start in range(0, len(some), step):
                part = slice(start, start + step)
                values = self.featurizer(frames.rows(part).atoms(self.featurizer.atoms), findings)
                yield self._checked(some[part], values)
        found.findings = sorted(findings, key=str)

    def _checked(self, numbers: np.ndarray, values: np.ndarray) -> np.ndarray:
        if values.shape[1] != self.n_features:
            raise InputError(
                f"Frame {numbers[0]} of {self.source.name} has {values.shape[1]} features, not "
                f"{self.n_features}. Every frame needs the same features."
            )
        require_finite(self.source.provenance, numbers, values, "features")
        return values


def stretches(source: Run, n_features: int, stride: int) -> list[range]:
    """The rows of a trajectory, cut up so that several workers can share a long file.

    The cuts never depend on the workers, so neither does the result. Their number is a power of
    two, and each stretch takes longer to read than its covariances take to send.
    """
    length = source.length(stride)
    fewest = max(_ATOMS_PER_STRETCH // source.width, n_features, 1)
    wanted = min(max(length // fewest, 1), _MOST_STRETCHES) if source.divisible else 1
    count = 2 ** (wanted.bit_length() - 1)
    return [range(*ends) for ends in pairwise(length * i // count for i in range(count + 1))]


def gather_moments(
    streams: list[FeatureStream], lag: int, advance: Advance | None = None
) -> tuple[Moments | None, np.ndarray, list[ReadingLog]]:
    """First pass: featurize consecutive stretches, save the features, and sum their covariances.

    The pairs that start in the last stretch may end beyond it, so those frames are read too.
    Returns the moments, each feature's lowest and highest value, and the logs of the stretches.
    """
    last, logs = streams[-1], [ReadingLog() for _ in streams]
    ranges = np.repeat([[np.inf], [-np.inf]], last.n_features, axis=1)

    def own_blocks() -> Iterator[np.ndarray]:
        for stream, found in zip(streams, logs, strict=True):
            for block in stream.blocks(found, advance, save=True):
                np.minimum(ranges[0], block.min(axis=0), out=ranges[0])
                np.maximum(ranges[1], block.max(axis=0), out=ranges[1])
                yield block

    blocks = own_blocks()
    beyond = range(last.rows.stop, min(last.rows.stop + lag, last.source.length(last.stride)))
    if beyond:
        more = replace(last, rows=beyond, slot=None).blocks(ReadingLog())
        blocks = _in_blocks(chain(blocks, more), last.block_size)
    with np.errstate(over="ignore", invalid="ignore"):  # Wild values are dealt with afterwards.
        return lagged_moments(blocks, lag), ranges, logs


def gather_tails(
    stream: FeatureStream, features: np.ndarray, depth: int, advance: Advance | None = None
) -> Tails:
    """The ``depth`` lowest and highest values of some features, and their rows."""
    tails: list[Tails] = []
    start = stream.rows.start
    for block in stream.blocks(ReadingLog(), advance):
        values = np.broadcast_to(block[:, features].astype(float), (2, len(block), len(features)))
        rows = np.broadcast_to(np.arange(start, start + len(block))[:, None], values.shape)
        tails = [outermost([*tails, (values, rows)], depth)]
        start += len(block)
    return tails[0]


def outermost(tails: list[Tails], depth: int) -> Tails:
    """Join tails, and keep the ``depth`` outermost values of each, from the outside in."""
    values, rows = (np.concatenate(parts, axis=1) for parts in zip(*tails, strict=True))
    inwards = values * np.array([1, -1])[:, None, None]
    kept = inwards.argpartition(min(depth, values.shape[1]) - 1, axis=1)[:, :depth]
    kept = np.take_along_axis(kept, np.take_along_axis(inwards, kept, 1).argsort(axis=1), 1)
    return np.take_along_axis(values, kept, 1), np.take_along_axis(rows, kept, 1)


def take(
    stream: FeatureStream,
    rows: np.ndarray,
    axes: tuple[np.ndarray, np.ndarray] | None,
    advance: Advance | None = None,
) -> np.ndarray:
    """The features of some rows or, with a mean and components as ``axes``, their projections."""
    blocks = _reporting(stream.at(rows), advance)
    return np.concatenate(
        [block if axes is None else (block - axes[0]) @ axes[1] for block in blocks]
    )


def project(
    stream: FeatureStream,
    mean: np.ndarray,
    components: np.ndarray,
    limits: np.ndarray | None,
    advance: Advance | None = None,
) -> tuple[np.ndarray, Values, ReadingLog]:
    """Second pass: the TICA coordinates, and a value of each row that is beyond the ``limits``.

    It takes the TICA model's arrays, since the model holds its covariances too.
    """
    found, parts, beyond, start = ReadingLog(), [], [], stream.rows.start
    for block in stream.blocks(found, advance):
        for piece in _pieces(block):
            with np.errstate(over="ignore"):  # A wild value may not fit single precision.
                parts.append(((piece - mean) @ components).astype(np.float32))
            if limits is not None:
                outside = (piece < limits[0]) | (piece > limits[1])
                rows = np.flatnonzero(outside.any(axis=1))
                features = outside[rows].argmax(axis=1)
                beyond.append(Values(start + rows, features, piece[rows, features]))
            start += len(piece)
    return np.concatenate(parts), Values.joined(beyond), found


def assign(projection: np.ndarray, clustering: ClusterModel) -> np.ndarray:
    """The nearest cluster of each frame."""
    # One thread: the executor does the sharing out, and OpenMP can hang in a forked process.
    return clustering.transform(projection.astype(float), n_jobs=1)


def tally(
    stream: FeatureStream,
    projection: np.ndarray,
    clustering: ClusterModel,
    mean: np.ndarray,
    advance: Advance | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Third pass: each frame's cluster, and sums over the frames of each cluster that occurs.

    The sums are of the features less their mean, and of the squares of that.
    """
    dtraj = assign(projection, clustering)
    visited, labels = np.unique(dtraj, return_inverse=True)
    sums, start = np.zeros((2, len(visited), len(mean))), 0
    for block in stream.blocks(ReadingLog(), advance):
        for piece in _pieces(block):
            some, rows = np.unique(labels[start : start + len(piece)], return_inverse=True)
            members = sparse.csc_array((np.ones(len(rows)), rows, np.arange(len(rows) + 1)))
            centred = piece - mean
            sums[0, some] += members @ centred
            sums[1, some] += members @ np.square(centred, out=centred)
            start += len(piece)
    return dtraj, sums


def _pieces(block: np.ndarray) -> list[np.ndarray]:
    """Small enough to stay in the processor's cache once they are in double precision."""
    size = max(2 * _VALUES_PER_BLOCK // block.shape[1], 1)
    return np.split(block, range(size, len(block), size))


def _reporting(chunks: Iterable[np.ndarray], advance: Advance | None) -> Iterator[np.ndarray]:
    for chunk in chunks:
        if advance:
            advance(len(chunk))
        yield chunk


def _in_blocks(chunks: Iterable[np.ndarray], rows: int) -> Iterator[np.ndarray]:
    waiting: list[np.ndarray] = []
    n_waiting = 0
    for chunk in chunks:
        while n_waiting + len(chunk) >= rows:
            filling, chunk = np.split(chunk, [rows - n_waiting])
            yield np.ascontiguousarray(np.concatenate([*waiting, filling]))
            waiting, n_waiting = [], 0
        waiting.append(chunk)
        n_waiting += len(chunk)
    if n_waiting:
        yield np.ascontiguousarray(np.concatenate(waiting))
