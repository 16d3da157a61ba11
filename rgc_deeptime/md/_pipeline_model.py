"""The result of a pipeline."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from deeptime.clustering import KMeansModel
from deeptime.decomposition import CovarianceKoopmanModel
from deeptime.markov import TransitionCountModel

from .._errors import InputError, whole_number
from .._findings import announce, announced, finding
from ..analysis import AnalysisModel, AnalysisSettings, analyse_labels, restored_analysis
from ..markov.reduced import RGCModel, save_arrays, to_arrays
from ..validation import Advice
from ._distinctions import Distinction, distinctions
from ._microstate_stage import Microstates
from ._pipeline_file import stages_from_arrays, stages_to_arrays
from .features import UserFunction, angles_of, phi_psi_quartets
from .reading import is_single
from .running import Ensemble, FeatureStream, ReadingLog
from .structures import Structures, load_structures, most_representative, weighted_sample

_AS_BEFORE: Any = ...
_NOT_SAVED = "This model was loaded from a file, which does not hold {}. Fit the pipeline again."


class PipelineModel(AnalysisModel):
    """Every stage of a fitted :class:`Pipeline`, from TICA to the macrostates and the verdict.

    Get one from :meth:`Pipeline.fit_fetch` or :func:`load`. Its deeptime models and per-frame
    arrays count strided frames: entry ``i`` is frame ``i * stride`` of the file.
    """

    def __init__(self, microstates: Microstates, kinetics: AnalysisModel) -> None:
        super().__init__(kinetics.rgc, kinetics._basis)
        self._microstates = microstates

    @classmethod
    def _of(cls, stage: Microstates, settings: AnalysisSettings) -> "PipelineModel":
        found = analyse_labels(
            stage.dtrajs, settings, stage.provenances, stage.findings, _advice(stage)
        )
        return cls(stage, found)

    @classmethod
    def _restored(cls, arrays: Mapping[str, Any], rgc: RGCModel, function: Any) -> "PipelineModel":
        stage, settings = stages_from_arrays(arrays, function)
        found = restored_analysis(
            rgc, stage.dtrajs, settings, stage.provenances, stage.findings, _advice(stage)
        )
        return cls(stage, found)

    def _check_function(self, path: object) -> None:
        featurizer, name = self._microstates.featurizer, self.settings["features"]
        assert isinstance(featurizer, UserFunction)
        if not callable(featurizer.function):
            raise InputError(
                f"{path} was fitted with the feature function {name}, which a file cannot hold. "
                "Pass it again: load(path, features=function)."
            )
        if not featurizer.gives_as_before():
            message = (
                f"This function gives other features than {name} gave when {path} was fitted, so "
                "frames will be assigned wrongly. Pass the function as it was then."
            )
            announce([finding("feature-function", message)])

    def __repr__(self) -> str:
        return (
            f"<PipelineModel: {len(self.sources)} trajectories, {self.clustering.n_clusters} "
            f"clusters, {self.rgc.n_metastable} macrostates>"
        )

    @property
    def counts(self) -> TransitionCountModel:
        """The transition counts behind ``msm``, on the largest connected set."""
        return self.msm.count_model

    @property
    def tica(self) -> CovarianceKoopmanModel:
        """The TICA model, scaled as a kinetic map."""
        return self._microstates.tica

    @property
    def clustering(self) -> KMeansModel:
        """The k-means centres, in TICA coordinates."""
        return self._microstates.clustering

    @property
    def projections(self) -> list[np.ndarray]:
        """For each trajectory, its TICA coordinates: float32, of shape (frames, tica_dim)."""
        if self._microstates.projections is None:
            raise InputError(_NOT_SAVED.format("the TICA coordinates of its frames"))
        return list(self._microstates.projections)

    @property
    def sources(self) -> list[str]:
        """For each trajectory, its (first) file's absolute path, or else ``"<trajectory i>"``."""
        return list(self._microstates.names)

    @property
    def stride(self) -> int:
        """Every ``stride``-th frame was used."""
        return self._microstates.sampling.stride

    @property
    def settings(self) -> dict[str, Any]:
        """The values that were used, ready for JSON. Lags are in frames of the files."""
        kinetics, timestep = self._basis.settings, self._microstates.sampling.timestep
        return {
            "lag": self.rgc.msm.lagtime * self.stride,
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
            "reversible": bool(kinetics.reversible),
            "max_macrostates": int(kinetics.max_macrostates),
            "memory_correction": kinetics.corrects,
        }

    @property
    def feature_names(self) -> list[str]:
        """A name for each input of TICA, such as ``"sin ψ(GLY 12)"``."""
        return self._microstates.legend.feature_names()

    @property
    def has_structures(self) -> bool:
        """False if the input was ready features, which have no coordinates, or after loading."""
        return self._microstates.ensemble is not None

    @property
    def n_ramachandran_residues(self) -> int:
        """How many residues have both φ and ψ."""
        ensemble = self._microstates.ensemble
        return 0 if ensemble is None else len(phi_psi_quartets(ensemble.system))

    def transform(self, trajectories: Any, top: Any = None) -> Any:
        """The macrostate of each frame of other trajectories, with no stride or joining.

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
        with announced() as findings:
            dtrajs = self._microstates.assign(trajectories, top, findings)
        macrostates = self.rgc.transform(dtrajs)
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
        reversible: bool = _AS_BEFORE,
        max_macrostates: int = _AS_BEFORE,
        memory_correction: bool | None = _AS_BEFORE,
    ) -> "PipelineModel":
        """Estimate again on the same microstates, without reading any file.

        Parameters
        ----------
        lag, n_macrostates, method, estimator, n_samples, min_visits, reversible : optional
            As for :class:`Pipeline`. Those that are left out stay as they were given;
            ``n_macrostates=None`` chooses from the spectral gap.
        max_macrostates, memory_correction : optional
            Likewise.

        Returns
        -------
        PipelineModel
            A new model. This one is unchanged.
        """
        given: dict[str, Any] = {
            "lag": lag if lag is _AS_BEFORE else self._microstates.sampling.model_lag(lag),
            "n_macrostates": n_macrostates,
            "method": method,
            "estimator": estimator,
            "n_samples": n_samples,
            "min_visits": min_visits,
            "reversible": reversible,
            "max_macrostates": max_macrostates,
            "memory_correction": memory_correction,
        }
        changes = {name: value for name, value in given.items() if value is not _AS_BEFORE}
        settings = replace(self._basis.settings, **changes)
        settings.check(self.clustering.n_clusters)
        model = PipelineModel._of(self._microstates, settings)
        announce(each for each in model.findings if each not in self._microstates.findings)
        return model

    def distinguishing_features(self, n: int = 5) -> list[list[Distinction]]:
        """The features that best set each macrostate apart from the others. No file is read.

        Parameters
        ----------
        n : int, default 5
            Features for each macrostate. An angle is one, not its sine and its cosine.

        Returns
        -------
        list of list of Distinction
            For each macrostate, best first: named tuples of ``name``, ``mean``, ``spread``,
            ``unit``, ``other_mean``, ``other_spread`` and ``separation``. All frames weigh alike.
        """
        stage = self._microstates
        sizes = np.bincount(np.concatenate(stage.dtrajs), minlength=stage.clustering.n_clusters)
        sets, n = self.rgc.label_sets, whole_number(n, "n", 1)
        return distinctions(stage.legend, stage.tica.mean_0, stage.sums, sizes, sets, n)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file from which :func:`load` gives a model that can ``transform``.

        It holds no pickle and needs none of the trajectories. It appears whole or not at all.

        Parameters
        ----------
        path : path
            Used exactly as given. The usual ending is ``.npz``.
        """
        stages = stages_to_arrays(self._microstates, self._basis.settings)
        save_arrays(path, to_arrays(self.rgc._record) | stages)

    def representative_structures(self, n: int = 5, solute_only: bool = False) -> list[Structures]:
        """The most typical frames of each macrostate, read from the files.

        They come from its microstate with the largest coefficient in the truncation matrix
        ``G``, nearest the cluster centre first.

        Parameters
        ----------
        n : int, default 5
            Frames for each macrostate. There are fewer if the microstate has fewer.
        solute_only : bool, default False
            Leave out water, other solvent, ions and lipids.

        Returns
        -------
        list of Structures
            One for each macrostate.
        """
        ensemble = self._ensemble()
        picks = most_representative(
            self.dtrajs,
            self.projections,
            self.clustering.cluster_centers,
            self.rgc,
            whole_number(n, "n", 1),
        )
        return load_structures(ensemble, picks, self.stride, solute_only)

    def sample_structures(
        self, n: int = 20, seed: int | None = None, solute_only: bool = False
    ) -> list[Structures]:
        """Frames drawn from each macrostate's equilibrium distribution, read from the files.

        Parameters
        ----------
        n : int, default 20
            Frames for each macrostate. Draws are independent, so a frame may repeat.
        seed : int, optional
            By default, the pipeline's.
        solute_only : bool, default False
            Leave out water, other solvent, ions and lipids.

        Returns
        -------
        list of Structures
            One for each macrostate.
        """
        seed = self._basis.settings.seed if seed is None else whole_number(seed, "seed", 0)
        picks = weighted_sample(self.dtrajs, self.rgc, whole_number(n, "n", 1), seed)
        return load_structures(self._ensemble(), picks, self.stride, solute_only)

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
        quartets = phi_psi_quartets(ensemble.system)
        if whole_number(residue, "residue", 0) >= len(quartets):
            raise InputError(
                f"There is no residue {residue}: {len(quartets)} residues have both φ and ψ, "
                "and they count from 0."
            )
        angles = angles_of(quartets[residue])
        streams = (
            FeatureStream(source, angles, 2, self.stride, range(source.length(self.stride)))
            for source in ensemble.sources
        )
        return [np.degrees(np.concatenate([*stream.blocks(ReadingLog())])) for stream in streams]

    def _ensemble(self) -> Ensemble:
        if self._microstates.top is None:
            raise InputError(
                "This model was fitted to ready features, so it knows no atoms. "
                "Fit it to trajectories instead."
            )
        if self._microstates.ensemble is None:
            raise InputError(_NOT_SAVED.format("the coordinates of its frames"))
        return self._microstates.ensemble


def _advice(stage: Microstates) -> Advice:
    """The default TICA lag goes with the model's, so advice on that lag must hold it fixed."""
    stride = stage.sampling.stride
    return Advice(stride, {"tica_lag": int(stage.tica.cov.lagtime) * stride})
