"""The model at a given lag, or at the lag that suits the trajectories."""

from typing import Any

from .._findings import announced
from ..markov.estimation import LabelledRuns
from ..markov.intake import as_dtrajs
from ..markov.reduced import RGC, Fitted, Store
from ._doubling import settled_lag


def is_auto(lag: object) -> bool:
    """Whether the user leaves the lag to be chosen."""
    return isinstance(lag, str) and lag.strip().lower() == "auto"


def model_at(store: Store, lag: int | None, corrects: bool = False) -> Fitted:
    """The reduction at a lag in frames, or for None at the best lag, with the store's settings."""
    if lag is not None:
        return store.reduced(lag)
    lag, findings = settled_lag(store)
    return store.reduced(lag).with_findings(findings)


def choose_lag(dtrajs: Any, rgc: RGC | None = None, *, unassigned: str = "break") -> int:
    """The shortest lag at which the microstate model's own timescales have settled.

    This is ``lag="auto"`` without the memory correction. The lags 1, 2, 4, ... are tried until
    doubling changes no kept timescale by more than 8%, or by more than its sampling error of at
    most 20%. If none does, the best comes with a warning.

    Parameters
    ----------
    dtrajs : array or list of arrays
        Microstate trajectories.
    rgc : RGC, optional
        The settings of the reduction. If it gives no M, each lag has that of its best gap.
    unassigned : {"break", "last"}, default "break"
        Whether frames labelled -1 start and end no transition, or belong to the last state visited.

    Returns
    -------
    int
        The lag, in frames.
    """
    settings = (rgc or RGC())._settings()._replace(method="isospectral")
    store = Store(LabelledRuns(as_dtrajs(dtrajs), unassigned), settings)
    if settings.min_visits > 1:
        store = store.without_rare(lambda fewer: model_at(fewer, None))[0]
    with announced() as findings:
        lag, found = settled_lag(store)
        findings += found
    return lag
