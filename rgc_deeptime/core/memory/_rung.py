"""The two-lag estimate at one lag.

Once the fast processes have died, a slow mode's correlation is ``a exp(-r t)`` with ``a < 1``. The
ratio of the correlations at the lags ``3 t`` and ``t`` cancels ``a``. The idea is that of
observable operator models (Nüske et al., doi:10.1063/1.4976518).
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import Array, Matrix
from ..counting import JoinedRuns
from ._basis import slow_functions

N_BLOCKS = 64
"""Enough to know a standard error to a tenth, and few enough that a block outlasts its windows."""
# An eigenvalue lies between 0 and 1, so with a larger standard error it could be anything.
_LARGEST_ERROR = 0.2
# A mode must live on this many lags' worth of frames, or a single window could make it.
_LEAST_WINDOWS = 6
# Long data are thinned to this many windows, as far as that still sees every crossing twice.
_ENOUGH_WINDOWS = 200_000
# But each state keeps this many, or its functions would fit the noise of the shorter lag.
_WINDOWS_PER_STATE = 200


class Rates(NamedTuple):
    """Relaxation rates per frame, ascending. Noise can make the slowest negative."""

    values: Array
    influences: Array
    """What each block of frames adds to each rate, to first order, (N_BLOCKS, n_rates)."""
    errors: Array
    """Standard errors."""
    vectors: Array
    """The modes, as columns of coefficients of the functions after the constant."""


@dataclass(frozen=True, eq=False)
class Rung:
    """The correlations of a few functions of the microstate at the lags 0, ``lag`` and ``3 lag``.

    All are sums over the same starts, and none is symmetrised, so they are also right for runs
    that start out of equilibrium.
    """

    lag: int
    functions: Array
    """(N, K), the constant first."""
    correlations: Array
    """(3, N_BLOCKS, K, K), with the start's function as the row."""
    pairs: Matrix
    """The counts at the lag, (N, N), of the same windows, and as if none had been thinned out."""
    fastest: float
    """A lower bound on the rates of the functions that were left out."""

    @cached_property
    def plain(self) -> Rates:
        """The rates of a Markov model at this lag."""
        return self._rates(0, 1, self.lag)

    @cached_property
    def corrected(self) -> Rates:
        """The rates at which the correlations decay from one lag to three."""
        return self._rates(1, 2, 2 * self.lag)

    def _rates(self, first: int, second: int, interval: int) -> Rates:
        early, late = self.correlations[first], self.correlations[second]
        inverse = np.linalg.pinv(early.sum(axis=0))
        propagator = inverse @ late.sum(axis=0)
        # The constant is an exact mode, so the others are those of the remaining block.
        values, vectors = np.linalg.eig(propagator[1:, 1:])
        left = np.linalg.pinv(vectors) @ inverse[1:]
        residuals = late[:, :, 1:] @ vectors - early[:, :, 1:] @ vectors * values
        residuals -= early[:, :, :1] * (propagator[0, 1:] @ vectors)
        changes = np.einsum("kf,bfk->bk", left, residuals)
        values = np.where(values == 0, np.finfo(float).tiny, values)
        rates, influences = -np.log(np.abs(values)) / interval, -(changes / values).real / interval
        frames = self._frames_of(vectors.real + vectors.imag)
        # A mode that lies within one block has no scatter between blocks, but is no surer for it.
        errors = np.maximum(standard_errors(influences), np.sqrt(np.abs(rates) / frames))
        real = (standard_errors(np.abs(changes)) < _LARGEST_ERROR) & (values.real > 0)
        real &= (frames > _LEAST_WINDOWS * self.lag) & (np.abs(values) < 1 + _LARGEST_ERROR)
        kept = np.flatnonzero(real)[np.argsort(rates[real], kind="stable")]
        return Rates(rates[kept], influences[:, kept], errors[kept], vectors[:, kept])

    def _frames_of(self, vectors: Array) -> Array:
        """The number of frames over which each mode's variance is spread."""
        squares, frames = (self.functions[:, 1:] @ vectors) ** 2, self.pairs.sum(axis=1)
        return (frames @ squares) ** 2 / np.maximum(frames @ squares**2, np.finfo(float).tiny)


def standard_errors(influences: Array) -> Array:
    """From the influences of the blocks, which are taken to be independent."""
    return np.sqrt(np.sum(influences**2, axis=0) * N_BLOCKS / (N_BLOCKS - 1))


def block_pairs(runs: JoinedRuns, lag: int) -> list[list[tuple[Array, Array, Array]]]:
    """For each block, the distinct pairs of states over one lag and over three, with counts."""
    n, edges = runs.n_states, np.linspace(0, len(runs.states), N_BLOCKS + 1).astype(int)
    most = min(len(runs.states) // max(_ENOUGH_WINDOWS, _WINDOWS_PER_STATE * n), lag // 2)
    stride = int(np.gcd(lag, 2 ** int(np.log2(max(most, 1)))))
    blocks = []
    for first, last in pairwise(edges):
        starts, *ends = runs.windows((0, lag, 3 * lag), first + -first % stride, last, stride)
        keys = starts.astype(np.int32 if n * n < 2**31 else np.int64) * n
        tallies = (np.unique(keys + each, return_counts=True) for each in ends)
        blocks.append([(*np.divmod(pairs, n), stride * counts) for pairs, counts in tallies])
    return blocks


def rung_at(
    runs: JoinedRuns, lag: int, n_functions: int, start: Array | None
) -> tuple[Rung, Array] | None:
    """The rung, and the start for the next one. None if no two states have a window."""
    blocks = block_pairs(runs, lag)
    starts, ends, counts = map(np.concatenate, zip(*(block[0] for block in blocks), strict=True))
    if len(starts) == 0 or starts.min() == starts.max():
        return None
    pairs = sparse.csr_array((counts.astype(float), (starts, ends)), shape=(runs.n_states,) * 2)
    basis = slow_functions(pairs, n_functions, start)
    functions = np.column_stack([np.ones(runs.n_states), basis.functions])
    correlations = np.empty((3, N_BLOCKS, functions.shape[1], functions.shape[1]))
    for index, (near, far) in enumerate(blocks):
        at_start = functions[near[0]]
        weighted = at_start.T * near[2]
        correlations[0, index] = weighted @ at_start
        correlations[1, index] = weighted @ functions[near[1]]
        correlations[2, index] = (functions[far[0]].T * far[2]) @ functions[far[1]]
    fastest = -np.log(basis.next_value) / lag if basis.next_value else np.inf
    return Rung(lag, functions, correlations, pairs, float(fastest)), basis.start
