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
from ._discretization import Discretization
from ._distinctions import Distinction, distinctions
from ._pipeline_file import stages_from_arrays, stages_to_arrays
from ._pipeline_frames import ModelWithFrames
from .features import UserFunction
from .reading import is_single

_AS_BEFORE: Any = ...


class PipelineModel(ModelWithFrames):
    """Every stage of a fitted :class:`Pipeline`, from TICA to the macrostates and the verdict.

    Get one from :meth:`Pipeline.fit_fetch` or :func:`load`. Its deeptime models and per-frame
    arrays count strided frames: entry ``i`` is frame ``i * stride`` of the file, after any skip.

    Attributes
    ----------
    rgc : RGCModel
        The macrostates and their kinetics.
    verdict : Verdict
        Whether they can be trusted.
    settings : dict
        The values that were used, with those that were chosen automatically.
    """

    def __init__(self, microstates: Discretization, kinetics: AnalysisModel) -> None:
        super().__init__(kinetics.rgc, kinetics._basis)
        self._microstates = microstates
        self._wild_frames = microstates.wild_frames
        self._feature_scores = microstates.feature_scores

    @classmethod
    def _of(cls, stage: Discretization, settings: AnalysisSettings) -> "PipelineModel":
        found = analyse_labels(
            stage.dtrajs, settings, stage.provenances, stage.findings, _advice(stage), stage.inputs
        )
        return cls(stage, found)

    @classmethod
    def _restored(cls, arrays: Mapping[str, Any], rgc: RGCModel, function: Any) -> "PipelineModel":
        stage, settings = stages_from_arrays(arrays, function)
        found = restored_analysis(
            rgc,
            stage.dtrajs,
            settings,
            stage.provenances,
            stage.findings,
            _advice(stage),
            stage.inputs,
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
        """The TICA model, whose ``scaling`` is ``"kinetic_map"``, or None for whitened space."""
        return self._microstates.tica

    @property
    def clustering(self) -> KMeansModel:
        """The k-means centres, in TICA coordinates."""
        return self._microstates.clustering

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
            "tica_scaling": self.tica.scaling,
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
            is outside the connected set gets −1. A frame with a wild value gets the macrostate
            of its neighbour, with a warning.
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

        The settings are those of :class:`Pipeline`. Those left out stay as they were given.

        Parameters
        ----------
        lag : str or int, optional
            A time, a number of frames of the files, or ``"auto"``.
        n_macrostates : int or None, optional
            None chooses from the spectral gap.
        method : {"isospectral", "paper"}, optional
            How the reduced matrix is made.
        estimator : {"msm", "rates"}, optional
            A transition matrix, or a rate matrix.
        n_samples : int, optional
            The number of samples for error bars.
        min_visits : int, optional
            Macrostates with fewer separate visits are left out.
        reversible : bool, optional
            Whether the dynamics obey detailed balance.
        max_macrostates : int, optional
            The most that may be chosen.
        memory_correction : bool or None, optional
            Whether to correct for memory. None does so where the lag is ``"auto"``.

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


def _advice(stage: Discretization) -> Advice:
    """TICA's defaults go with the model's lag, so advice on that lag must hold them fixed."""
    stride, tica = stage.sampling.stride, stage.tica
    fixed = {"tica_lag": int(tica.cov.lagtime) * stride, "tica_scaling": tica.scaling}
    if tica.scaling is None:
        fixed["tica_dim"] = int(tica.output_dimension)
    return Advice(stride, fixed)
