"""The model at a given lag, or at the lag that suits the trajectories."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._errors import InputError
from .._findings import announced
from ..markov.estimation import LabelledRuns
from ..markov.intake import as_dtrajs
from ..markov.reduced import (
    RGC,
    Fitted,
    Store,
    corrected_size,
    is_markovian,
    model_runs,
    not_correctable,
)
from ._doubling import outgrown_gaps, settled_lag
from ._predictions import predictions_on

# A corrected model's lag, as a share of its shortest timescale. A shorter one would count flicker
# as crossings, and a longer one would leave few lags to test the predictions on.
_SHORTEST_SHARE, _LONGEST_SHARE = 1 / 16, 0.5
# Each lag that is tried costs an estimate, and this many span the range above.
_MOST_TRIALS = 5


def is_auto(lag: object) -> bool:
    """Whether the user leaves the lag to be chosen."""
    return isinstance(lag, str) and lag.strip().lower() == "auto"


def model_at(store: Store, lag: int | None, corrects: bool = False) -> Fitted:
    """The reduction at a lag in frames, or for None at the best lag, with the store's settings.

    ``corrects`` asks for the memory correction.
    """
    if corrects and (note := not_correctable(store.settings)):
        return model_at(store, lag).with_findings([note])
    if corrects and lag is not None:
        return store.corrected(lag)
    if corrects and store.ladder().processes:
        return _corrected_at_best_lag(store)
    if lag is not None:
        return store.reduced(lag)
    lag, findings = settled_lag(store)
    return (store.corrected(lag) if corrects else store.reduced(lag)).with_findings(findings)


def _corrected_at_best_lag(store: Store) -> Fitted:
    """The corrected rates do not depend on the lag, which has only to outlast the memory.

    It is doubled from the shortest that does so until the model predicts the trajectories.
    """
    ladder = store.ladder()
    m = corrected_size(ladder, store.settings)
    fastest = ladder.processes[: m - 1][-1]
    lag = 1
    if not is_markovian(ladder, m):
        lag = max(lag, 2 ** int(np.log2(max(_SHORTEST_SHARE / fastest.rate, 1))))
        lag = max(lag, ladder.rungs[fastest.rungs[0]].lag if fastest.rungs else 1)
    lag = min(lag, ladder.rungs[-1].lag)
    longest = max(min(_LONGEST_SHARE / fastest.rate, ladder.rungs[-1].lag), lag)
    trials: list[tuple[float, int]] = []
    while lag <= longest and len(trials) < _MOST_TRIALS:
        with suppress(InputError):
            record = store.corrected(lag).record
            test = predictions_on(record, model_runs(record, store.runs.dtrajs)[1])
            trials.append((float(np.nanmax(test._excess())), lag))
            if test.passed:
                break
        lag *= 2
    lag = min(trials, default=(0, 1))[1]
    return store.corrected(lag).with_findings(outgrown_gaps(store, lag))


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
