"""What a pipeline has found before the Markov model: from the features to the clusters."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from deeptime.clustering import KMeansModel
from deeptime.decomposition import CovarianceKoopmanModel

from .._errors import InputError
from .._findings import Finding
from .._provenance import Provenance
from ._sampling import Sampling
from ._wild_values import isolated, neighbours, wild_finding
from .features import Featurizer, Legend, UserFunction
from .reading import FeatureColumns, Top, list_inputs, match_atoms
from .running import (
    Ensemble,
    Passes,
    Runner,
    Values,
    assign,
    open_arrays,
    open_coordinates,
    open_tables,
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
    findings: tuple[Finding, ...]
    ensemble: Ensemble | None = None
    projections: list[np.ndarray] | None = None

    def assign(self, trajectories: Any, top: Any, findings: list[Finding]) -> list[np.ndarray]:
        """The cluster of every frame of other trajectories."""
        runner, inputs = Runner(progress=None), list_inputs(trajectories, top, findings)
        form, featurizer = inputs[0].form, None
        if form == "arrays":
            ensemble = open_arrays(inputs)
        elif form == "tables" and self.top is None:
            ensemble = open_tables(inputs, self.columns, None, runner, findings)
        elif form == "coordinates" and self.top is not None and self.featurizer is not None:
            featurizer, known = self.featurizer, self.top._replace(name="that of the model")
            built_in = not isinstance(featurizer, UserFunction)
            ensemble = open_coordinates(inputs, top, runner, findings, known, every_bond=built_in)
            if ensemble.top is not None and ensemble.top.topology is not known.topology:
                atoms = match_atoms(featurizer.atoms, known.topology, ensemble.top.topology)
                featurizer = replace(featurizer, atoms=atoms)
        else:
            fitted = "ready features" if self.top is None else "coordinates"
            raise InputError(f"This model was fitted to {fitted}, not to {form}. Give {fitted}.")
        sources = [replace(source, spacing=None) for source in ensemble.sources]
        passes = Passes.over(sources, featurizer, self.legend.n_features, runner)
        projections, beyond = passes.projections(self.tica, findings, self.limits)
        points = np.concatenate(projections)
        wild = Values(*(part[isolated(beyond.frames)] for part in beyond))
        if 0 < len(wild.frames) < len(points):
            findings.append(wild_finding(passes, wild, self.legend))
            points[wild.frames] = points[neighbours(wild.frames, passes.starts)]
        return np.split(assign(points, self.clustering), passes.starts[1:-1])
