"""The outcome of the passes over the trajectories, which every later estimate shares."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from deeptime.clustering import KMeansModel
from deeptime.decomposition import CovarianceKoopmanModel

from .features import Featurizer
from .running import Ensemble, Runner, assign


@dataclass(frozen=True)
class Microstates:
    """For ready features, ``ensemble`` and ``featurizer`` are None: the arrays are not kept."""

    names: list[str]
    ensemble: Ensemble | None
    featurizer: Featurizer | None
    tica: CovarianceKoopmanModel
    clustering: KMeansModel
    projections: list[np.ndarray]
    dtrajs: list[np.ndarray]
    settings: dict[str, Any]
    doubts: tuple[str, ...]


def assign_all(
    projections: list[np.ndarray], clustering: KMeansModel, runner: Runner
) -> list[np.ndarray]:
    return list(runner.run("Assigning", [partial(assign, p, clustering) for p in projections]))
