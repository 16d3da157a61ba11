"""Among sets that are about equally crisp, those whose reduced chain propagates best."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .. import Array
from ._flux_family import Member
from ._partition import best_partitions, resized
from ._projection import Projection
from ._propagation_descent import Fit

_CRISP = 0.9
"""Sets that are this crisp leave no real choice."""
_MOST_LOSS = 0.02
"""Sets may give up this much crispness for better propagation, and still mean the same states."""
_CLEAR_GAIN = 0.05
"""A rival must lower the error by this share, so that noise does not pick the sets."""
_LARGE_ERROR = 0.08
"""Borders are moved only for an error in a probability that a user would notice."""
_MOST_RESIZINGS = 3
"""Each round costs up to four fits, and spends part of the allowed loss."""
_MOST_SETS, _MOST_STATES = 10, 20_000
"""Each candidate costs a whole fit."""


class Candidate(NamedTuple):
    """Sets, and the reduced chain on them."""

    assignments: Array
    projection: Projection
    member: Member
    start: str
    fit: Fit

    def errors(self) -> Array:
        """The largest error in the probability from each set to each, (M, M)."""
        return np.abs(self.fit.errors(self.member)).max(axis=0)


def chosen_sets(
    points: Array, populations: Array, fitted_on: Callable[[Array], Candidate]
) -> Candidate:
    """The crispest sets, unless a runner-up or a moved border clearly lowers the error.

    Moving a border helps where a set is a barrier: with too much population in it, no valid chain
    with the exact timescales can follow it.
    """
    n, m = points.shape
    first, *runners_up = best_partitions(points, populations)
    best = fitted_on(first)
    if best.projection.crispness() >= _CRISP or not 2 < m <= _MOST_SETS or n > _MOST_STATES:
        return best
    least = best.projection.crispness() - _MOST_LOSS

    def challenged(holder: Candidate, partitions: Iterable[Array]) -> Candidate:
        allowed = [c for c in map(fitted_on, partitions) if c.projection.crispness() >= least]
        rival = min(allowed, key=lambda each: each.errors().max(), default=holder)
        return rival if rival.errors().max() < (1 - _CLEAR_GAIN) * holder.errors().max() else holder

    best = challenged(best, runners_up)
    for _ in range(_MOST_RESIZINGS):
        if (errors := best.errors()).max() < _LARGE_ERROR:
            break
        allowance = m * (best.projection.crispness() - least)
        moves = [
            moved
            for index in sorted(set(divmod(int(errors.argmax()), m)))
            for moved in resized(points, populations, best.assignments, index, allowance)
        ]
        if (better := challenged(best, moves)) is best:
            break
        best = better
    return best
