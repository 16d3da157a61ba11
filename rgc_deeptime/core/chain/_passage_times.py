"""Propagators and first passage times; in a small chain, with no subtraction that could cancel."""

import math
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import bicgstab

from .. import Array
from ._chain import Chain
from ._graph import WIDEST_CHEAP, factorise, shape_of

_TAYLOR_TERMS = 18
"""Each step is at most 1/2, and ``0.5**18 / 18!`` is far below round-off."""
_THREE_DIGITS = 1e-3
"""The relative error allowed in the passage times of a large chain, which are only compared."""


def propagator(chain: Chain, time: float) -> Chain:
    """``expm(time K)`` of a continuous chain, by uniformisation and squaring."""
    fastest = float(chain.escape.max())
    squarings = max(math.ceil(math.log2(fastest * time)) + 1, 0)
    step = (chain.matrix() + fastest * np.eye(chain.n_states)) * (time / 2**squarings)
    total = term = np.eye(chain.n_states)
    for order in range(1, _TAYLOR_TERMS):
        term = term @ np.maximum(step, 0) / order
        total = total + term
    total /= total.sum(axis=1, keepdims=True)
    for _ in range(squarings):
        total = total @ total
        total /= total.sum(axis=1, keepdims=True)
    flux = chain.populations[:, None] * total
    np.fill_diagonal(flux, 0)
    flux = (flux + flux.T) / 2 if chain.reversible else flux
    return Chain.from_flux(flux, chain.populations, True, chain.reversible)


def power(matrix: Array, steps: int) -> Array:
    """Of a transition matrix. Rows are kept at a sum of 1, which 1e17 steps would ruin."""
    total = np.eye(len(matrix))
    for bit in bin(steps)[2:]:
        total = total @ total @ matrix if bit == "1" else total @ total
        total /= total.sum(axis=1, keepdims=True)
    return total


def committors(chain: Chain, origins: Array, targets: Array) -> tuple[Array, Array]:
    """The probabilities that the targets come first, and that the origins came last."""
    jumps, populations = chain.matrix(), chain.populations
    backwards = jumps.T * populations / populations[:, None]
    others = np.setdiff1d(np.arange(chain.n_states), np.append(origins, targets))
    found = np.zeros((2, chain.n_states))
    for chances, matrix, ends in zip(found, (jumps, backwards), (targets, origins), strict=True):
        chances[ends] = 1
        for state, onward, _ in _eliminate(matrix, np.ones(chain.n_states), others):
            chances[state] = onward @ chances
    return found[0], found[1]


def passage_times(chain: Chain, targets: Array) -> Array:
    """Mean number of steps from each state to any of the targets."""
    times = np.zeros(chain.n_states)
    others = np.setdiff1d(np.arange(chain.n_states), targets)
    for state, onward, wait in _eliminate(chain.matrix(), np.ones(chain.n_states), others):
        times[state] = wait + onward @ times
    return times


def all_passage_times(chain: Chain) -> Array:
    """:func:`passage_times` to each single state, (M, M), in O(M³) by halving."""

    def between(jumps: Array, waits: Array) -> Array:
        times = np.zeros_like(jumps)
        if len(waits) == 1:
            return times
        halves = np.array_split(np.arange(len(waits)), 2)
        for kept, dropped in (halves, halves[::-1]):
            rest, longer = jumps.copy(), waits.copy()
            removed = _eliminate(rest, longer, dropped)
            times[np.ix_(kept, kept)] = between(rest[np.ix_(kept, kept)], longer[kept])
            for state, onward, wait in removed:
                times[state, kept] = wait + onward @ times[:, kept]
        return times

    return between(chain.matrix(), np.ones(chain.n_states))


def _eliminate(jumps: Array, waits: Array, states: Array) -> list[tuple[int, Array, float]]:
    """Remove states in place, as in the algorithm of Grassmann, Taksar and Heyman.

    Returns each, the last first, with where it led and how long that took.
    """
    removed = []
    for state in states:
        np.fill_diagonal(jumps, 0)
        escape = jumps[state].sum()
        onward, wait, inflow = jumps[state] / escape, waits[state] / escape, jumps[:, state].copy()
        jumps += np.outer(inflow, onward)
        waits += inflow * wait
        jumps[:, state] = 0
        removed.append((state, onward, wait))
    return removed[::-1]


def large_passage_times(chain: Chain, targets: Array) -> Array:
    """:func:`passage_times` in a large chain, to three digits; NaN where that cannot be had.

    The system's inverse has no negative entry, so the largest residual bounds each relative error.
    """
    others = np.setdiff1d(np.arange(chain.n_states), targets)
    roots, escape = chain.roots[others], chain.escape[others]
    links = sparse.csr_array(chain.couplings)[others][:, others]
    hops = sparse.diags_array(1 / (roots * escape)) @ links @ sparse.diags_array(roots)
    system = sparse.eye_array(len(others), format="csr") - hops
    found = bicgstab(system, 1 / escape, rtol=1e-10, maxiter=500)[0]

    def is_accurate(times: Array) -> bool:
        return bool(np.abs(escape * (system @ times) - 1).max() < _THREE_DIGITS)

    if not is_accurate(found) and shape_of(sparse.csr_array(chain.couplings)).width <= WIDEST_CHEAP:
        with suppress(RuntimeError):  # singular in double precision
            found = factorise(system).solve(1 / escape)
    if not is_accurate(found):
        return np.full(chain.n_states, np.nan)
    return np.insert(found, np.searchsorted(others, np.sort(targets)), 0)
