"""What has been worked out from one set of trajectories, so that no lag is worked out twice."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ..._errors import InputError
from ..._findings import Finding
from ...core import Array
from ...core.memory import Correction, Ladder, climb
from ...core.spectrum import Spectrum
from ..estimation import Counted, LabelledRuns, draw_samples, most_likely_msm, most_likely_rates
from ..intake import Microstates
from ._assembly import Fitted, kept_spectrum, reduce_corrected, reduce_spectrum, with_samples
from ._corrected import corrected_size, with_corrected_samples
from ._rare_macrostates import rare_microstates
from ._settings import Settings

_Value = TypeVar("_Value")


def estimate(counted: Counted, estimator: str, reversible: bool = True) -> Any:
    """The maximum-likelihood transition or rate matrix of connected counts."""
    if estimator == "rates":
        return most_likely_rates(counted)
    return most_likely_msm(counted, reversible=reversible)


def with_bootstrap(fitted: Fitted, counted: Counted, n_samples: int, seed: int) -> Fitted:
    """Add error bars, from resampling the data behind the counts."""
    if not n_samples:
        return fitted
    matrices, sampler = draw_samples(counted, n_samples, seed, fitted.settings.reversible)
    source = fitted.microstates.source._replace(samples=matrices, sampler=sampler, resampled=True)
    return with_samples(fitted, source)


def _with_size(settings: Settings, spectrum: Spectrum) -> Settings:
    """A reduction is the same whether its M was given or chosen."""
    return settings._replace(n_macrostates=spectrum.modes.shape[1])


@dataclass(eq=False)
class Store:
    """The counts, estimates, spectra and reductions at each lag, in frames, made on demand.

    ``settings`` are the user's. A failure is remembered too, and raised again.
    """

    runs: LabelledRuns
    settings: Settings
    estimator: str = "msm"
    findings: tuple[Finding, ...] = ()
    """Those about the microstates that were removed from ``runs``."""
    partition: Array | None = None
    """If the sets are given, that of each label of ``runs``. Only a new store may have others."""
    _known: dict[tuple[Any, ...], Any] = field(default_factory=dict)

    def _once(self, key: tuple[Any, ...], work: Callable[[], _Value]) -> _Value:
        if key not in self._known:
            try:
                self._known[key] = work()
            except InputError as error:
                self._known[key] = error
        if isinstance(known := self._known[key], InputError):
            raise known
        return known

    def counted(self, lag: int) -> Counted:
        """The connected counts."""
        reversible = self.settings.reversible
        return self._once(("counted", lag), lambda: self.runs.connected(lag, reversible))

    def msm(self, lag: int, estimator: str | None = None) -> Any:
        """The microstate model, by default from the user's estimator."""
        name, reversible = estimator or self.estimator, self.settings.reversible
        return self._once(("msm", lag, name), lambda: estimate(self.counted(lag), name, reversible))

    def microstates(self, lag: int, estimator: str | None = None) -> Microstates:
        """The same, as a checked chain."""
        name = estimator or self.estimator

        def checked() -> Microstates:
            source = self.settings.source(self.msm(lag, name))
            findings = (*source.findings, *self.findings)
            return self.settings.microstates(source._replace(findings=findings))

        return self._once(("microstates", lag, name), checked)

    def spectrum(
        self, lag: int, settings: Settings | None = None, estimator: str | None = None
    ) -> Spectrum:
        """The slow modes that these settings keep, and the rates beyond them."""
        used, name = settings or self.settings, estimator or self.estimator
        key = ("spectrum", lag, name, used.n_macrostates, used.max_macrostates)
        chain = self.microstates(lag, name).chain
        chosen = self._known.get((*key[:3], None, used.max_macrostates))
        if isinstance(chosen, Spectrum) and chosen.modes.shape[1] == used.n_macrostates:
            return chosen
        return self._once(key, lambda: kept_spectrum(chain, used, self.sets(lag)))

    def sets(self, lag: int) -> Array | None:
        """The given set of each connected state, numbered without gaps."""
        if self.partition is None:
            return None
        states = np.searchsorted(self.runs.labels, self.counted(lag).counts.state_symbols)
        names, sets = np.unique(self.partition[states], return_inverse=True)
        if len(names) < 2:
            raise InputError(
                "These trajectories do not connect two macrostates both ways, so they have no "
                "kinetics between them. Simulate more crossings."
            )
        return sets

    def reduced(
        self, lag: int, settings: Settings | None = None, estimator: str | None = None
    ) -> Fitted:
        """The reduction of the microstate model, with the evidence of the trajectories."""
        used, name = settings or self.settings, estimator or self.estimator

        microstates, spectrum = self.microstates(lag, name), self.spectrum(lag, used, name)

        def reduce() -> Fitted:
            fitted = reduce_spectrum(microstates, spectrum, used, self.sets(lag))
            return fitted.with_evidence(self.runs)

        return self._once(("reduced", lag, name, _with_size(used, spectrum)), reduce)

    def ladder(self) -> Ladder:
        """The memory correction's estimates, on the states that the runs connect at any lag."""
        settings = self.settings
        given = 0 if self.partition is None else int(self.partition.max()) + 1
        n_processes = max(settings.max_macrostates, settings.n_macrostates or given)

        def climbed() -> Ladder:
            runs = self.runs
            connected = np.isin(runs.labels, runs.bridged(1).state_symbols)
            indices = np.where(connected, np.arange(len(connected)), -1)
            return climb(runs.joined.relabelled(indices, len(indices)), n_processes)

        return self._once(("ladder", n_processes), climbed)

    def corrected(self, lag: int) -> Fitted:
        """:meth:`reduced`, with the memory correction."""

        ladder, microstates, settings = self.ladder(), self.microstates(lag), self.settings
        if ladder.processes and settings.n_macrostates is None:
            m = min(corrected_size(ladder, settings), microstates.chain.n_states)
            settings = settings._replace(n_macrostates=m)
        spectrum = self.spectrum(lag, settings)

        def reduce() -> Fitted:
            states, sets = np.searchsorted(self.runs.labels, microstates.labels), self.sets(lag)
            fitted = reduce_corrected(microstates, spectrum, settings, ladder, states, sets)
            return fitted.with_evidence(self.runs)

        key = ("corrected", lag, self.estimator, _with_size(settings, spectrum))
        return self._once(key, reduce)

    def with_error_bars(self, fitted: Fitted, n_samples: int, seed: int) -> Fitted:
        """One of this store's reductions, with samples."""
        if isinstance(fitted.reduction, Correction):
            record = with_corrected_samples(fitted.record, fitted.reduction, n_samples, seed)
            return fitted._replace(record=record)
        counted = self.counted(fitted.record.kinetics.lagtime)
        return with_bootstrap(fitted, counted, n_samples, seed)

    def without_rare(self, reduce: Callable[["Store"], Fitted]) -> tuple["Store", Fitted]:
        """Call ``reduce`` again on fewer microstates, until each macrostate has ``min_visits``."""
        store = self
        while rare := rare_microstates((fitted := reduce(store)).record, self.settings):
            kept: Array = np.delete(fitted.record.state_labels, rare[0])
            findings = (*store.findings, rare[1])
            store = Store(store.runs.among(kept), self.settings, self.estimator, findings)
        return store, fitted
