"""The result of an analysis."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from deeptime.base import Model

from .._errors import InputError, whole_number
from .._findings import Finding, announce, distinct, notes_in, warnings_in
from .._provenance import Provenance
from ..core import Array
from ..core.counting import JoinedRuns
from ..markov.reduced import RGCModel, Store, model_runs
from ..validation import Advice, Tested, Verdict, tested, verdict_on, verdict_without_data
from ._averages import Averages, averages, frame_weights
from ._comparison import Comparison, checked_groups, runs_of, some_runs
from ._input_frames import InputFrames
from ._restarts import restart_positions
from ._settings import AnalysisSettings

IN_STORE = ...


@dataclass(frozen=True, eq=False)
class Basis:
    """What a reduced model was made from. A matrix has no trajectories, and so no store."""

    settings: AnalysisSettings
    msm: Any = None
    """None if the user did not give it, and ``IN_STORE`` if it is estimated again on demand."""
    dtrajs: Sequence[Array] = ()
    provenances: Sequence[Provenance] = ()
    store: Store | None = None
    advice: Advice = field(default_factory=Advice)
    tested: Tested | None = None
    """The Chapman-Kolmogorov test, if it has been run."""
    inputs: Sequence[Provenance] = ()
    """The whole of each input, in the user's order. By default, those of the ``provenances``."""


