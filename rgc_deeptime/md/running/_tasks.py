"""The work on one trajectory. It runs on a worker, and returns no coordinates or features."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from deeptime.clustering import ClusterModel

from ..._errors import InputError
from ..features import Featurizer
from ..reading import CoordinateSource, FeatureSource, Source, StampCheck, require_finite
from ._executors import Advance
from ._feature_store import Slot
from ._moments import Moments, lagged_moments

_VALUES_PER_BLOCK = 2**18
_FEWEST_ROWS_PER_BLOCK = 2048
_VALUES_PER_CALL = 2**22


@dataclass(frozen=True)
class FeatureStream:
    """The features of one trajectory, in blocks whose size does not depend on how it is read."""

    source: Source
    featurizer: Featurizer | None
    n_features: int
    stride: int = 1
    chunk_size: int | None = None
    slot: Slot | None = None

    def blocks(
        self, doubts: list[str], advance: Advance | None, save: bool
    ) -> Iterator[np.ndarray]:
        rows = max(_VALUES_PER_BLOCK // self.n_features, _FEWEST_ROWS_PER_BLOCK)
        slot = self.slot
        if slot and (earlier := slot.finished()) is not None:
            doubts.extend(earlier)
            return _reporting(slot.read(), advance)
        blocks = _in_blocks(_reporting(self._compute(rows, doubts), advance), rows)
        return slot.write(blocks, doubts) if save and slot and slot.reachable else blocks

    def _compute(self, rows: int, doubts: list[str]) -> Iterator[np.ndarray]:
        source = self.source
        numbers = source.numbers(self.stride)
        if isinstance(source, FeatureSource):
            for some in np.split(numbers, range(rows, len(numbers), rows)):
                yield self._checked(some, source.read(some))
            return
        assert isinstance(source, CoordinateSource) and self.featurizer is not None
        stamps = StampCheck(source.name, source.spacing)
        found: set[str] = set()
        step = max(_VALUES_PER_CALL // self.n_features, 1)
        for some, frames in source.chunks(numbers, self.chunk_size):
            stamps.add(some, frames.time)
            for start in range(0, len(some), step):
                part = slice(start, start + step)
                values = self.featurizer(frames.rows(part).atoms(self.featurizer.atoms), found)
                yield self._checked(some[part], values)
        doubts.extend([*stamps.doubts(), *(f"{source.name} {doubt}" for doubt in sorted(found))])

    def _checked(self, numbers: np.ndarray, values: np.ndarray) -> np.ndarray:
        if values.shape[1] != self.n_features:
            raise InputError(
                f"Frame {numbers[0]} of {self.source.name} has {values.shape[1]} features, not "
                f"{self.n_features}. Every frame needs the same features."
            )
        require_finite(self.source.name, numbers, values, "features")
        return values


def gather_moments(
    stream: FeatureStream, lag: int, advance: Advance | None = None
) -> tuple[Moments | None, list[str]]:
    """First pass: featurize, save the features, and sum their covariances."""
    doubts: list[str] = []
    return lagged_moments(stream.blocks(doubts, advance, save=True), lag), doubts


def project(
    stream: FeatureStream, mean: np.ndarray, components: np.ndarray, advance: Advance | None = None
) -> tuple[np.ndarray, list[str]]:
    """Second pass. It takes the TICA model's arrays, since the model holds its covariances too."""
    doubts: list[str] = []
    blocks = stream.blocks(doubts, advance, save=False)
    return np.concatenate([((b - mean) @ components).astype(np.float32) for b in blocks]), doubts


def assign(projection: np.ndarray, clustering: ClusterModel) -> np.ndarray:
    # One thread: the executor does the sharing out, and OpenMP can hang in a forked process.
    return clustering.transform(projection.astype(float), n_jobs=1)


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
