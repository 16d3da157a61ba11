"""One process's rate from its estimates at rising lags.

A short lag leaves memory in the estimate, and a long one adds noise. Up to about a tenth of the
timescale that noise is small beside the error from the finite number of crossings, so the rate is
read there, unless longer lags contradict it. The constants were calibrated on random landscapes
of the kind in ``benchmarks/landscapes.py``, on other seeds than those that are reported.
"""

from typing import NamedTuple

import numpy as np

from .. import Array
from ._rung import Rung, standard_errors

LONGEST_LAG = 0.75
"""Beyond this many timescales in a lag, too little is left of a mode after three lags."""
# Up to this many timescales in a lag, the estimate's error grows by about a tenth.
_CHEAP_LAG = 0.12
# Estimates contradict each other beyond this many standard errors of their difference. A dozen
# are compared, so a smaller number would often take the noise of the last for a trend.
_CHANCE = 3.0
# A difference below this share of their common error does no harm, however certain it is.
_NEGLIGIBLE = 0.3
# Cheap lags share their crossings, so chance never sets them this factor apart.
_FAR_APART = 1.25
# Below this relative error, an estimate is precise enough to overrule a noisy one.
_PRECISE = 0.2
# A precise estimate is rarely off by this share of itself, which is 2.5 of its standard errors.
_MOST_EXCUSED = 0.5
# Averaging over this many rungs takes out a third of the noise, and adds little memory.
_AVERAGED = 3
# Standard errors for agreement where a miss would hide memory: at the last rung, and far down.
_STRICT_CHANCE = 2.0
# A last step of this share leaves a timescale within about a tenth of its plateau.
_LAST_SHARE = 0.05
# A rung confirms nothing if its difference from another is more uncertain than this share.
_TELLING = 0.3


class Process(NamedTuple):
    """One slow process."""

    rate: float
    """Per frame."""
    error: float
    influences: Array
    """Of each block of frames on the rate, (N_BLOCKS,)."""
    rungs: range
    """Those that the rate is the mean of. Empty if the process is Markovian at a lag of 1."""
    last_rung: int
    """The last at which it could still be measured; -1 if at none."""
    drift: float
    """0 if another lag has confirmed the rate. If not, the timescale's last relative change."""

    @property
    def is_measured(self) -> bool:
        """Whether the rate has reached its plateau, and is precise there."""
        return not self.drift and self.error < _PRECISE * self.rate


class _Series(NamedTuple):
    """The estimates of one rate: by the Markov model at a lag of 1, and then at each rung."""

    rungs: Array
    lags: Array
    rates: Array
    errors: Array
    influences: Array

    def apart(self, first: int, others: slice) -> tuple[Array, Array]:
        """The differences from one estimate, and their standard errors."""
        errors = standard_errors(self.influences[:, others] - self.influences[:, [first]])
        # The error of a rate grows with the rate, so one that is too low understates its own.
        errors *= np.clip(self.rates[first] / np.maximum(self.rates[others], 1e-300), 1, 2)
        return np.abs(self.rates[others] - self.rates[first]), errors

    def agrees(self, first: int, stop: int | None = None, chance: float = _CHANCE) -> bool:
        """Whether no later estimate before ``stop`` contradicts this one."""
        later = slice(first, stop)
        differences, errors = self.apart(first, later)
        allowed = np.maximum(chance * errors, _NEGLIGIBLE * self.errors[later])
        # The first estimate's own error excuses no great distance from a precise later one.
        precise = self.errors[later] < _PRECISE * self.rates[later]
        allowed[precise] = np.minimum(allowed, _MOST_EXCUSED * self.rates[later])[precise]
        return bool(self.rates[first] > 0 and np.all(differences <= allowed))

    def first_to_average(self, lowest: int, top: int) -> int:
        """How far below the chosen estimate others agree with it, and so can take out its noise."""
        first = top
        while first > max(lowest, top - _AVERAGED + 1) and self.agrees(first - 1, top + 2):
            first -= 1
        if top > lowest:
            # Further down, neighbours differ less, until the noise of single frames takes over.
            steps = standard_errors(np.diff(self.influences[:, lowest : top + 1], axis=1))
            quietest = lowest + int(steps.argmin())
            while first > quietest and self.agrees(first - 1, top + 2, _STRICT_CHANCE):
                first -= 1
        return first

    def is_near(self, first: int, last: int) -> bool:
        """Whether two cheap estimates are near each other, whatever their errors say."""
        return bool(1 / _FAR_APART < self.rates[first] / self.rates[last] < _FAR_APART)

    def drift_at(self, top: int) -> tuple[float, float]:
        """:attr:`Process.drift` of an estimate, and the error that its confirmation leaves."""
        rate, before = self.rates[top], max(top - 1, 0)
        differences, errors = self.apart(top, slice(before, top + 2))
        if top + 1 < len(self.rates) and errors[-1] <= _TELLING * rate:
            return 0.0, 0.0  # The next lag agrees, as all later ones do, and could have told.
        if differences[0] <= max(_STRICT_CHANCE * errors[0], _LAST_SHARE * rate):
            return 0.0, errors[0] if errors[0] > _TELLING * rate else 0.0
        return (self.rates[before] / rate - 1 if self.rates[before] > 0 else np.inf), 0.0