class AnalysisModel(Model):
    """Macrostates, what they were made from, and whether to trust them.

    Get one from :meth:`Analysis.fit_fetch`. It prints as its verdict and its macrostates.

    Attributes
    ----------
    rgc : RGCModel
        The macrostates and their kinetics.
    verdict : Verdict
        Whether they can be trusted.
    """

    _wild_frames: Array = np.empty(0, dtype=int)
    """Damaged frames, by their position in the runs laid end to end. They stand for nothing."""

    def __init__(self, _rgc: RGCModel, _basis: Basis) -> None:
        super().__init__()
        self._rgc = _rgc
        self._basis = _basis

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {len(self.dtrajs)} trajectories, "
            f"{len(self.rgc.assignments)} microstates, {self.rgc.n_metastable} macrostates>"
        )

    def __str__(self) -> str:
        return f"{self.verdict}\n\n{self.rgc}"

    @property
    def rgc(self) -> RGCModel:
        """The macrostate model."""
        return self._rgc

    @property
    def msm(self) -> Any:
        """The microstate model: a deeptime ``MarkovStateModel``, or a :class:`RateModel`."""
        basis = self._basis
        if basis.msm is IN_STORE and basis.store is not None:
            return basis.store.msm(self.rgc._record.kinetics.lagtime)
        return basis.msm

    @property
    def dtrajs(self) -> list[Array]:
        """For each trajectory, the microstate of each frame in use."""
        return list(self._basis.dtrajs)

    @cached_property
    def verdict(self) -> Verdict:
        """Whether the model is sound, doubtful or unsound, with the checks and the findings."""
        basis = self._basis
        if basis.store is None:
            return verdict_without_data(self.rgc._record)
        model = basis.tested or tested(self.rgc._record, self.dtrajs)
        return verdict_on(model._replace(record=self.rgc._record), basis.store, basis.advice)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """All that was found on the way, from the reading of the input to the reduction."""
        return self.rgc.findings

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the findings that were issued as warnings."""
        return warnings_in(self.findings)

    @property
    def notes(self) -> tuple[str, ...]:
        """The messages of the other findings."""
        return notes_in(self.findings)

    def compare(self, groups: Mapping[str, Sequence[int]]) -> Comparison:
        """Give groups of trajectories each their own populations and kinetics, on these sets.

        Each group is estimated with this model's settings, and at its lag unless that was chosen
        with the memory correction. It gets ``n_samples`` samples for error bars, or 100 if this
        model has none.

        Parameters
        ----------
        groups : dict of str to list of int
            The name of each group, and its trajectories by their place in the input. No trajectory
            may be in two groups. Free energies are compared with those of the first group.

        Returns
        -------
        Comparison
            Its ``models`` maps each name to an :class:`RGCModel`.

        Examples
        --------
        >>> import numpy as np
        >>> from rgc_deeptime import Analysis
        >>> rng = np.random.default_rng(0)
        >>> def run(share):  # Every 50 frames on average, the basin is drawn anew.
        ...     draws = np.cumsum(rng.random(100_000) < 0.02)
        ...     return (rng.random(100_000) > share)[draws].astype(int)
        >>> result = Analysis(5).fit_fetch([run(0.8), run(0.4)])  # It warns that they disagree.
        >>> models = result.compare({"apo": [0], "holo": [1]}).models
        >>> [round(float(model.populations[0]), 1) for model in models.values()]
        [0.8, 0.4]
        """
        from ._group_models import compared  # It calls the route, which makes this class.

        comparison = compared(self, checked_groups(groups, self._frames.names))
        announce(comparison.findings)
        return comparison

    def frame_weights(self) -> list[Array]:
        """The equilibrium weight of each frame, for histograms of your own.

        A microstate's population is shared equally among its frames. A frame gets 0 if it is not
        in the model, or if ``stride`` or ``skip`` left it out.

        Returns
        -------
        list of ndarray
            For each trajectory of the input, a weight for every one of its frames. All sum to 1.
        """
        return self._frames.spread(frame_weights(self.rgc, self._runs().states))

    def averages(self, values: Any) -> Averages:
        """The equilibrium mean and spread of any quantity, in each macrostate and over all.

        Parameters
        ----------
        values : list of ndarray of shape (frames,) or (frames, k), or one such array
            For each trajectory of the input, a value or a row for every one of its frames, before
            any ``stride`` or ``skip``. Arrays as long as :attr:`dtrajs` will do too, and so will
            one array with all the trajectories end to end. Average an angle's sine and cosine.

        Returns
        -------
        Averages
            A named tuple of ``means`` and ``spreads``, with a row for each macrostate, of the
            overall ``mean`` and ``spread``, and of the 95% interval of each.
        """
        return self._averages(self._gathered(values))

    def restart_frames(self, n: int) -> list[tuple[int, int]]:
        """The frames from which new runs would shrink the errors of the timescales most.

        The new runs are taken to be as long as the old ones, or as the slowest timescale if that
        is shorter. Up to half of the frames lie in microstates that are not connected yet.

        Parameters
        ----------
        n : int
            The number of runs to start.

        Returns
        -------
        list of (trajectory, frame)
            Distinct frames, the most useful first. Both numbers count from 0 in the input as it
            was given, before any ``stride`` or ``skip``.
        """
        return [self._frames.locate(*position) for position in self._restart_positions(n)]

    def _with_findings(self, findings: Iterable[Finding]) -> "AnalysisModel":
        """A copy that has these findings in place of its own, and is judged by them."""
        changed = copy(self)
        changed._rgc = RGCModel(replace(self.rgc._record, findings=distinct(findings)))
        changed.__dict__.pop("verdict", None)
        return changed

    def _require_trajectories(self) -> None:
        if not self._basis.dtrajs:
            raise InputError(
                "Groups, averages and restart frames need trajectories, and this model was made "
                "from a matrix. Leave them out."
            )

    @cached_property
    def _frames(self) -> InputFrames:
        self._require_trajectories()
        return InputFrames(self._basis.provenances, self._basis.inputs)

    def _runs(self) -> JoinedRuns:
        """The model's matrix index of each frame in use, or -1."""
        self._require_trajectories()
        runs = model_runs(self.rgc._record, self.dtrajs)[1]
        runs.states[self._wild_frames] = -1
        return runs

    def _gathered(self, values: Any, name: str = "") -> Array:
        """The user's values at the frames in use, checked. An error starts with their ``name``."""
        frames, runs = self._frames, self._runs()
        try:
            values = frames.gather(values)
            finite = np.isfinite(values).reshape(len(values), -1).all(axis=1)
            if (bad := ~finite & (runs.states >= 0)).any():
                run = int(np.searchsorted(runs.firsts, bad.argmax(), side="right")) - 1
                index, frame = frames.locate(run, bad.argmax() - runs.firsts[run])
                raise InputError(
                    f"The value for frame {frame} of trajectory {index}, {frames.names[index]}, "
                    "is NaN or infinite. Correct it."
                )
        except InputError as error:
            raise InputError(f"Cannot average {name or 'these values'}. {error}") from None
        return values

    def _averages(
        self, gathered: Array, comparison: Comparison | None = None, group: str | None = None
    ) -> Averages:
        """Under this model, or under that of one group of a comparison."""
        if comparison is None or group is None:
            return averages(self.rgc, self._runs(), gathered)
        runs, own = some_runs(self._runs(), runs_of(comparison.groups, self._frames)[group])
        return averages(comparison.models[group], runs, gathered[own])

    def _restart_positions(self, n: int) -> list[tuple[int, int]]:
        """As :meth:`restart_frames`, but counted in the runs that were analysed."""
        n, seed = whole_number(n, "The number of restart frames", 1), self._basis.settings.seed
        counts = self._runs().counts(self.rgc._record.kinetics.lagtime)
        return restart_positions(self.rgc, counts, self.dtrajs, n, seed, self._wild_frames)

    def _in_groups(self, groups: Mapping[str, Sequence[int]]) -> tuple["AnalysisModel", Comparison]:
        """The comparison, and this result as it is judged once its runs are known to differ."""
        from ._group_models import judged_in_groups  # as in compare

        comparison = self.compare(groups)
        return judged_in_groups(self, comparison), comparison
