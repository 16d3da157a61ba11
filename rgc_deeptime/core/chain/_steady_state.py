"""The populations of a connected chain that need not be reversible, each to many digits.

``jumps`` is the off-diagonal part of a transition or rate matrix.
"""

from collections.abc import Callable
from contextlib import suppress
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, gmres

from .. import Array, Matrix
from ._graph import (
    DEEP,
    NARROW,
    PIVOT_EXCESS,
    WIDEST_CHEAP,
    WIDEST_POSSIBLE,
    Shape,
    breadth_first_parents,
    factorise,
    shape_of,
)

_SMALL = 150
"""Up to this many states, exact elimination is as quick as anything else."""
_MOST_TO_ELIMINATE = 3000
"""Elimination is the last resort. It is cubic, and takes about a minute at this size."""
_MOST_ROUNDS = 30
"""Each correction gains digits. One that has not settled after so many never will."""
_SHORT_TRY = 300
"""Steps of an iteration that has a factorisation to fall back on."""
_LONG_TRY = 20_000
"""Steps of an iteration where the factors would not fit into memory."""
_SMOOTHING_STEPS = 20
"""Steps of the chain itself, enough to give each state the size of its surroundings."""


class Grounded:
    """Factors of ``diag(escape) - jumps``, made regular by a leak out of one state.

    They solve the singular system itself wherever that has a solution.
    """

    def __init__(self, jumps: Matrix, leaky: int) -> None:
        diagonal = jumps.sum(axis=1) * (1 + PIVOT_EXCESS)
        diagonal[leaky] *= 2
        self._reversal: Array | None = None
        self._sparse = sparse.issparse(jumps)
        if self._sparse:
            self._factors = factorise((sparse.diags_array(diagonal) - jumps).T)
        else:
            self._factors = linalg.lu_factor((np.diag(diagonal) - jumps).T, overwrite_a=True)

    def solve(self, sources: Array, transposed: bool = False) -> Array:
        """The solution for these sources, (N,) or (N, k), of the system or of its transpose."""
        if (weights := self._reversal) is not None:
            weights = 1 / weights if transposed else weights
            return self._solve(weights * sources, not transposed) / weights
        return self._solve(sources, transposed)

    def backwards(self, populations: Array) -> "Grounded":
        """The same factors, for the chain that runs backwards in time."""
        twin = copy(self)
        twin._reversal = populations
        return twin

    def _solve(self, sources: Array, transposed: bool) -> Array:
        if self._sparse:
            return self._factors.solve(sources, "N" if transposed else "T")
        return linalg.lu_solve(self._factors, sources, int(not transposed), check_finite=False)


class SteadyState(NamedTuple):
    """The populations, and the factors that they took, if any."""

    populations: Array
    factors: Grounded | None = None


def _shape(jumps: Matrix, tree: Array | None) -> Shape:
    return shape_of(jumps, breadth_first_parents(jumps) if tree is None else tree, jumps.nnz)


def may_factorise(jumps: Matrix, tree: Array | None = None) -> bool:
    """Whether the factors would fit into memory."""
    return not sparse.issparse(jumps) or _shape(jumps, tree).width <= WIDEST_POSSIBLE


def steady_state(jumps: Matrix, tree: Array | None = None) -> SteadyState | None:
    """None if the populations elude double precision. ``tree`` is a breadth-first tree."""
    n = jumps.shape[0]
    plan: list[Callable[[Matrix], SteadyState | None]] = [_by_factors]
    if n <= _SMALL:
        plan = []
    elif sparse.issparse(jumps):
        depth, width = _shape(jumps, tree)
        if width > WIDEST_POSSIBLE:
            plan = [lambda jumps: _by_iteration(jumps, _LONG_TRY)]
        elif width > WIDEST_CHEAP or (depth <= DEEP and width >= NARROW):
            plan.insert(0, lambda jumps: _by_iteration(jumps, _SHORT_TRY))
    if n <= _MOST_TO_ELIMINATE:
        plan.append(_by_elimination)
    for solve in plan:
        with np.errstate(all="ignore"), suppress(RuntimeError, MemoryError):
            if (found := solve(jumps)) and np.all(np.isfinite(found.populations)):
                return found
    return None


