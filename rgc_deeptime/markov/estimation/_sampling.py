"""Transition matrices that the data would support as well as the estimate.

They come from Rubin's Bayesian bootstrap: each independent piece of the data gets a random weight,
and a model is estimated from the weighted counts. No weight is 0, so every sample stays connected.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from ..._errors import InputError
from ...core import Array, Matrix
from ...core.chain import row_normalised
from ...core.likelihood import fit_samples
from ..intake import look_up
from ._labelled_runs import Counted

_NEAR_ENOUGH = 1e-3
"""A bound on the relative error of a sample's populations. The error itself is far smaller."""
_FEWEST_COUNTS = 5
"""Rows that typically sum to less are most likely probabilities, which tell nothing of noise."""
_FEWEST_BLOCKS = 30
"""A bootstrap of fewer pieces understates the spread, so short data get shorter blocks."""
_MOST_BLOCKS = 20_000
"""The table of counts by block grows with their number, and more would not change the spread."""
_LAGS_PER_BLOCK = 10
"""Only the windows of one lag reach into the next block, so blocks are nearly independent."""

Draw = Callable[[np.random.Generator], Matrix]


def draw_samples(
    counted: Counted, n_samples: int, seed: int, reversible: bool = True
) -> tuple[Iterator[Matrix], str]:
    """The samples, made as they are asked for, and the name of their origin."""
    from tqdm import tqdm  # Most commands draw no samples, and start sooner without it.

    counts = sparse.csr_array(counted.counts.count_matrix, dtype=float)
    if counted.dtrajs is None:
        draw, pieces = _by_transition(counts), "the given counts"
    else:
        labels = counted.counts.state_symbols
        indexed = [look_up(dtraj, labels, np.arange(len(labels))) for dtraj in counted.dtrajs]
        draw, pieces = _by_block(indexed, counted.counts.lagtime, len(labels)), "blocks of frames"
    rng = np.random.default_rng(seed)
    draws = (draw(rng) for _ in tqdm(range(n_samples), "Sampling", leave=False, disable=None))
    samples = fit_samples(counts, draws, _NEAR_ENOUGH) if reversible else map(row_normalised, draws)
    return samples, f"Bayesian bootstrap of {pieces}"


def _by_transition(counts: Matrix) -> Draw:
    """With no trajectories, each count is taken to be independent."""
    if (typical := np.median(counts.sum(axis=1))) < _FEWEST_COUNTS:
        raise InputError(
            f"A typical state has {typical:.2g} counts, too few for error bars. Give counts that "
            "are not normalised, or the trajectories themselves."
        )

    def draw(rng: np.random.Generator) -> Matrix:
        # The weight of a small fraction of a count would underflow.
        weights = np.maximum(rng.gamma(counts.data), 1e-3 * counts.data)
        return sparse.csr_array((weights, counts.indices, counts.indptr), shape=counts.shape)

    return draw


def _by_block(dtrajs: list[Array], lag: int, n_states: int) -> Draw:
    """Windows overlap, so a whole block of them shares one weight. Blocks are counted once.

    deeptime's effective counts would not do. It judges them by the correlation of each single
    transition, which microstates that mix within a lag hide: on BPTI it keeps 550 counts for each
    independent window.
    """
    dtrajs = [dtraj for dtraj in dtrajs if len(dtraj) > lag]
    n_windows = sum(len(dtraj) - lag for dtraj in dtrajs)
    length = int(np.clip(n_windows // _FEWEST_BLOCKS, lag, _LAGS_PER_BLOCK * lag))
    length = max(length, n_windows // _MOST_BLOCKS)
    pairs, blocks, n_blocks = [], [], 0
    for dtraj in dtrajs:
        windows = np.flatnonzero((dtraj[:-lag] >= 0) & (dtraj[lag:] >= 0))
        pairs.append(dtraj[windows].astype(np.int64) * n_states + dtraj[windows + lag])
        blocks.append(n_blocks + windows // length)
        n_blocks += -(-(len(dtraj) - lag) // length)
    seen, entries = np.unique(np.concatenate(pairs), return_inverse=True)
    by_block = sparse.csr_array(
        (np.ones(len(entries)), (entries, np.concatenate(blocks))), shape=(len(seen), n_blocks)
    )
    columns = (seen % n_states).astype(np.int32)
    starts = np.searchsorted(seen, n_states * np.arange(n_states + 1)).astype(np.int32)
    return lambda rng: sparse.csr_array(
        (by_block @ rng.exponential(size=n_blocks), columns, starts), shape=(n_states, n_states)
    )
