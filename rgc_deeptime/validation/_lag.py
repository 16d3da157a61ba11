"""Whether the timescales have settled in the lag, and the shortest lag at which they have."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import eigs

from .._errors import InputError, RGCWarning, warn
from .._limits import MAX_MACROSTATES
from ..core import Array
from ..core.chain import row_normalised
from ..markov.estimation import count_dtrajs, count_transitions, largest_connected, with_unassigned
from ..markov.intake import as_dtrajs, format_time
from ..markov.reduced import (
    RGC,
    Diagnostics,
    RGCModel,
    check_settings,
    reduce_counts,
    reduce_dtrajs,
)

SETTLED = 0.1
_AIM = 0.08
"""A poor discretisation approaches the true timescale as 1 / lag, so the error that is left is
about twice the change on doubling. This margin keeps it within 20%."""
_LARGEST_ERROR = 0.2
"""A larger sampling error would excuse a timescale that still grows with the lag."""
_QUICK_TURN = 50
"""A period, in lags, below which the order of the modes by real part may change with the lag."""
_MOST_DENSE = 500


class Doubling(NamedTuple):
    """What doubling the lag does to each kept timescale. Both are relative."""

    changes: Array
    errors: Array
    """One standard error of each timescale."""

    def excess(self, tolerance: float, largest_error: float = _LARGEST_ERROR) -> Array:
        """Each change over what it may be: at most 1 where the timescale has settled."""
        return np.abs(self.changes) / np.clip(self.errors, tolerance, largest_error)


def doubling(
    model: RGCModel,
    found: Diagnostics,
    dtrajs: list[Array],
    model_at: Callable[[int], RGCModel | None],
) -> Doubling:
    """Compare with the model at twice the lag. ``found`` holds the crossings and the frames."""
    own, lag = model.micro_timescales() / model.timestep, model.msm.lagtime
    if not model.reversible and model.periods().min() < _QUICK_TURN * model.lag:
        own, other = np.sort(own)[::-1], _by_modulus(dtrajs, 2 * lag, len(own))
    elif (doubled := model_at(2 * lag)) is None:
        raise InputError("The trajectories give no model at twice the lag.")
    else:
        other = doubled.micro_timescales(len(own)) / doubled.timestep
    other = np.append(other, np.zeros(len(own) - len(other)))
    rates = np.clip(2 * lag / np.maximum(own, 1e-300), 1e-100, 50)
    # A process that is nearly over within the lag is uncertain however often it was seen.
    from_noise = np.sqrt(np.expm1(2 * rates) * 2 * lag / max(found.frames_used or 0, 1)) / rates
    from_crossings = np.maximum(found.crossings or 1, 1) ** -0.5
    return Doubling(other / np.maximum(own, 1e-6 * lag) - 1, np.maximum(from_noise, from_crossings))


def _by_modulus(dtrajs: list[Array], lag: int, k: int) -> Array:
    """The longest timescales with no detailed balance, in frames.

    Doubling the lag doubles the angle of a complex eigenvalue. By real part, as the modes are
    chosen, it could then fall behind much faster ones.
    """
    matrix = row_normalised(largest_connected(count_transitions(dtrajs, lag)).count_matrix)
    if (n := matrix.shape[0]) <= max(_MOST_DENSE, 3 * k):
        values = np.linalg.eigvals(matrix.toarray())
    else:
        start = np.random.default_rng(0).random(n)
        values = eigs(matrix, k + 3, v0=start, tol=1e-6, return_eigenvectors=False)
    return -lag / np.log(np.clip(np.sort(np.abs(values))[-2::-1][:k], 1e-300, 1 - 1e-13))


def quiet_reduction(dtrajs: list[Array], lag: int, rgc: RGC, unassigned: str = "break") -> RGCModel:
    """A reduction at a lag that is not the user's own, so its warnings are not shown."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RGCWarning)
        return reduce_dtrajs(dtrajs, lag, rgc, unassigned=unassigned)[1]


def is_auto(lag: object) -> bool:
    """Whether the user leaves the lag to :func:`choose_lag`."""
    return isinstance(lag, str) and lag.strip().lower() == "auto"


