"""What doubling the lag does to the timescales, and the shortest lag at which it does little."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import eigs

from .._errors import InputError
from .._findings import Finding, finding
from .._limits import MAX_MACROSTATES
from ..core import Array
from ..core.chain import relaxation_rates, row_normalised
from ..markov.intake import format_time
from ..markov.reduced import Record, Store

SETTLED = 0.1
"""The change on doubling that the verdict accepts. A poor discretisation approaches the true
timescale as 1 / lag, so the error that is left is about twice the change."""
# The choice of a lag aims a little lower, so that its result passes the verdict.
_AIM = 0.08
# A larger sampling error would excuse a timescale that still grows with the lag.
_LARGEST_ERROR = 0.2
# A period, in lags, below which the order of the modes by real part may change with the lag.
_QUICK_TURN = 50
# Up to this many states, all eigenvalues take less time than Arnoldi's few.
_MOST_DENSE = 500


class Doubling(NamedTuple):
    """What doubling the lag does to each kept timescale. Both are relative."""

    changes: Array
    errors: Array
    """One standard error of each timescale."""

    def excess(self, tolerance: float, largest_error: float = _LARGEST_ERROR) -> Array:
        """Each change over what it may be: at most 1 where the timescale has settled."""
        return np.abs(self.changes) / np.clip(self.errors, tolerance, largest_error)


def doubling(record: Record, store: Store) -> Doubling:
    """Compare the microstate timescales with those at twice the lag."""
    kinetics, found = record.kinetics, record.diagnostics
    lag, k = kinetics.lagtime, len(kinetics.populations) - 1
    own = kinetics.step / np.sort(record.micro_rates[1 : k + 1])
    if not kinetics.reversible and kinetics.periods().min() < _QUICK_TURN * lag:
        other = _by_modulus(store, 2 * lag, k)
    else:
        other = _slowest(store, 2 * lag, k)
    other = np.append(other, np.zeros(k - len(other)))
    rates = np.clip(2 * lag / np.maximum(own, 1e-300), 1e-100, 50)
    # A process that is nearly over within the lag is uncertain however often it was seen.
    from_noise = np.sqrt(np.expm1(2 * rates) * 2 * lag / max(found.frames_used or 0, 1)) / rates
    from_crossings = np.maximum(found.crossings or 1, 1) ** -0.5
    return Doubling(other / np.maximum(own, 1e-6 * lag) - 1, np.maximum(from_noise, from_crossings))


def _slowest(store: Store, lag: int, k: int) -> Array:
    """The first ``k`` timescales, in frames, from the spectrum that a reduction would use too."""
    try:
        spectrum = store.spectrum(lag, estimator="msm")
    except InputError:  # The user's M does not suit this lag.
        spectrum = None
    if spectrum is None or len(spectrum.laplacian_eigenvalues) <= k:
        most = min(max(store.settings.max_macrostates, k + 2), MAX_MACROSTATES)
        any_m = store.settings._replace(n_macrostates=None, max_macrostates=most)
        spectrum = store.spectrum(lag, any_m, "msm")
    return lag / np.sort(relaxation_rates(spectrum.laplacian_eigenvalues[1 : k + 1], True))


def _by_modulus(store: Store, lag: int, k: int) -> Array:
    """The longest timescales with no detailed balance, in frames.

    Doubling the lag doubles the angle of a complex eigenvalue. By real part, as the modes are
    chosen, it could then fall behind much faster ones.
    """
    matrix = row_normalised(store.counted(lag).counts.count_matrix)
    if (n := matrix.shape[0]) <= max(_MOST_DENSE, 3 * k):
        values = np.linalg.eigvals(matrix.toarray())
    else:
        start = np.random.default_rng(0).random(n)
        values = eigs(matrix, k + 3, v0=start, tol=1e-6, return_eigenvectors=False)
    return -lag / np.log(np.clip(np.sort(np.abs(values))[-2::-1][:k], 1e-300, 1 - 1e-13))


class _Trial(NamedTuple):
    """A lag that did not settle. The first three fields rank it."""

    only_noise: bool
    excess: float
    lag: int
    change: Doubling
    record: Record


def settled_lag(store: Store) -> tuple[int, list[Finding]]:
    """The first of the lags 1, 2, 4, ... at which doubling changes little, or else the best."""
    settings = store.settings._replace(method="isospectral")
    lengths = np.sort(store.runs.joined.lengths)
    typical = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]
    trials, lag = [], 1
    while 2 * lag <= max(typical / 3, 2):
        with suppress(InputError):
            record = store.reduced(lag, settings, "msm").record
            change = doubling(record, store)
            excess = change.excess(_AIM).max()
            only_noise = bool(record.micro_rates[1 : len(change.changes) + 1].min() > 2)
            if excess <= 1 and not only_noise:
                return lag, outgrown_gaps(store, lag)
            trials.append(_Trial(only_noise, excess, lag, change, record))
        lag *= 2
    if not trials:  # The reduction itself then says what is wrong, if anything is.
        message = "No two lags could be compared in these trajectories, so the lag is 1 frame."
        return 1, [finding("not-settled", message)]
    best = min(trials, key=lambda trial: trial[:3])
    findings = outgrown_gaps(store, best.lag)
    if best.only_noise or best.change.excess(SETTLED, np.inf).max() > 1:
        worst, step = int(best.change.excess(_AIM).argmax()), best.record.timestep
        noise = " and no process outlasts it" if best.only_noise else ""
        message = (
            "No lag was found at which the timescales have settled. The best is "
            f"{format_time(best.lag * step.value, step.unit)}, where doubling it changes "
            f"t{worst + 2} by {best.change.changes[worst]:+.0%}{noise}. Finer microstates, fewer "
            "macrostates or longer trajectories may help."
        )
        findings.insert(0, finding("not-settled", message))
    return best.lag, findings


def outgrown_gaps(store: Store, lag: int) -> list[Finding]:
    """The last finding of hidden crossings that the chosen lag is long enough to silence."""
    if not store.runs.has_crossings_in_gaps:
        return []
    for shorter in (lag >> halvings for halvings in range(lag.bit_length())):
        with suppress(InputError):
            for found in store.counted(shorter).findings:
                if found.code != "hidden-crossings":
                    continue
                if shorter == lag:
                    return []
                message = (
                    f"A long lag was chosen, {lag} frames, since at {shorter} frame(s) there is "
                    f"this warning: {found.message}"
                )
                return [finding(found.code, message)]
    return []
