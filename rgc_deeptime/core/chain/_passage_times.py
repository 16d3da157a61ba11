"""Propagators and first passage times of a small chain, with no subtraction that could cancel."""

import math

import numpy as np

from .. import Array
from ._chain import Chain


def propagator(chain: Chain, time: float) -> Chain:
    """``expm(time K)`` of a continuous chain, by uniformisation and squaring."""
    fastest = float(chain.escape.max())
    squarings = max(math.ceil(math.log2(fastest * time)) + 1, 0)
    step = (chain.matrix() + fastest * np.eye(chain.n_states)) * (time / 2**squarings)
    total = term = np.eye(chain.n_states)
    for order in range(1, 18):
        term = term @ np.maximum(step, 0) / order
        total = total + term
    total /= total.sum(axis=1, keepdims=True)
    for _ in range(squarings):
        total = total @ total
        total /= total.sum(axis=1, keepdims=True)
    flux = chain.populations[:, None] * total
    np.fill_diagonal(flux, 0)
    return Chain.from_flux((flux + flux.T) / 2, chain.populations, discrete=True)


def passage_times(chain: Chain, targets: Array) -> Array:
    """Mean number of steps from each state to any of the targets.

    States are removed one by one, as in the algorithm of Grassmann, Taksar and Heyman.
    """
    jumps = chain.matrix()
    np.fill_diagonal(jumps, 0)
    waits = np.ones(chain.n_states)
    removed = []
    for state in np.setdiff1d(np.arange(chain.n_states), targets):
        escape = jumps[state].sum()
        onward, wait, inflow = jumps[state] / escape, waits[state] / escape, jumps[:, state].copy()
        jumps += np.outer(inflow, onward)
        waits += inflow * wait
        jumps[:, state] = 0
        np.fill_diagonal(jumps, 0)
        removed.append((state, onward, wait))
    times = np.zeros(chain.n_states)
    for state, onward, wait in reversed(removed):
        times[state] = wait + onward @ times
    return times
