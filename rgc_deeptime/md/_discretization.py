"""What a pipeline has found before the Markov model: from the features to the clusters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from deeptime.clustering import KMeansModel
from deeptime.decomposition import CovarianceKoopmanModel

from .._findings import Finding
from .._provenance import Provenance
from ._opening import open_for_model
from ._sampling import Sampling
from ._wild_values import isolated, neighbours, wild_finding
from .features import Featurizer, Legend
from .reading import FeatureColumns, Top
from .running import (
    Ensemble,
    Passes,
    Runner,
    Values,
    assign,
)


@dataclass(frozen=True)
class Discretization:
    """``top``, ``featurizer`` and ``ensemble`` go with coordinates, and ``columns`` with tables.

    ``sums`` holds, by cluster, those of the features less their mean and of the squares of that.
    A loaded model has no ``ensemble`` and no ``projections``.
    """

    names: list[str]
    top: Top | None
    featurizer: Featurizer | None
    columns: FeatureColumns | None
    legend: Legend
    limits: np.ndarray | None
    """Of shape (2, n_features): an isolated value beyond them is wild. None if none can be."""
    tica: CovarianceKoopmanModel
    clustering: KMeansModel
    dtrajs: list[np.ndarray]
    wild_frames: np.ndarray
    """Places in the joined ``dtrajs`` of the frames that were treated as their neighbours."""
    sums: np.ndarray
    settings: dict[str, Any]
    feature_scores: dict[str, Any] | None
    """The table by which ``features="auto"`` chose."""
    sampling: Sampling
    provenances: list[Provenance]
    """Of the frames in ``dtrajs``, so with the stride."""
    inputs: list[Provenance]
    """The whole of each input, in the user's order, even if it was joined or skipped."""
    findings: tuple[Finding, ...]
    ensemble: Ensemble | None = None
    projections: list[np.ndarray] | None = None

    def assign(self, trajectories: Any, top: Any, findings: list[Finding]) -> list[np.ndarray]:
        """The cluster of every frame of other trajectories."""
        runner, featurizer = Runner(progress=None), self.featurizer
        ensemble = open_for_model(
            trajectories, top, runner, findings, self.top, featurizer, self.columns
        )
        if ensemble.top is None:
            featurizer = None
        passes = Passes.over(ensemble.sources, featurizer, self.legend.n_features, runner)
        projections, beyond = passes.projections(self.tica, findings, self.limits)
        points = np.concatenate(projections)
        wild = Values(*(part[isolated(beyond.frames)] for part in beyond))
        if 0 < len(wild.frames) < len(points):
            findings.append(wild_finding(passes, wild, self.legend))
            points[wild.frames] = points[neighbours(wild.frames, passes.starts)]
        return np.split(assign(points, self.clustering), passes.starts[1:-1])