def _by_elimination(jumps: Matrix) -> SteadyState:
    """The algorithm of Grassmann, Taksar and Heyman, which never subtracts."""
    rest = jumps.toarray() if sparse.issparse(jumps) else jumps.copy()
    for k in range(len(rest) - 1, 0, -1):
        rest[:k, k] /= rest[k, :k].sum()
        rest[:k, :k] += np.outer(rest[:k, k], rest[k, :k])
    populations = np.ones(len(rest))
    for k in range(1, len(rest)):
        populations[k] = populations[:k] @ rest[:k, k]
        populations[: k + 1] /= populations[: k + 1].sum()
    return SteadyState(populations)


def _net_inflow(jumps: Matrix, populations: Array, escape: Array) -> Array:
    """Fast flows cancel, and their round-off would outweigh a rare crossing.

    So the leading bits are added up apart, which is exact.
    """
    links, n = sparse.csr_array(jumps), len(escape)
    sizes = np.diff(links.indptr)
    flux = np.repeat(populations, sizes) * links.data
    scale = np.ldexp(4.0, np.frexp(populations * escape)[1])
    sums = []
    for coarse, leaving in ((scale.take(links.indices), False), (np.repeat(scale, sizes), True)):
        leading = flux + coarse
        leading -= coarse
        for part in (leading, np.subtract(flux, leading, out=coarse)):
            flows = sparse.csr_array((part, links.indices, links.indptr), links.shape)
            sums.append((flows if leaving else flows.T) @ np.ones(n))
    return (sums[0] - sums[2]) + (sums[1] - sums[3])


def _corrected(populations: Array, change: Array) -> tuple[Array, float]:
    """The new populations, and how far they moved. One that would vanish only shrinks."""
    moved = np.maximum(populations + change, 1e-8 * populations)
    moved = np.maximum(moved / moved.sum(), np.finfo(float).tiny)
    return moved, float(np.abs(np.log(moved / populations)).max())


def _by_factors(jumps: Matrix) -> SteadyState | None:
    """One factorisation, then corrections from exact residuals. None if they do not settle."""
    escape = jumps.sum(axis=1)
    visits = np.ones(len(escape))
    for _ in range(_SMOOTHING_STEPS):
        visits = (visits + (visits / escape) @ jumps) / 2
    for _ in range(3):  # The leak must be at a busy state.
        leaky = int(visits.argmax())
        factors = Grounded(jumps, leaky)
        populations = np.abs(factors.solve(np.eye(1, len(escape), leaky)[0], transposed=True))
        visits = populations * escape
        if visits[leaky] > 1e-7 * visits.max():
            break
    populations = _corrected(populations, 0 * populations)[0]
    # A small first correction shows that the factors are good. Otherwise it must die out.
    for tolerance in [1e-7, *[1e-12] * _MOST_ROUNDS]:
        change = factors.solve(_net_inflow(jumps, populations, escape), transposed=True)
        populations, moved = _corrected(populations, change)
        if moved < tolerance:
            return SteadyState(populations, factors)
    return None


def _by_iteration(jumps: Matrix, budget: int) -> SteadyState | None:
    """Each round solves for the relative changes, so that a rare state counts like any other."""
    escape = jumps.sum(axis=1)
    n = len(escape)
    populations = 1 / escape / np.sum(1 / escape)
    backwards = jumps.T

    def relative_outflow(change: Array) -> Array:
        return change - backwards @ (populations * change) / visits + visits @ change / visits.sum()

    system = LinearOperator((n, n), relative_outflow, dtype=float)
    for index in range(_MOST_ROUNDS):
        visits = populations * escape
        net = _net_inflow(jumps, populations, escape) if index else backwards @ populations - visits
        if (size := np.linalg.norm(net / visits)) == 0 and index:
            return SteadyState(populations)
        sources = net / visits / (size or 1)
        change, failed = bicgstab(system, sources, rtol=1e-8, maxiter=budget)
        if failed:
            change, failed = gmres(system, sources, rtol=1e-8, restart=60, maxiter=budget // 60)
        if failed and not np.linalg.norm(system @ change - sources) < 1e-3:
            return None
        populations, moved = _corrected(populations, populations * change * size)
        # After a solve to eight digits, a move of 1e-6 leaves only round-off.
        if index and moved < (1e-11 if failed else 1e-6):
            return SteadyState(populations)
        if moved > 10:  # Rare states take their size from those that lead to them.
            for _ in range(_SMOOTHING_STEPS):
                populations = backwards @ populations / escape
    return None
