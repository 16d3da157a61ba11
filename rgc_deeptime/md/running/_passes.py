"""The passes over the features of all trajectories."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from deeptime.clustering import ClusterModel
from deeptime.decomposition import CovarianceKoopmanModel

from ..._findings import Finding, finding
from ..features import Featurizer
from ..reading import Source, irregular_steps
from ._executors import Runner
from ._feature_store import ReadingLog, Slot
from ._moments import Moments, pool
from ._tasks import FeatureStream, gather_moments, project, stretches, tally

_LAGS_PER_TASK = 10
_FEW_VALUES = 50_000_000


@dataclass(frozen=True)
class Passes:
    """``streams`` holds the stretches of each trajectory."""

    streams: list[list[FeatureStream]]
    runner: Runner

    @classmethod
    def over(
        cls,
        sources: list[Source],
        featurizer: Featurizer | None,
        n_features: int,
        runner: Runner,
        stride: int = 1,
        chunk_size: int | None = None,
        slot_for: Callable[[Source, range], Slot | None] = lambda *_: None,
    ) -> "Passes":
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

    def moments(self, lag: int, findings: list[Finding]) -> Moments:
        groups = []
        for streams in self.streams:  # A task reads one lag beyond its end, which is to be little.
            size = -(-_LAGS_PER_TASK * lag // len(streams[0].rows))
            groups += [streams[start : start + size] for start in range(0, len(streams), size)]
        results = self.runner.run(
            "Featurizing",
            [partial(gather_moments, group, lag) for group in groups],
            [sum(len(stream.rows) for stream in group) for group in groups],
            result_bytes=8 * groups[0][0].n_features ** 2,
        )
        total, logs = None, []
        for moments, found in results:
            total = pool(total, moments)
            logs += found
        self._report(logs, findings)
        assert total is not None
        return total

    def projections(
        self, tica: CovarianceKoopmanModel, findings: list[Finding]
    ) -> list[np.ndarray]:
        """The TICA coordinates of each trajectory."""
        components = np.ascontiguousarray(
            tica.instantaneous_coefficients[:, : tica.output_dimension]
        )
        tasks = [partial(project, stream, tica.mean_0, components) for stream in self._flat]
        parts, logs = zip(*self._run("Projecting", tasks), strict=True)
        self._report(logs, findings)
        return list(map(np.concatenate, self._by_trajectory(parts)))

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

    def _run(self, title: str, tasks: list[Any], result_bytes: int = 1) -> Iterator[Any]:
        """A later pass. Few features that are on disk already are not worth new processes."""
        sizes = [len(stream.rows) for stream in self._flat]
        few = sum(sizes) * self._flat[0].n_features <= _FEW_VALUES
        stored = all(stream.slot for stream in self._flat) and self.all_kept
        return self.runner.run(title, tasks, sizes, result_bytes, quick=few and stored)

    def _by_trajectory(self, results: Iterable[Any]) -> list[list[Any]]:
        remaining = iter(results)
        return [list(islice(remaining, len(streams))) for streams in self.streams]

    def _report(self, logs: Iterable[ReadingLog], findings: list[Finding]) -> None:
        for streams, own in zip(self.streams, self._by_trajectory(logs), strict=True):
            name = streams[0].source.name
            if odd := [found for found in own if found.n_odd_steps]:
                count = sum(found.n_odd_steps for found in odd)
                message = str(irregular_steps(name, odd[0].first_odd_step, count))
                findings.append(finding("uneven-times", message))
            for log in own:
                findings.extend(finding(f.code, f"{name} {f.message}") for f in log.findings)
