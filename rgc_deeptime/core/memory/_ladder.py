"""The two-lag estimate at the lags 1, 2, 4, ..., and the plateau that it reaches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import Array
from ..counting import JoinedRuns
from ._plateau import LONGEST_LAG, Process, process_of_rank
from ._rung import Rung, rung_at

# A lag is used only while this share of the frames can start a window of three lags.
_LEAST_STARTS = 0.2
# If the runs end the ladder, one more lag is tried at their limit, if it is this much longer.
_LAST_STEP = 1.4


@dataclass(frozen=True, eq=False)
class Ladder:
    """The rungs by rising lag, and the runs that they were counted in."""

    rungs: list[Rung]
    runs: JoinedRuns

    @cached_property
    def processes(self) -> list[Process]:
        """The slow processes, slowest first. Each is followed by its rank from rung to rung."""
        ranks = range(max((len(rung.functions.T) - 1 for rung in self.rungs), default=0))
        found = filter(None, (process_of_rank(self.rungs, rank) for rank in ranks))
        return sorted(found, key=lambda process: process.rate)

    def rates(self) -> Array:
        """The spectrum per frame: 0, the processes, and a bound on the first that is faster."""
        rates = [0.0, *(process.rate for process in self.processes)]
        if self.rungs and len(rates) < np.count_nonzero(self.rungs[0].pairs.sum(axis=1)):
            rates.append(max(self.rungs[0].fastest, rates[-1]))
        return np.array(rates)


def climb(runs: JoinedRuns, n_processes: int) -> Ladder:
    """Estimate up to ``n_processes`` slow processes at each lag, until none is left."""
    longest = _longest_lag(runs.lengths)
    lags = [2**power for power in range(longest.bit_length())]
    if lags and longest >= _LAST_STEP * lags[-1]:
        lags.append(longest)
    rungs, start = [], None
    for lag in lags:
        if (found := rung_at(runs, lag, n_processes, start)) is None:
            break
        rung, start = found
        rungs.append(rung)
        # At the shortest lags, a slow process can still be hidden behind a fast one.
        if lag > 2 and not np.any(2 * lag * rung.corrected.values < LONGEST_LAG):
            break
    return Ladder(rungs, runs)


def _longest_lag(lengths: Array) -> int:
    """The longest that leaves enough starts, by bisection."""
    low, high = 0, int(lengths.max()) // 3 + 1
    while high - low > 1:
        middle = (low + high) // 2
        starts = np.maximum(lengths - 3 * middle, 0).sum()
        low, high = (middle, high) if starts >= _LEAST_STARTS * lengths.sum() else (low, middle)
    return low