def _is_another_process(rung: Rung, rank: int, before: float) -> bool:
    """Whether this rank has passed to a faster process, because noise cost the rung a slower one.

    The rate has then jumped from ``before``, and is nearer to the next rank's than to its own in
    the Markov model, which has less noise.
    """
    rate, markov = rung.corrected.values[rank], rung.plain.values[rank : rank + 2]
    return bool(rate > _FAR_APART * before > 0 and len(markov) == 2 and rate**2 > markov.prod())


def _series(rungs: list[Rung], rank: int) -> _Series | None:
    entries, before = [], None
    for index, rung in enumerate([rungs[0], *rungs], start=-1):
        found = rung.plain if index < 0 else rung.corrected
        if rank >= len(found.values):
            continue
        rate, lag = found.values[rank], 0 if index < 0 else rung.lag
        # By its own rate, a last rung would be let in whenever noise made it look slow.
        if (rate if before is None else before) * lag >= LONGEST_LAG:
            continue
        if before is not None and _is_another_process(rung, rank, before):
            continue
        entries.append((index, lag, rate, found.errors[rank], found.influences[:, rank]))
        before = None if index < 0 else rate
    if not any(entry[2] > 0 for entry in entries):
        return None
    *columns, influences = map(np.array, zip(*entries, strict=True))
    return _Series(columns[0], columns[1], columns[2], columns[3], influences.T)


def process_of_rank(rungs: list[Rung], rank: int) -> Process | None:
    """The process that is the ``rank``-th slowest, from 0; None if no rung shows one."""
    if (series := _series(rungs, rank)) is None:
        return None
    n, rates, lags = len(series.rates), series.rates, series.lags
    lowest = min(int(series.rungs[0] < 0), n - 1)
    cheap = (rates > 0) & (rates * lags <= _CHEAP_LAG)
    cheap[1:] &= rates[:-1] * lags[1:] <= 3 * _CHEAP_LAG
    top = max(lowest, int(np.flatnonzero(cheap).max(initial=0)))
    if series.rungs[0] < 0 and series.agrees(0) and series.is_near(0, top):
        influences = series.influences[:, 0]
        return Process(rates[0], series.errors[0], influences, range(0), series.rungs[-1], 0.0)
    # The first estimate that all later ones agree with (Lepski, doi:10.1137/1135065).
    settled = next((index for index in range(top, n) if series.agrees(index)), None)
    top = int(np.flatnonzero(rates > 0)[-1]) if settled is None else settled
    drift, unconfirmed = series.drift_at(top)
    if settled is None:  # The correlation has stopped falling, so the longest lags give no rate.
        drift = np.inf
    first = series.first_to_average(lowest, top)
    used = slice(first, top + 1)
    influences = series.influences[:, used].mean(axis=1)
    # Each rung's error has a floor for modes that lie within one block, which the mean keeps.
    own = standard_errors(series.influences[:, used])
    floor = np.where(series.errors[used] > own, series.errors[used], 0).mean()
    rate = float(rates[used].mean())
    # The last rung has the least memory, so the mean's distance from it stands for what is left.
    error = float(np.hypot(max(standard_errors(influences), floor, unconfirmed), rate - rates[top]))
    span = range(max(series.rungs[first], 0), series.rungs[top] + 1)
    return Process(rate, error, influences, span, series.rungs[-1], float(drift))
