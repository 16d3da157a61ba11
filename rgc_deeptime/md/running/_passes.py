"""The passes over the features of all trajectories."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice, pairwise
from typing import Any

import numpy as np
from deeptime.clustering import ClusterModel
from deeptime.decomposition import CovarianceKoopmanModel

from ..._findings import Finding, finding
from ..features import Featurizer
from ..reading import Run
from ._executors import Runner
from ._feature_store import ReadingLog, Slot
from ._moments import Moments, pool
from ._tasks import (
    FeatureStream,
    Tails,
    Values,
    gather_moments,
    gather_tails,
    outermost,
    project,
    stretches,
    take,
    tally,
)

# A task reads one lag beyond its end, which then adds at most a tenth.
_LAGS_PER_TASK = 10
# So many stored values are read in less time than new processes take to start.
_FEW_VALUES = 50_000_000


@dataclass(frozen=True)
class Passes:
    """``streams`` holds the stretches of each trajectory.

    A frame's number counts the strided frames through all trajectories, one after another.
    """

    streams: list[list[FeatureStream]]
    runner: Runner

    @classmethod
    def over(
        cls,
        sources: list[Run],
        featurizer: Featurizer | None,
        n_features: int,
        runner: Runner,
        stride: int = 1,
        chunk_size: int | None = None,
        slot_for: Callable[[Run, range], Slot | None] = lambda *_: None,
    ) -> "Passes":
        """Cut the runs into stretches. With no featurizer, they hold ready features."""
        stream = partial(FeatureStream, featurizer=featurizer, n_features=n_features, stride=stride)
        streams = [
            [
                stream(source, rows=rows, chunk_size=chunk_size, slot=slot_for(source, rows))
                for rows in stretches(source, n_features, stride)
            ]
            for source in sources
        ]
        return cls(streams, runner)

    @property
    def all_kept(self) -> bool:
        """Whether the features that were meant to go to disk have arrived there."""
        return all(s.slot is None or s.slot.finished() is not None for s in self._flat)

    @property
    def lengths(self) -> list[int]:
        """The number of strided frames in each trajectory."""
        return [streams[-1].rows.stop for streams in self.streams]

    @cached_property
    def starts(self) -> np.ndarray:
        """The number of each trajectory's first frame, and last the number of all frames."""
        return np.cumsum([0, *self.lengths])

    def describe(self, frame: int) -> str:
        """A frame as the user knows it: by its file, and its number there."""
        run = np.searchsorted(self.starts, frame, side="right") - 1
        stream = self.streams[run][0]
        index = int(frame - self.starts[run]) * stream.stride
        stretch, number = stream.source.provenance.locate(index)
        return f"frame {number} of {stretch.name}"

    def replacing(self, frames: np.ndarray, by: np.ndarray) -> "Passes":
        """Passes in which these ``frames`` have the features of the frames ``by``."""
        sound, places = np.unique(by, return_inverse=True)
        features, streams = self.take(sound), []
        for own, (start, stop) in zip(self.streams, pairwise(self.starts), strict=True):
            inside = np.flatnonzero((frames >= start) & (frames < stop))
            stand_ins = {int(frames[i] - start): features[places[i]] for i in inside}
            streams.append([replace(stream, stand_ins=stand_ins) for stream in own])
        return Passes(streams, self.runner)

    def take(
        self, frames: np.ndarray, axes: tuple[np.ndarray, np.ndarray] | None = None
    ) -> np.ndarray:
        """The features of some rising frames; with a mean and components, their projections."""
        tasks, sizes = [], []
        for stream, start in zip(self._flat, self._offsets, strict=True):
            first, last = np.searchsorted(
                frames, start + np.array([stream.rows.start, stream.rows.stop])
            )
            if last > first:
                tasks.append(partial(take, stream, frames[first:last] - start, axes))
                sizes.append(int(last - first))
        return np.concatenate(list(self.runner.run("Sampling", tasks, sizes, quick=self._quick)))

    def tails(self, features: np.ndarray, depth: int) -> Tails:
        """The ``depth`` lowest and highest values of some features, and their frames."""
        tasks = [partial(gather_tails, stream, features, depth) for stream in self._flat]
        results = self._run("Checking values", tasks, 32 * depth * len(features))
        tails: list[Tails] = []
        for (values, rows), start in zip(results, self._offsets, strict=True):
            tails = [outermost([*tails, (values, start + rows)], depth)]
        return tails[0]

    def moments(self, lag: int, findings: list[Finding]) -> tuple[Moments, np.ndarray]:
        """The pooled moments, and each feature's lowest and highest value, as (2, n_features)."""
        groups = []
        for streams in self.streams:
            size = math.ceil(_LAGS_PER_TASK * lag / len(streams[0].rows))
            groups += [streams[start : start + size] for start in range(0, len(streams), size)]
        results = self.runner.run(
            "Featurizing",
            [partial(gather_moments, group, lag) for group in groups],
            [sum(len(stream.rows) for stream in group) for group in groups],
            result_bytes=8 * groups[0][0].n_features ** 2,
        )
        total, logs = None, []
        low, high = np.array(np.inf), np.array(-np.inf)
        for moments, ranges, found in results:
            total = pool(total, moments)
            low, high = np.minimum(low, ranges[0]), np.maximum(high, ranges[1])
            logs += found
        self._report(logs, findings)
        assert total is not None
        return total, np.array([low, high])

    def projections(
        self,
        tica: CovarianceKoopmanModel,
        findings: list[Finding],
        limits: np.ndarray | None = None,
    ) -> tuple[list[np.ndarray], Values]:
        """The TICA coordinates of each trajectory, and the values beyond the ``limits``."""
        components = np.ascontiguousarray(
            tica.instantaneous_coefficients[:, : tica.output_dimension]
        )
        tasks = [partial(project, stream, tica.mean_0, components, limits) for stream in self._flat]
        parts, beyond, logs = zip(*self._run("Projecting", tasks), strict=True)
        self._report(logs, findings)
        shifted = [
            own._replace(frames=start + own.frames)
            for own, start in zip(beyond, self._offsets, strict=True)
        ]
        return list(map(np.concatenate, self._by_trajectory(parts))), Values.joined(shifted)

    def assignments(
        self, projections: list[np.ndarray], clustering: ClusterModel, mean: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """The discrete trajectories, and the sums of :func:`tally` for every cluster."""
        tasks = [
            partial(tally, s, projection[s.rows.start : s.rows.stop], clustering, mean)
            for streams, projection in zip(self.streams, projections, strict=True)
            for s in streams
        ]
        parts, totals = [], np.zeros((2, clustering.n_clusters, len(mean)))
        for dtraj, sums in self._run("Assigning", tasks, totals.nbytes):
            parts.append(dtraj)
            totals[:, np.unique(dtraj)] += sums
        return list(map(np.concatenate, self._by_trajectory(parts))), totals

    @property
    def _flat(self) -> list[FeatureStream]:
        return [stream for streams in self.streams for stream in streams]

    @property
    def _offsets(self) -> np.ndarray:
        """For each stretch, the number of its trajectory's first frame."""
        return np.repeat(self.starts[:-1], [len(streams) for streams in self.streams])

    @property
    def _quick(self) -> bool:
        """Few features that are on disk already are not worth new processes."""
        few = self.starts[-1] * self._flat[0].n_features <= _FEW_VALUES
        return bool(few) and all(stream.slot for stream in self._flat) and self.all_kept

    def _run(self, title: str, tasks: list[Any], result_bytes: int = 1) -> Iterator[Any]:
        """A later pass, with one task for each stretch."""
        sizes = [len(stream.rows) for stream in self._flat]
        return self.runner.run(title, tasks, sizes, result_bytes, quick=self._quick)

    def _by_trajectory(self, results: Iterable[Any]) -> list[list[Any]]:
        remaining = iter(results)
        return [list(islice(remaining, len(streams))) for streams in self.streams]

    def _report(self, logs: Iterable[ReadingLog], findings: list[Finding]) -> None:
        for streams, own in zip(self.streams, self._by_trajectory(logs), strict=True):
            name = streams[0].source.name
            for log in own:
                findings.extend(finding(f.code, f"{name} {f.message}") for f in log.findings)
