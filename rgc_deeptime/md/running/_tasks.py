"""The work on one stretch of a trajectory. It runs on a worker, and returns no features."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
from deeptime.clustering import ClusterModel
from scipy import sparse

from ..._errors import InputError
from ..._findings import Finding
from ..features import Featurizer
from ..reading import Source, StampCheck, require_finite
from ._executors import Advance
from ._feature_store import ReadingLog, Slot
from ._moments import Moments, lagged_moments

_VALUES_PER_BLOCK = 2**18
_FEWEST_ROWS_PER_BLOCK = 4096
_VALUES_PER_CALL = 2**22
_ATOMS_PER_STRETCH = 5_000_000
_MOST_STRETCHES = 32


@dataclass(frozen=True)
class FeatureStream:
    """The features of some ``rows`` of a trajectory, which count its strided frames.

    They come in blocks whose size does not depend on how the trajectory is read.
    """

    source: Source
    featurizer: Featurizer | None
    n_features: int
    stride: int
    rows: range
    chunk_size: int | None = None
    slot: Slot | None = None

    def blocks(
        self, found: ReadingLog, advance: Advance | None = None, save: bool = False
    ) -> Iterator[np.ndarray]:
        size = max(_VALUES_PER_BLOCK // self.n_features, _FEWEST_ROWS_PER_BLOCK)
        slot = self.slot
        if slot and (earlier := slot.finished()) is not None:
            vars(found).update(vars(earlier))
            return _reporting(slot.read(), advance)
        blocks = _in_blocks(_reporting(self._compute(found), advance), size)
        return slot.write(blocks, found) if save and slot and slot.reachable else blocks

    def _compute(self, found: ReadingLog) -> Iterator[np.ndarray]:
        source, rows = self.source, self.rows
        if self.featurizer is None:
            for some, values in source.chunks(self.stride * np.arange(rows.start, rows.stop)):
                yield self._checked(some, values)
            return
        stamps, findings = StampCheck(source.spacing), set[Finding]()
        step = max(_VALUES_PER_CALL // self.n_features, 1)
        # The frame before the stretch is read for its time stamp alone.
        numbers = self.stride * np.arange(max(rows.start - 1, 0), rows.stop)
        for some, frames in source.chunks(numbers, self.chunk_size):
            stamps.add(some, frames.time)
            for start in range(int(some[0] < self.stride * rows.start), len(some), step):
                part = slice(start, start + step)
                values = self.featurizer(frames.rows(part).atoms(self.featurizer.atoms), findings)
                yield self._checked(some[part], values)
        found.findings = sorted(findings, key=str)
        found.first_odd_step, found.n_odd_steps = stamps.first, stamps.count

    def _checked(self, numbers: np.ndarray, values: np.ndarray) -> np.ndarray:
        if values.shape[1] != self.n_features:
            raise InputError(
                f"Frame {numbers[0]} of {self.source.name} has {values.shape[1]} features, not "
                f"{self.n_features}. Every frame needs the same features."
            )
        require_finite(self.source.name, numbers, values, "features")
        return values


def stretches(source: Source, n_features: int, stride: int) -> list[range]:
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
) -> tuple[Moments | None, list[ReadingLog]]:
    """First pass: featurize consecutive stretches, save the features, and sum their covariances.

    The pairs that start in the last stretch may end beyond it, so those frames are read too.
    """
    last, logs = streams[-1], [ReadingLog() for _ in streams]
    blocks = (
        block
        for stream, found in zip(streams, logs, strict=True)
        for block in stream.blocks(found, advance, save=True)
    )
    beyond = range(last.rows.stop, min(last.rows.stop + lag, last.source.length(last.stride)))
    if not beyond:
        return lagged_moments(blocks, lag), logs
    more = replace(last, rows=beyond, slot=None).blocks(ReadingLog())
    size = max(_VALUES_PER_BLOCK // last.n_features, _FEWEST_ROWS_PER_BLOCK)
    return lagged_moments(_in_blocks(chain(blocks, more), size), lag), logs


def project(
    stream: FeatureStream, mean: np.ndarray, components: np.ndarray, advance: Advance | None = None
) -> tuple[np.ndarray, ReadingLog]:
    """Second pass. It takes the TICA model's arrays, since the model holds its covariances too."""
    found = ReadingLog()
    parts = [
        ((piece - mean) @ components).astype(np.float32)
        for block in stream.blocks(found, advance)
        for piece in _pieces(block)
    ]
    return np.concatenate(parts), found


def assign(projection: np.ndarray, clustering: ClusterModel) -> np.ndarray:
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
