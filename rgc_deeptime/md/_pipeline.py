"""The estimator that takes trajectories to macrostates."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import mdtraj
import numpy as np
from deeptime.base import Estimator
from deeptime.decomposition import CovarianceKoopmanModel

from .._errors import Doubts, InputError, one_of, whole_number
from ..markov.intake import parse_time, parse_timestep
from ._clustering import default_clusters, fit_clusters
from ._markov_step import Kinetics, Sampling
from ._pipeline_model import Microstates, PipelineModel
from ._tica import fit_tica
from .features import BUILDERS, Featurizer, build_featurizer, check_feature_count
from .reading import choose_timestep
from .running import (
    Ensemble,
    FeatureStream,
    Runner,
    assign_all,
    feature_slots,
    gather_moments,
    open_ensemble,
    open_runner,
    pool,
    project_all,
)

_SMALLEST = {"tica_dim": 1, "clusters": 2, "n_macrostates": 2, "chunk_size": 1}


class Pipeline(Estimator):
    """From MD trajectories to macrostates: features, TICA, k-means, a Markov model, and RGC.

    Trajectories are read in chunks and never joined. Times are strings such as ``"30 ps"``, or
    bare numbers, which count the frames of the files, whatever the stride.

    Parameters
    ----------
    lag : str or int
        The lag of the Markov model.
    timestep : str, optional
        The time between the frames in the files. By default it comes from their time stamps;
        where there are none, as in DCD files, times are in frames.
    features : str or callable, default "dihedrals"
        ``"dihedrals"`` (φ and ψ), ``"sidechain-dihedrals"``, ``"ca-positions"``,
        ``"ca-distances"``, ``"contacts"``, or a function that takes a chunk of the selected atoms
        as an ``mdtraj.Trajectory`` and returns one row for each frame.
    select : str or sequence of int, optional
        The atoms to take features from, as an mdtraj selection or as indices.
    stride : int, default 1
        Use every ``stride``-th frame. Both lags must be multiples of it.
    tica_lag : str or int, optional
        By default, ``lag``.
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
    min_visits : int, default 1
        As for :class:`RGC`.
    executor : concurrent.futures.Executor, distributed.Client or str, optional
        Where the work on each trajectory runs. A string is the address of a Dask scheduler.
        By default, it runs in this process.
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
        lag: str | int,
        *,
        timestep: str | None = None,
        features: str | Callable[[mdtraj.Trajectory], np.ndarray] = "dihedrals",
        select: str | Sequence[int] | None = None,
        stride: int = 1,
        tica_lag: str | int | None = None,
        tica_dim: int | None = None,
        clusters: int | None = None,
        seed: int = 0,
        n_macrostates: int | None = None,
        method: str = "isospectral",
        estimator: str = "msm",
        n_samples: int = 0,
        min_visits: int = 1,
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
        self.stride = stride
        self.tica_lag = tica_lag
        self.tica_dim = tica_dim
        self.clusters = clusters
        self.seed = seed
        self.n_macrostates = n_macrostates
        self.method = method
        self.estimator = estimator
        self.n_samples = n_samples
        self.min_visits = min_visits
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
            features, of shape (frames, features).
        top : path, mdtraj.Topology or mdtraj.Trajectory, optional
            The topology, for files that hold none.

        Returns
        -------
        Pipeline
            This estimator. ``fetch_model()`` gives the :class:`PipelineModel`.
        """
        self._check_arguments()
        doubts = Doubts()
        with open_runner(self.executor, self.progress) as runner:
            runner.check_sendable(self.features)
            ensemble = open_ensemble(trajectories, top, runner, doubts)
            sampling = self._sampling(ensemble, doubts)
            kinetics = Kinetics(
                sampling,
                sampling.lag_in_frames(self.lag, "lag"),
                self.n_macrostates,
                self.method,
                self.estimator,
                self.n_samples,
                self.seed,
                self.min_visits,
            )
            tica_lag = sampling.lag_in_frames(self._tica_lag, "TICA lag")
            n_clusters = self._n_clusters(sum(sampling.lengths))
            kinetics.check(n_clusters)
            featurizer, n_features = self._featurizer(ensemble, doubts)
            doubts.announce()

            tica, projections = self._project(
                ensemble, featurizer, n_features, tica_lag, runner, doubts
            )
            clustering = fit_clusters(projections, n_clusters, self.seed, doubts)
            dtrajs = assign_all(projections, clustering, runner)
        microstates = Microstates(
            names=[source.name for source in ensemble.sources],
            ensemble=ensemble if featurizer else None,
            featurizer=featurizer,
            tica=tica,
            clustering=clustering,
            projections=projections,
            dtrajs=dtrajs,
            settings=self._feature_settings() if featurizer else {"features": None, "select": None},
            doubts=doubts.announce(),
        )
        self._model = PipelineModel(microstates, kinetics)
        return self

    def fit_fetch(self, trajectories: Any, top: Any = None) -> PipelineModel:
        """Run :meth:`fit`, and return the :class:`PipelineModel`."""
        return self.fit(trajectories, top).fetch_model()

    @property
    def _tica_lag(self) -> str | int:
        return self.lag if self.tica_lag is None else self.tica_lag

    def _check_arguments(self) -> None:
        parse_time(self.lag, "lag")
        parse_time(self._tica_lag, "TICA lag")
        parse_timestep(self.timestep)
        whole_number(self.stride, "stride", 1)
        whole_number(self.seed, "seed", 0)
        for name, smallest in _SMALLEST.items():
            if getattr(self, name) is not None:
                whole_number(getattr(self, name), name, smallest)
        if not callable(self.features):
            one_of(self.features, "features, unless it is a function,", BUILDERS)

    def _sampling(self, ensemble: Ensemble, doubts: Doubts) -> Sampling:
        timestep = choose_timestep(
            None if self.timestep is None else parse_timestep(self.timestep),
            {source.name: source.spacing for source in ensemble.sources},
            any(parse_time(lag, "lag").physical for lag in (self.lag, self._tica_lag)),
            doubts,
        )
        return Sampling(timestep, int(self.stride), ensemble.lengths(self.stride))

    def _n_clusters(self, n_frames: int) -> int:
        if self.clusters is None:
            return default_clusters(n_frames, self.n_macrostates, self.estimator)
        if self.clusters > n_frames:
            raise InputError(
                f"There are more clusters ({self.clusters}) than frames in use ({n_frames}). "
                "Ask for fewer clusters, or give more frames."
            )
        return int(self.clusters)

    def _featurizer(self, ensemble: Ensemble, doubts: Doubts) -> tuple[Featurizer | None, int]:
        if ensemble.topology is not None:
            head = ensemble.first_frames(3)
            return build_featurizer(self.features, self.select, ensemble.topology, head, doubts)
        if self.select is not None or self.features != "dihedrals":
            raise InputError(
                "Arrays are taken as ready features, so features and select do not apply. "
                "Leave them out, or give trajectories."
            )
        check_feature_count(ensemble.sources[0].width)
        return None, ensemble.sources[0].width

    def _project(
        self,
        ensemble: Ensemble,
        featurizer: Featurizer | None,
        n_features: int,
        lag: int,
        runner: Runner,
        doubts: Doubts,
    ) -> tuple[CovarianceKoopmanModel, list[np.ndarray]]:
        """The two passes over the features: one to fit TICA, and one to project on it."""
        stride = int(self.stride)
        with feature_slots(self.work_dir, ensemble.sources, featurizer, stride) as slots:
            streams = [
                FeatureStream(source, featurizer, n_features, stride, self.chunk_size, slot)
                for source, slot in zip(ensemble.sources, slots, strict=True)
            ]
            tasks = [partial(gather_moments, stream, lag) for stream in streams]
            total = None
            for moments, found in runner.run(
                "Featurizing", tasks, ensemble.lengths(stride), result_bytes=16 * n_features**2
            ):
                total = pool(total, moments)
                doubts.extend(found)
            assert total is not None
            if self.work_dir is not None and any(s and s.finished() is None for s in slots):
                doubts.append(
                    f"The workers do not see the work_dir {self.work_dir}, so features are not "
                    "kept and each file is read twice. Put it on a shared file system."
                )
            any_scale = featurizer is None or callable(self.features)
            dim = None if self.tica_dim is None else int(self.tica_dim)
            tica = fit_tica(total, lag, dim, any_scale, doubts)
            doubts.announce()
            return tica, project_all(streams, tica, runner, doubts)

    def _feature_settings(self) -> dict[str, Any]:
        features, select = self.features, self.select
        if callable(features):
            features = getattr(features, "__name__", type(features).__name__)
        if not (select is None or isinstance(select, str)):
            return {"features": features, "select": np.unique(select).tolist()}
        return {"features": features, "select": select}
