"""The result of an analysis."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from deeptime.base import Model

from .._errors import InputError
from .._findings import Finding, notes_in, warnings_in
from .._provenance import Provenance
from ..core import Array
from ..markov.reduced import RGCModel, Store
from ..validation import Advice, LagScan, Tested, Verdict, tested, verdict_on, verdict_without_data
from ._settings import AnalysisSettings

# Beyond these sizes, four more estimates would take longer than the rest of a report.
_MOST_STATES_TO_SCAN = {"msm": 2000, "rates": 200}


@dataclass(frozen=True, eq=False)
class Basis:
    """What a reduced model was made from. A matrix has no trajectories, and so no store."""

    settings: AnalysisSettings
    msm: Any = None
    """None for a loaded pipeline, whose store gives it again."""
    dtrajs: Sequence[Array] = ()
    provenances: Sequence[Provenance] = ()
    store: Store | None = None
    advice: Advice = field(default_factory=Advice)
    tested: Tested | None = None
    """The Chapman-Kolmogorov test, if it has been run."""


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
        if basis.msm is None and basis.store is not None:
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

    def _lag_scan(self) -> LagScan | None:
        """The model between those at shorter and longer lags, for a figure; None if too costly."""
        store, kinetics = self._basis.store, self.rgc._record.kinetics
        if store is None or len(self.rgc.assignments) > _MOST_STATES_TO_SCAN[store.estimator]:
            return None
        lag, longest = kinetics.lagtime, store.runs.joined.lengths.max()
        lags = {max(round(lag * factor), 1) for factor in (0.25, 0.5)}
        lags |= {lag * factor for factor in (2, 4) if 4 * lag * factor < longest}
        settings = store.settings._replace(n_macrostates=self.rgc.n_metastable)
        pairs = {lag: (self.rgc, self.msm)}
        for other in lags - {lag}:
            with suppress(InputError):
                pairs[other] = RGCModel(store.reduced(other, settings).record), store.msm(other)
        if len(pairs) == 1:
            return None
        return LagScan(*zip(*(pairs[each] for each in sorted(pairs)), strict=True))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the findings that were issued as warnings."""
        return warnings_in(self.findings)

    @property
    def notes(self) -> tuple[str, ...]:
        """The messages of the other findings."""
        return notes_in(self.findings)