def choose_lag(dtrajs: Any, rgc: RGC | None = None, *, unassigned: str = "break") -> int:
    """The shortest lag, in frames, at which the kept timescales have settled: ``lag="auto"``.

    The lags 1, 2, 4, ... are tried until doubling changes no kept timescale by more than 8%, or by
    more than its sampling error of at most 20%. If none does, the best comes with a warning.

    Parameters
    ----------
    dtrajs
        Microstate trajectories.
    rgc
        The settings of the reduction. If it gives no M, each lag has that of its best gap.
    unassigned : {"break", "last"}
        Whether frames labelled -1 start and end no transition, or belong to the last state visited.
    """
    lag, doubts = _chosen(as_dtrajs(dtrajs), rgc or RGC(), unassigned)
    for doubt in doubts:
        warn(doubt)
    return lag


def reduce_at(
    dtrajs: Any, lag: int | None, rgc: RGC, *, unassigned: str = "break", **options: Any
) -> tuple[Any, RGCModel]:
    """Estimate and reduce at a lag in frames, or for None at that of :func:`choose_lag`."""
    dtrajs = as_dtrajs(dtrajs)
    lag, doubts = _chosen(dtrajs, rgc, unassigned) if lag is None else (lag, ())
    counted = count_dtrajs(dtrajs, lag, unassigned, reversible=rgc.reversible)
    return reduce_counts(counted._replace(doubts=(*doubts, *counted.doubts)), rgc, **options)


def _chosen(dtrajs: list[Array], rgc: RGC, unassigned: str) -> tuple[int, tuple[str, ...]]:
    check_settings(rgc, "msm", 0)
    model_at = _ladder(dtrajs, rgc, unassigned)
    lengths = np.sort([len(dtraj) for dtraj in dtrajs])
    typical = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]
    tried, lag, filled = [], 1, with_unassigned(dtrajs, unassigned)

    def doubling_of(model: RGCModel) -> Doubling | None:
        with suppress(InputError):
            return doubling(
                model,
                model.diagnostics,
                filled,
                lambda at: model_at(at) or model_at(at, any_m=True),
            )
        return None

    while 2 * lag <= max(typical / 3, 2):
        if (model := model_at(lag)) and (found := doubling_of(model)):
            excess = found.excess(_AIM).max()
            only_noise = bool(model.micro_timescales()[0] < model.lag / 2)
            if excess <= 1 and not only_noise:
                return lag, _outgrown(model_at, lag)
            tried.append((only_noise, excess, lag, found, model))
        lag *= 2
    if not tried:  # The reduction itself then says what is wrong, if anything is.
        return 1, ("No two lags could be compared in these trajectories, so the lag is 1 frame.",)
    only_noise, _, lag, found, model = min(tried, key=lambda trial: trial[:3])
    worst = int(found.excess(_AIM).argmax())
    doubt = (
        "No lag was found at which the timescales have settled. The best is "
        f"{format_time(model.lag, model.time_unit)}, where doubling it changes t{worst + 2} by "
        f"{found.changes[worst]:+.0%}{' and no process outlasts it' * only_noise}. "
        "Finer microstates, fewer macrostates or longer trajectories may help."
    )
    unsettled = only_noise or bool(found.excess(SETTLED, np.inf).max() > 1)
    return lag, (doubt,) * unsettled + _outgrown(model_at, lag)


def _outgrown(model_at: Callable[..., RGCModel | None], lag: int) -> tuple[str, ...]:
    """The last warning of hidden crossings that the chosen lag is long enough to silence."""
    for shorter in (lag >> halvings for halvings in range(lag.bit_length())):
        model = model_at(shorter)
        for text in model.diagnostics.warnings if model else ():
            if "hide crossings" in text:
                return (
                    f"A long lag was chosen, {lag} frames, since at {shorter} frame(s) there is "
                    f"this warning: {text}",
                ) * (shorter < lag)
    return ()


def _ladder(dtrajs: list[Array], rgc: RGC, unassigned: str) -> Callable[..., RGCModel | None]:
    """The model at each lag, estimated once; None where there is none."""
    settings = {**rgc.get_params(), "method": "isospectral"}
    most = min(max(rgc.max_macrostates, (rgc.n_macrostates or 2) + 1), MAX_MACROSTATES)
    free = {**settings, "n_macrostates": None, "max_macrostates": most, "min_visits": 1}

    @cache
    def model_at(lag: int, any_m: bool = False) -> RGCModel | None:
        try:
            return quiet_reduction(dtrajs, lag, RGC(**(free if any_m else settings)), unassigned)
        except InputError:
            return None

    return model_at
