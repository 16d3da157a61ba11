"""Transition matrices that the data would support as well as the estimate."""

from collections.abc import Iterator

import numpy as np
from deeptime.markov import TransitionCountModel
from deeptime.markov.tools.estimation.dense.tmat_sampling.tmatrix_sampler import (
    TransitionMatrixSampler,
)
from scipy import sparse
from tqdm import tqdm

from ..._errors import InputError
from ...core import Array, Matrix
from ...core.likelihood import fit_transitions
from ..intake import look_up
from ._counting import count_transitions

_MOST_OVERCOUNT = 1.5
_FEWEST_COUNTS = 5
_FEWEST_BLOCKS = 30
_LAGS_PER_BLOCK = 10


def draw_samples(
    counts: TransitionCountModel, dtrajs: list[Array] | None, n_samples: int, seed: int
) -> tuple[list[Matrix], str]:
    """The samples, and the name of their origin. With no trajectories, counts are independent.

    deeptime judges its effective counts by the correlation of each single transition. Microstates
    that mix within a lag hide that correlation, though a slow jump is still seen by a whole lag of
    windows: on BPTI it keeps 550 counts for each independent window. Fewer counts would not cure
    that, since the posterior falls apart with about one count a state. So then we resample.
    """
    if dtrajs is None:
        if _typical(counts) < _FEWEST_COUNTS:
            raise InputError(
                f"A typical state has {_typical(counts):.2g} counts, too few for error bars. Give "
                "counts that are not normalised, or the trajectories themselves."
            )
        return _posterior(counts, n_samples, seed), "posterior of the given counts"
    lag, labels = counts.lagtime, counts.state_symbols
    effective = count_transitions(dtrajs, lag, "effective", labels)
    overcount = effective.count_matrix.sum() * lag / counts.count_matrix.sum()
    if overcount <= _MOST_OVERCOUNT and _typical(effective) >= _FEWEST_COUNTS:
        return _posterior(effective, n_samples, seed), "posterior of the effective counts"
    indexed = [look_up(dtraj, labels, np.arange(len(labels))) for dtraj in dtrajs]
    drawn = _reweighted_counts(indexed, lag, len(labels), n_samples, seed)
    shown = tqdm(drawn, "Sampling", n_samples, leave=False, disable=None)
    start = fit_transitions(counts.count_matrix).potentials
    samples = [fit_transitions(each, start).matrix.toarray() for each in shown]
    return samples, "Bayesian bootstrap of blocks of frames"


def _typical(counts: TransitionCountModel) -> float:
    return float(np.median(counts.count_matrix.sum(axis=1)))


def _posterior(counts: TransitionCountModel, n_samples: int, seed: int) -> list[Matrix]:
    """deeptime's reversible sampler, driven directly because ``BayesianMSM`` takes no seed."""
    sampler = TransitionMatrixSampler(
        sparse.csr_array(counts.count_matrix).toarray(),
        reversible=True,
        P0=fit_transitions(counts.count_matrix).matrix.toarray(),
        n_steps=max(int(np.sqrt(counts.n_states)), 10),
        seed=seed % 2**31,
    )
    return list(sampler.sample(n_samples))


def _reweighted_counts(
    dtrajs: list[Array], lag: int, n_states: int, n_samples: int, seed: int
) -> Iterator[Matrix]:
    """Counts in which each block of windows has one random weight, so that it counts once.

    This is Rubin's Bayesian bootstrap. No weight is 0, so every sample stays connected.
    """
    dtrajs = [dtraj for dtraj in dtrajs if len(dtraj) > lag]
    n_windows = sum(len(dtraj) - lag for dtraj in dtrajs)
    length = int(np.clip(n_windows // _FEWEST_BLOCKS, lag, _LAGS_PER_BLOCK * lag))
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
    places = tuple(index.astype(np.int32) for index in np.divmod(seen, n_states))
    rng = np.random.default_rng(seed)
    for _ in range(n_samples):
        weighted = by_block @ rng.exponential(size=n_blocks)
        yield sparse.csr_array((weighted, places), shape=(n_states, n_states))
