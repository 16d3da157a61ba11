"""The estimator that takes trajectories to macrostates."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import mdtraj
import numpy as np
from deeptime.base import Estimator

from .._errors import InputError, whole_number
from .._findings import announced
from ..analysis import AnalysisSettings
from ..markov.intake import Time, parse_time, parse_timestep
from ..validation import is_auto
from ._clustering import default_clusters
from ._discretize import DiscretizationSettings, discretize
from ._opening import open_runs
from ._pipeline_model import PipelineModel
from ._sampling import Sampling
from ._scaling import check_scaling
from .features import parse_kinds
from .running import open_runner

# The least that makes sense for each optional count.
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
        one row for each frame. ``"auto"`` scores the kinds that suit the system on a sample of
        the frames, and takes those that hold the slowest processes.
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
    skip : str or int, default 0
        The time, or the number of frames, to leave out at the start of every run.
    tica_lag : str or int, optional
        By default ``lag``, or for an automatic one, up to ten of the frames in use.
    tica_dim : int, optional
        By default, enough components for 95% of the kinetic variance, from 2 to 10. In whitened
        space, those in which anything changes slowly, up to 10.
    tica_scaling : {"default", "auto", "kinetic_map", None}, default "default"
        The space that k-means sees. The kinetic map scales each component by its correlation over
        the TICA lag, and None leaves them whitened. ``"auto"`` tries both on a sample, and keeps
        the kinetic map unless the other is clearly better. The default is ``"auto"`` where ``lag``
        is, and else the kinetic map.
    clusters : int, optional
        The number of microstates. By default, half the square root of the number of frames,
        from 10 to 500 (to 100 for ``estimator="rates"``).
    seed : int, default 0
        Seeds k-means, the folds of the scores, and posterior sampling.
    n_macrostates : int, optional
        By default, chosen from the spectral gap.
    max_macrostates : int, default 20
        The most that may be chosen.
    method : {"isospectral", "paper"}, default "isospectral"
        As for :class:`RGC`.
    estimator : {"msm", "rates"}, default "msm"
        A reversible transition matrix, or a reversible rate matrix.
    n_samples : int, default 0
        The number of Bayesian posterior samples, for error bars.
    min_visits : int, default 1
        Macrostates with fewer separate visits are left out, as in :class:`Analysis`.
    reversible : bool, default True
        Whether the dynamics obey detailed balance. Pass False for a driven system.
    memory_correction : bool, optional
        Whether to correct the kinetics for the memory that the microstates have, as in
        :class:`Analysis`. By default it is on where ``lag`` is ``"auto"``.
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

    Examples
    --------
    Ready features: one column that jumps between two levels, and one of noise.

    >>> import numpy as np
    >>> from rgc_deeptime import Pipeline
    >>> rng = np.random.default_rng(0)
    >>> features = rng.normal(size=(20_000, 2))
    >>> features[:, 0] += 10 * (np.cumsum(rng.random(20_000) < 0.005) % 2)
    >>> model = Pipeline(lag=5, clusters=20).fit_fetch(features)
    >>> model.rgc.n_metastable
    2
    >>> model.distinguishing_features(1)[0][0].name
    'feature 0'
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
        top : path, mdtraj.Topology, mdtraj.Trajectory or a list of them, optional
            The topology, for files that hold none. A list has one for each of ``trajectories``.

        Returns
        -------
        Pipeline
            This estimator. ``fetch_model()`` gives the :class:`PipelineModel`.
        """
        self._check_arguments()
        with (
            announced() as findings,
            open_runner(self.executor, self.n_jobs, self.progress, findings) as runner,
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
            steps = DiscretizationSettings(
                features=self.features,
                select=self.select,
                join_parts=bool(self.join_parts),
                skip=self.skip,
                tica_lag=sampling.tica_lag(self._tica_lag),
                tica_dim=None if self.tica_dim is None else int(self.tica_dim),
                tica_scaling=self._tica_scaling,
                n_clusters=self._n_clusters(sum(sampling.lengths)),
                seed=int(self.seed),
                work_dir=self.work_dir,
                chunk_size=self.chunk_size,
            )
            settings.check(steps.n_clusters)
            microstates = discretize(ensemble, sampling, steps, runner, findings)
            self._model = PipelineModel._of(microstates, settings)
            findings += self._model.findings
        return self

    def fit_fetch(self, trajectories: Any, top: Any = None) -> PipelineModel:
        """Run :meth:`fit`, and return its result.

        Parameters
        ----------
        trajectories : path, mdtraj.Trajectory, ndarray, or a list of them
            As for :meth:`fit`.
        top : path, mdtraj.Topology, mdtraj.Trajectory or a list of them, optional
            The topology, for files that hold none.

        Returns
        -------
        PipelineModel
            The macrostates, their verdict, and every stage before them.
        """
        return self.fit(trajectories, top).fetch_model()

    @property
    def _tica_lag(self) -> str | int:
        return self.lag if self.tica_lag is None else self.tica_lag

    @property
    def _tica_scaling(self) -> str | None:
        if isinstance(self.tica_scaling, str) and self.tica_scaling == "default":
            return "auto" if is_auto(self.lag) else "kinetic_map"
        return self.tica_scaling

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
        check_scaling(self._tica_scaling)
        if not (callable(self.features) or is_auto(self.features)):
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
