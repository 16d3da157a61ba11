"""A model's timescales beside those that the trajectories have in the long run."""

from typing import NamedTuple

import numpy as np

from ..core.memory import Ladder, Process, standard_errors
from ..markov.reduced import Record

TOLERATED = 1.2
"""The factor by which a timescale may differ from the long-time one, as for doubling the lag."""
WRONG = 1.5
"""No sampling error excuses this factor."""


class Shortfall(NamedTuple):
    """The process whose timescale is farthest from the long-time one, for what it may be."""

    rank: int
    own: float
    long_time: float
    """Both in frames."""
    chance: float
    """The factor between them that is two standard errors."""

    @property
    def factor(self) -> float:
        return max(self.own / self.long_time, self.long_time / max(self.own, 1e-300))

    @property
    def excess(self) -> float:
        """At most 1 if the timescale passes."""
        return float(np.log(self.factor) / np.log(np.clip(self.chance, TOLERATED, WRONG)))


def shortfall(record: Record, ladder: Ladder) -> Shortfall | None:
    """None if the ladder has no process to compare with, or cannot follow the model's."""
    kinetics = record.kinetics
    own = kinetics.step / np.sort(record.rates[1 : len(kinetics.populations)])
    if not kinetics.reversible and np.any(kinetics.periods() < 2 * np.pi * own):
        return None  # A mode that turns by a radian in its lifetime changes its rank with the lag.
    found = [
        Shortfall(rank, time, 1 / process.rate, _chance(ladder, rank, process, kinetics.lagtime))
        for rank, (time, process) in enumerate(zip(own, ladder.processes, strict=False))
    ]
    return max(found, key=lambda each: each.excess, default=None)


def _chance(ladder: Ladder, rank: int, process: Process, lag: int) -> float:
    """The two estimates share their crossings, so their ratio is surer than either."""
    plain = min(ladder.rungs, key=lambda rung: abs(np.log(rung.lag / lag))).plain
    error = process.error / process.rate
    if rank < len(plain.values) and plain.values[rank] > 0:
        own = plain.influences[:, rank] / plain.values[rank]
        error = float(standard_errors(own - process.influences / process.rate))
    return float(np.exp(min(2 * error, 10)))


def agreeing_lag(ladder: Ladder, m: int) -> int | None:
    """The first rung's lag at which a Markov model has the long-time timescales, if any."""
    rates = np.array([process.rate for process in ladder.processes[: m - 1]])
    for rung in ladder.rungs:
        own = rung.plain.values[: len(rates)]
        if len(own) == len(rates) and np.all(
            np.abs(np.log(np.abs(own) / rates)) < np.log(TOLERATED) / 2
        ):
            return rung.lag
    return None
