"""The result of a pipeline."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from deeptime.base import Model
from deeptime.clustering import KMeansModel
from deeptime.decomposition import CovarianceKoopmanModel
from deeptime.markov import TransitionCountModel

from .._errors import Doubts, InputError, whole_number
from ..markov.reduced import RGCModel
from ._markov_step import Kinetics
from .features import Featurizer, angles_of, phi_psi_quartets
from .reading import is_single, match_atoms
from .running import Ensemble, FeatureStream, Runner, assign_all, open_ensemble, project_all
from .structures import Structures, load_structures, most_representative, weighted_sample

_AS_BEFORE: Any = ...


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


class PipelineModel(Model):
    """Every stage of a fitted :class:`Pipeline`, from TICA to the macrostates.

    Get one from :meth:`Pipeline.fit_fetch`. Its deeptime models and its per-frame arrays count
    strided frames: entry ``i`` is frame ``i * stride`` of the file.
    """

    def __init__(self, microstates: Microstates, kinetics: Kinetics) -> None:
        super().__init__()
        self._microstates = microstates
        self._kinetics = kinetics
        self._msm, self._rgc = kinetics.estimate(microstates.dtrajs)

    def __repr__(self) -> str:
        return (
            f"<PipelineModel: {len(self.sources)} trajectories, {self.clustering.n_clusters} "
            f"clusters, {self.rgc.n_metastable} macrostates>"
        )

    @property
    def rgc(self) -> RGCModel:
        """The macrostate model."""
        return self._rgc

    @property
    def msm(self) -> Any:
        """The microstate model: a deeptime ``MarkovStateModel``, or a :class:`RateModel`."""
        return self._msm

    @property
    def counts(self) -> TransitionCountModel:
        """The transition counts behind ``msm``, on the largest connected set."""
        return self._msm.count_model

    @property
    def tica(self) -> CovarianceKoopmanModel:
        """The TICA model, scaled as a kinetic map."""
        return self._microstates.tica

    @property
    def clustering(self) -> KMeansModel:
        """The k-means centres, in TICA coordinates."""
        return self._microstates.clustering

    @property
    def dtrajs(self) -> list[np.ndarray]:
        """For each trajectory, the cluster of each strided frame."""
        return list(self._microstates.dtrajs)

    @property
    def projections(self) -> list[np.ndarray]:
        """For each trajectory, its TICA coordinates: float32, of shape (frames, tica_dim)."""
        return list(self._microstates.projections)

    @property
    def sources(self) -> list[str]:
        """For each trajectory, its absolute path, or ``"<trajectory i>"`` if it had none."""
        return list(self._microstates.names)

    @property
    def stride(self) -> int:
        """Every ``stride``-th frame was used."""
        return self._kinetics.sampling.stride

    @property
    def settings(self) -> dict[str, Any]:
        """The values that were used, ready for JSON. Lags are in frames of the files."""
        kinetics = self._kinetics
        timestep = kinetics.sampling.timestep
        return {
            "lag": kinetics.lag * self.stride,
            "timestep": str(timestep) if timestep.physical else None,
            **self._microstates.settings,
            "stride": self.stride,
            "tica_lag": self.tica.cov.lagtime * self.stride,
            "tica_dim": int(self.tica.output_dimension),
            "clusters": self.clustering.n_clusters,
            "seed": int(kinetics.seed),
            "n_macrostates": int(self.rgc.n_metastable),
            "method": kinetics.method,
            "estimator": kinetics.estimator,
            "n_samples": int(kinetics.n_samples),
            "min_visits": int(kinetics.min_visits),
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings about the trajectories, the features and the clusters."""
        return self._microstates.doubts

    @property
    def has_structures(self) -> bool:
        """False if the input was ready features, which have no coordinates."""
        return self._microstates.ensemble is not None

    @property
    def n_ramachandran_residues(self) -> int:
        """How many residues have both φ and ψ."""
        ensemble = self._microstates.ensemble
        return 0 if ensemble is None else len(phi_psi_quartets(ensemble.topology))

    def transform(self, trajectories: Any, top: Any = None) -> Any:
        """The macrostate of each frame of other trajectories. No stride is applied.

        Parameters
        ----------
        trajectories : path, mdtraj.Trajectory, ndarray, or a list of them
            As for :meth:`Pipeline.fit`.
        top : path, mdtraj.Topology or mdtraj.Trajectory, optional
            Their topology, if it is not the model's. It may differ in its solvent.

        Returns
        -------
        ndarray or list of ndarray
            One array for one file, trajectory or array; otherwise a list. A frame whose cluster
            is outside the connected set gets −1.
        """
        doubts, runner = Doubts(), Runner(progress=None)
        fitted = self._microstates.ensemble
        ensemble = open_ensemble(trajectories, top, runner, doubts, fitted and fitted.topology)
        featurizer = self._featurizer_for(ensemble)
        streams = [
            FeatureStream(replace(source, spacing=None), featurizer, len(self.tica.mean_0))
            for source in ensemble.sources
        ]
        projections = project_all(streams, self.tica, runner, doubts)
        doubts.announce()
        macrostates = self.rgc.transform(assign_all(projections, self.clustering, runner))
        return macrostates[0] if is_single(trajectories) else list(macrostates)

    def reestimate(
        self,
        *,
        lag: str | int = _AS_BEFORE,
        n_macrostates: int | None = _AS_BEFORE,
        method: str = _AS_BEFORE,
        estimator: str = _AS_BEFORE,
        n_samples: int = _AS_BEFORE,
        min_visits: int = _AS_BEFORE,
    ) -> "PipelineModel":
        """Estimate again on the same microstates, without reading any file.

        Parameters
        ----------
        lag, n_macrostates, method, estimator, n_samples, min_visits : optional
            As for :class:`Pipeline`. Those that are left out stay as they were given;
            ``n_macrostates=None`` chooses from the spectral gap.

        Returns
        -------
        PipelineModel
            A new model. This one is unchanged.
        """
        if lag is not _AS_BEFORE:
            lag = self._kinetics.sampling.lag_in_frames(lag, "lag")
        given: dict[str, Any] = {
            "lag": lag,
            "n_macrostates": n_macrostates,
            "method": method,
            "estimator": estimator,
            "n_samples": n_samples,
            "min_visits": min_visits,
        }
        changes = {name: value for name, value in given.items() if value is not _AS_BEFORE}
        kinetics = replace(self._kinetics, **changes)
        kinetics.check(self.clustering.n_clusters)
        return PipelineModel(self._microstates, kinetics)

    def representative_structures(self, n: int = 5) -> list[Structures]:
        """The most typical frames of each macrostate, read from the files.

        They come from its microstate with the largest coefficient in the truncation matrix
        ``G``, nearest the cluster centre first.

        Parameters
        ----------
        n : int, default 5
            Frames for each macrostate. There are fewer if the microstate has fewer.

        Returns
        -------
        list of Structures
            One for each macrostate.
        """
        picks = most_representative(
            self.dtrajs,
            self.projections,
            self.clustering.cluster_centers,
            self.rgc,
            whole_number(n, "n", 1),
        )
        return load_structures(self._ensemble(), picks, self.stride)

    def sample_structures(self, n: int = 20, seed: int | None = None) -> list[Structures]:
        """Frames drawn from each macrostate's equilibrium distribution, read from the files.

        Parameters
        ----------
        n : int, default 20
            Frames for each macrostate. Draws are independent, so a frame may repeat.
        seed : int, optional
            By default, the pipeline's.

        Returns
        -------
        list of Structures
            One for each macrostate.
        """
        seed = self._kinetics.seed if seed is None else whole_number(seed, "seed", 0)
        picks = weighted_sample(self.dtrajs, self.rgc, whole_number(n, "n", 1), seed)
        return load_structures(self._ensemble(), picks, self.stride)

    def ramachandran(self, residue: int = 0) -> list[np.ndarray]:
        """φ and ψ of one residue, read from the files.

        Parameters
        ----------
        residue : int, default 0
            Counts from 0 among the residues that have both angles.

        Returns
        -------
        list of ndarray
            For each trajectory, degrees of shape (frames, 2), row for row with ``dtrajs``.
        """
        ensemble = self._ensemble()
        quartets = phi_psi_quartets(ensemble.topology)
        if whole_number(residue, "residue", 0) >= len(quartets):
            raise InputError(
                f"There is no residue {residue}: {len(quartets)} residues have both φ and ψ, "
                "and they count from 0."
            )
        angles = angles_of(quartets[residue])
        streams = (FeatureStream(source, angles, 2, self.stride) for source in ensemble.sources)
        return [np.degrees(np.concatenate([*s.blocks([], None, save=False)])) for s in streams]

    def _ensemble(self) -> Ensemble:
        if self._microstates.ensemble is None:
            raise InputError(
                "This model was fitted to ready features, so it knows no atoms. "
                "Fit it to trajectories instead."
            )
        return self._microstates.ensemble

    def _featurizer_for(self, ensemble: Ensemble) -> Featurizer | None:
        if ensemble.topology is None:
            return None
        topology, featurizer = self._ensemble().topology, self._microstates.featurizer
        assert featurizer is not None
        if ensemble.topology is topology:
            return featurizer
        return replace(featurizer, atoms=match_atoms(featurizer.atoms, topology, ensemble.topology))
