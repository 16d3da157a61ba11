"""The estimator that takes trajectories to macrostates."""

import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import mdtraj
import numpy as np
from deeptime.base import Estimator

from .._errors import InputError, whole_number
from .._findings import Finding, announced, distinct, finding
from .._wording import counted
from ..analysis import AnalysisSettings
from ..markov.intake import Time, parse_time, parse_timestep
from ..validation import is_auto
from ._clustering import default_clusters, fit_clusters
from ._microstate_stage import Microstates
from ._opening import open_runs
from ._pipeline_model import PipelineModel
from ._sampling import Sampling
from ._tica import fit_tica
from .features import FeatureSet, Legend, build_features, check_feature_count, parse_kinds
from .running import (
    Ensemble,
    Passes,
    Runner,
    feature_slots,
    open_runner,
)

_SMALLEST = {"tica_dim": 1, "clusters": 2, "n_macrostates": 2, "chunk_size": 1}


class Pipeline(Estimator):
    """From MD trajectories to macrostates: features, TICA, k-means, a Markov model, and RGC.

    Trajectories are read in chunks. Times are strings such as ``"30 ps"``, or
    bare numbers, which count the frames of the files, whatever the stride.

    Parameters
    ----------
    lag : str or int, default "auto"
        The lag of the Markov model. ``"auto"`` takes the shortest at which the timescales settle.
    timestep : str, optional
        The time between the frames in the files. By default it comes from their time stamps;
        where there are none, as in DCD files, times are in frames.
    features : str, list of str or callable, default "dihedrals"
        One or more of ``"dihedrals"`` (the backbone's torsions), ``"sidechain-dihedrals"``,
        ``"ca-positions"``, ``"ca-distances"`` and ``"contacts"``, in a list or with commas. Or a
        function that takes a chunk of the selected atoms as an ``mdtraj.Trajectory`` and returns
        one row for each frame.
    select : str or sequence of int, optional
        The atoms to take features from, as an mdtraj selection or as indices.
    columns : str or list, optional
        The columns of tables to use: names, patterns, or numbers from 1, in a list or with
        commas. By default, all but times, counters, text and biases.
    angles : str or list, optional
        The columns that are angles, given in the same way. COLVAR files mark their own.
    join_parts : bool, default False
        Whether consecutive files of one run are one trajectory. Repeated frames count once.
    stride : int, default 1
        Use every ``stride``-th frame. Both lags must be multiples of it.
    tica_lag : str or int, optional
        By default ``lag``, or for an automatic one, up to ten of the frames in use.
    tica_dim : int, optional
        By default, enough components for 95% of the kinetic variance, from 2 to 10.
    clusters : int, optional
        The number of microstates. By default, half the square root of the number of frames,
        from 10 to 500 (to 100 for ``estimator="rates"``).
    seed : int, default 0
        Seeds k-means and posterior sampling.
    n_macrostates : int, optional
        By default, chosen from the spectral gap.
    method : {"isospectral", "paper"}, default "isospectral"
        As for :class:`RGC`.
    estimator : {"msm", "rates"}, default "msm"
        A reversible transition matrix, or a reversible rate matrix.
    n_samples : int, default 0
        The number of Bayesian posterior samples, for error bars.
    max_macrostates, min_visits, reversible, memory_correction, skip
        As for :class:`Analysis`.
    n_jobs : int, optional
        The number of processes to run on this machine, or −1 for one on each core. By default,
        all runs in this process. The result is the same.
    executor : concurrent.futures.Executor, distributed.Client or str, optional
        Where else to run the work on the trajectories. A string is a Dask scheduler's address.
    work_dir : path, optional
        A folder to keep the features of files in, so that a later or interrupted run need not
        compute them again. By default they are temporary.
    chunk_size : int, optional
        The frames to read at a time. By default, about 500,000 atoms' worth.
    progress : bool, optional
        Whether to show progress bars. By default, only if standard error is a terminal.

    See Also
    --------
    PipelineModel : The result.
    """

    _MUTABLE_INPUT_DATA = True  # deeptime's guard refuses paths. No input is changed.

    def __init__(
        self,
        lag: str | int = "auto",
        *,
        timestep: str | None = None,
        features: str | Sequence[str] | Callable[[mdtraj.Trajectory], np.ndarray] = "dihedrals",
        select: str | Sequence[int] | None = None,
        columns: str | Sequence[str | int] | None = None,
        angles: str | Sequence[str | int] | None = None,
        join_parts: bool = False,
        stride: int = 1,
        skip: str | int = 0,
        tica_lag: str | int | None = None,
        tica_dim: int | None = None,
        tica_scaling: str | None = "default",
        clusters: int | None = None,
        seed: int = 0,
        n_macrostates: int | None = None,
        max_macrostates: int = 20,
        method: str = "isospectral",
        estimator: str = "msm",
        n_samples: int = 0,
        min_visits: int = 1,
        reversible: bool = True,
        memory_correction: bool | None = None,
        n_jobs: int | None = None,
        executor: Any = None,
        work_dir: str | os.PathLike[str] | None = None,
        chunk_size: int | None = None,
        progress: bool | None = None,
    ) -> None:
        super().__init__()
        self.lag = lag
        self.timestep = timestep
        self.features = features
        self.select = select
        self.columns = columns
        self.angles = angles
        self.join_parts = join_parts
        self.stride = stride
        self.skip = skip
        self.tica_lag = tica_lag
        self.tica_dim = tica_dim
        self.tica_scaling = tica_scaling
        self.clusters = clusters
        self.seed = seed
        self.n_macrostates = n_macrostates
        self.max_macrostates = max_macrostates
        self.method = method
        self.estimator = estimator
        self.n_samples = n_samples
        self.min_visits = min_visits
        self.reversible = reversible
        self.memory_correction = memory_correction
        self.n_jobs = n_jobs
        self.executor = executor
        self.work_dir = work_dir
        self.chunk_size = chunk_size
        self.progress = progress

    def fit(self, trajectories: Any, top: Any = None) -> "Pipeline":
        """Run every stage. Settings and file headers are checked before the long work starts.

        Parameters
        ----------
        trajectories : path, mdtraj.Trajectory, ndarray, or a list of them
            A path is a file, a glob pattern or a folder. Arrays and ``.npy`` files are ready
            features, of shape (frames, features), and so are COLVAR, xvg and other tables,
            whose columns go by name, as do those of a pandas ``DataFrame``.
        top : path, mdtraj.Topology or mdtraj.Trajectory, optional
            The topology, for files that hold none.

        Returns
        -------
        Pipeline
            This estimator. ``fetch_model()`` gives the :class:`PipelineModel`.
        """
        self._check_arguments()
        with (
            announced() as findings,
            open_runner(self.executor, self.n_jobs, self.progress) as runner,
        ):
            runner.check_sendable(self.features)
            ensemble, timestep = open_runs(
                trajectories,
                top,
                runner,
                findings,
                features=self.features,
                select=self.select,
                columns=self.columns,
                angles=self.angles,
                join_parts=self.join_parts,
                timestep=self.timestep,
                skip=self.skip,
                needs_time=any(lag.physical for lag in self._given_lags()),
            )
            sampling = Sampling(timestep, int(self.stride), ensemble.lengths(self.stride))
            settings = AnalysisSettings(
                sampling.model_lag(self.lag),
                timestep * sampling.stride,
                self.n_macrostates,
                self.max_macrostates,
                self.method,
                self.estimator,
                self.n_samples,
                self.seed,
                self.min_visits,
                bool(self.reversible),
                memory_correction=self.memory_correction,
            )
            tica_lag = sampling.tica_lag(self._tica_lag)
            n_clusters = self._n_clusters(sum(sampling.lengths))
            settings.check(n_clusters)
            features = self._feature_set(ensemble, findings)
            microstates = self._discretize(
                ensemble, features, sampling, tica_lag, n_clusters, runner, findings
            )
            self._model = PipelineModel._of(microstates, settings)
            findings += self._model.findings
        return self

    def fit_fetch(self, trajectories: Any, top: Any = None) -> PipelineModel:
        """Run :meth:`fit`, and return the :class:`PipelineModel`."""
        return self.fit(trajectories, top).fetch_model()

    @property
    def _tica_lag(self) -> str | int:
        return self.lag if self.tica_lag is None else self.tica_lag

    def _given_lags(self) -> list[Time]:
        lags = {"lag": self.lag, "TICA lag": self._tica_lag}
        return [parse_time(lag, name) for name, lag in lags.items() if not is_auto(lag)]

    def _check_arguments(self) -> None:
        self._given_lags()
        parse_timestep(self.timestep)
        whole_number(self.stride, "stride", 1)
        whole_number(self.seed, "seed", 0)
        for name, smallest in _SMALLEST.items():
            if getattr(self, name) is not None:
                whole_number(getattr(self, name), name, smallest)
        if not callable(self.features):
            parse_kinds(self.features)
        if not isinstance(self.join_parts, bool | np.bool_):
            raise InputError(f"join_parts must be True or False, not {self.join_parts!r}.")

    def _n_clusters(self, n_frames: int) -> int:
        if self.clusters is None:
            return default_clusters(n_frames, self.n_macrostates, self.estimator)
        if self.clusters > n_frames:
            raise InputError(
                f"There are more clusters ({self.clusters}) than frames in use ({n_frames}). "
                "Ask for fewer clusters, or give more frames."
            )
        return int(self.clusters)

    def _feature_set(self, ensemble: Ensemble, findings: list[Finding]) -> FeatureSet:
        first = ensemble.sources[0]
        if ensemble.top is not None:
            head = first.first_frames(3) if callable(self.features) else ensemble.system.reference
            return build_features(self.features, self.select, ensemble.system, head, findings)
        check_feature_count(first.width)
        columns = ensemble.columns
        legend = Legend.of_columns(columns) if columns else Legend.numbered(first.width)
        return FeatureSet(None, legend, [])

    def _discretize(
        self,
        ensemble: Ensemble,
        features: FeatureSet,
        sampling: Sampling,
        tica_lag: int,
        n_clusters: int,
        runner: Runner,
        findings: list[Finding],
    ) -> Microstates:
        """The passes over the features: to fit TICA, to project on it, and to assign."""
        (featurizer, legend, notes), stride = features, int(self.stride)
        arrays = featurizer is None and ensemble.columns is None
        with (
            nullcontext(lambda *_: None)
            if arrays
            else feature_slots(self.work_dir, featurizer, stride)
        ) as slot_for:
            passes = Passes.over(
                *(ensemble.sources, featurizer, legend.n_features, runner),
                *(stride, self.chunk_size, slot_for),
            )
            moments = passes.moments(tica_lag, findings)
            if self.work_dir is not None and not passes.all_kept:
                message = (
                    f"The workers do not see the work_dir {self.work_dir}, so features are not "
                    "kept and each file is read three times. Put it on a shared file system."
                )
                findings.append(finding("work-dir", message))
            own_units = callable(self.features) or (featurizer is None and len(legend.names) == 1)
            groups = None if arrays or own_units else np.repeat(legend.groups, legend.widths)
            dim = None if self.tica_dim is None else int(self.tica_dim)
            tica = fit_tica(moments, tica_lag, dim, groups, findings)
            del moments
            projections = passes.projections(tica, findings)
            clustering = fit_clusters(projections, n_clusters, self.seed, findings)
            dtrajs, sums = passes.assignments(projections, clustering, tica.mean_0)
        settings = self._input_settings(ensemble)
        message = (
            f"The microstates are {clustering.n_clusters} clusters on "
            f"{counted(tica.output_dimension, 'TICA component')} of the "
            f"{settings['features'] or 'given features'}."
        )
        findings += [*notes, finding("features", message)]
        return Microstates(
            names=[source.name for source in ensemble.sources],
            top=ensemble.top,
            featurizer=featurizer,
            columns=ensemble.columns,
            legend=legend,
            tica=tica,
            clustering=clustering,
            dtrajs=dtrajs,
            sums=sums,
            settings=settings,
            sampling=sampling,
            provenances=[source.provenance.thinned(0, stride) for source in ensemble.sources],
            findings=distinct(findings),
            ensemble=ensemble if featurizer else None,
            projections=projections,
        )

    def _input_settings(self, ensemble: Ensemble) -> dict[str, Any]:
        features, select = self.features, self.select
        if callable(features):
            name = getattr(features, "__name__", type(features).__name__)
        else:
            name = ",".join(parse_kinds(features))
        settings = {
            "features": name if ensemble.top else None,
            "select": select
            if select is None or isinstance(select, str)
            else np.unique(select).tolist(),
            "join_parts": bool(self.join_parts),
        }
        if ensemble.columns:
            names, periods = ensemble.columns
            angles = [name for name, period in zip(names, periods, strict=True) if period]
            settings |= {"columns": list(names), "angles": angles or None}
        return settings
