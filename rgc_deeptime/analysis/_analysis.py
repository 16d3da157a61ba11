"""The estimator that takes discrete trajectories to a judged model."""

from collections.abc import Sequence
from typing import Any

from deeptime.base import Estimator
from scipy import sparse

from .._errors import InputError
from .._findings import Finding, announced
from .._provenance import Provenance
from ..core import Array
from ..markov.intake import as_dtrajs, parse_timestep, to_frames
from ..runs import outlasting
from ..validation import is_auto
from ._result import AnalysisModel
from ._route import analyse_labels, in_memory
from ._settings import AnalysisSettings, skips_nothing


class Analysis(Estimator):
    """From discrete trajectories to macrostates and a verdict, as ``rgc reduce`` does.

    Times are strings such as ``"30 ps"``, or bare numbers, which count frames.

    Parameters
    ----------
    lag : str or int, default "auto"
        The lag of the model. With ``"auto"``, it is chosen from the trajectories.
    timestep : str, optional
        The time between frames, such as ``"10 ns"``. Without it, times are in frames.
    n_macrostates : int, optional
        M. By default, it is chosen at the best spectral gap.
    max_macrostates : int, default 20
        The largest M to consider when choosing.
    method : {"isospectral", "paper"}, default "isospectral"
        As for :class:`RGC`.
    estimator : {"msm", "rates"}, default "msm"
        Whether the microstate model is a transition matrix or a rate matrix.
    n_samples : int, default 0
        The number of samples for error bars. About 100 are enough.
    seed : int, default 0
        Seeds the samples.
    min_visits : int, default 1
        Leave out each macrostate with fewer visits, say so, and analyse the rest again.
    reversible : bool, default True
        Whether to assume detailed balance.
    unassigned : {"break", "last"}, default "break"
        Whether frames labelled -1 start and end no transition, or belong to the last state visited.
    memory_correction : bool, optional
        Whether the model gets the long-time timescales and populations of the trajectories, in
        place of those of the microstate model at one lag. By default it does if ``lag`` is
        ``"auto"``.
    skip : str or int, default 0
        How much to leave out at the start of every trajectory.

    See Also
    --------
    AnalysisModel : The result.
    Pipeline : The same, from trajectory files.

    Examples
    --------
    Two basins of three microstates each, which exchange on a timescale of 100 frames:

    >>> import numpy as np
    >>> from rgc_deeptime import Analysis
    >>> rng = np.random.default_rng(0)
    >>> basin = np.cumsum(rng.random(100_000) < 0.005) % 2
    >>> result = Analysis().fit_fetch(3 * basin + rng.integers(0, 3, len(basin)))
    >>> result.verdict.level, result.rgc.n_metastable
    ('sound', 2)
    >>> round(float(result.rgc.timescales()[0]), -2)
    100.0
    """

    _MUTABLE_INPUT_DATA = True  # deeptime's guard refuses lists of labels. No input is changed.

    def __init__(
        self,
        lag: str | int = "auto",
        *,
        timestep: str | None = None,
        n_macrostates: int | None = None,
        max_macrostates: int = 20,
        method: str = "isospectral",
        estimator: str = "msm",
        n_samples: int = 0,
        seed: int = 0,
        min_visits: int = 1,
        reversible: bool = True,
        unassigned: str = "break",
        memory_correction: bool | None = None,
        skip: str | int = 0,
    ) -> None:
        super().__init__()
        self.lag = lag
        self.timestep = timestep
        self.n_macrostates = n_macrostates
        self.max_macrostates = max_macrostates
        self.method = method
        self.estimator = estimator
        self.n_samples = n_samples
        self.seed = seed
        self.min_visits = min_visits
        self.reversible = reversible
        self.unassigned = unassigned
        self.memory_correction = memory_correction
        self.skip = skip

    def fit(self, dtrajs: Any) -> "Analysis":
        """Estimate a microstate model and reduce it.

        Parameters
        ----------
        dtrajs : array of shape (frames,), or a list of them
            A label for each frame: all integers or all words, with -1 for an unassigned frame.

        Returns
        -------
        Analysis
            This estimator. ``fetch_model()`` gives the :class:`AnalysisModel`.
        """
        settings = self._settings()
        shape: Any = getattr(dtrajs, "shape", ())
        is_matrix = sparse.issparse(dtrajs) or (len(shape) == 2 and shape[0] == shape[1])
        if is_matrix or hasattr(dtrajs, "transition_matrix"):
            raise InputError(
                "An analysis needs the discrete trajectories, as an array or a list of arrays, and "
                "this is a matrix or a model. Reduce that with RGC."
            )
        dtrajs = as_dtrajs(dtrajs)
        with announced() as findings:
            self._model = self._analysed(settings, dtrajs, in_memory(dtrajs), findings)
            findings += self._model.findings
        return self

    def fit_fetch(self, dtrajs: Any) -> AnalysisModel:
        """Run :meth:`fit`, and return its result.

        Parameters
        ----------
        dtrajs : array of shape (frames,), or a list of them
            As for :meth:`fit`.

        Returns
        -------
        AnalysisModel
            The macrostates, with the verdict and the findings.
        """
        return self.fit(dtrajs).fetch_model()

    def _settings(self) -> AnalysisSettings:
        """The arguments, checked before any work."""
        given = self.get_params()
        lag, timestep = given.pop("lag"), parse_timestep(given.pop("timestep"))
        del given["skip"]
        self._skipped_frames()
        frames = None if is_auto(lag) else to_frames(lag, timestep)
        settings = AnalysisSettings(frames, timestep, **given)
        settings.check()
        return settings

    def _skipped_frames(self) -> int:
        if skips_nothing(self.skip):
            return 0
        return to_frames(self.skip, parse_timestep(self.timestep), "skip")

    def _analysed(
        self,
        settings: AnalysisSettings,
        dtrajs: list[Array],
        provenances: Sequence[Provenance],
        findings: list[Finding],
        inputs: Sequence[Provenance] = (),
    ) -> AnalysisModel:
        """The command enters here, with the files that the trajectories come from."""
        inputs = inputs or provenances
        if skip := self._skipped_frames():
            kept = outlasting(skip, provenances, findings)
            dtrajs = [dtrajs[index][skip:] for index in kept]
            provenances = [provenances[index].thinned(skip) for index in kept]
        return analyse_labels(dtrajs, settings, provenances, findings, inputs=inputs)
