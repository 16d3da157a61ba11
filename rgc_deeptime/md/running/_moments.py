"""Time-lagged covariances that are gathered block by block and pooled over trajectories."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from deeptime.covariance import Covariance


@dataclass(frozen=True)
class Moments:
    """The mean and the symmetrized covariances of ``n_pairs`` time-lagged pairs of frames."""

    n_pairs: int
    mean: np.ndarray
    cov_00: np.ndarray
    cov_0t: np.ndarray


def pool(first: Moments | None, second: Moments | None) -> Moments | None:
    """The moments of both samples together, by the law of total covariance."""
    if first is None or second is None:
        return first or second
    n_pairs = first.n_pairs + second.n_pairs
    share, shift = second.n_pairs / n_pairs, second.mean - first.mean
    between = np.outer(share * (1 - share) * shift, shift)
    return Moments(
        n_pairs,
        first.mean + share * shift,
        first.cov_00 + share * (second.cov_00 - first.cov_00) + between,
        first.cov_0t + share * (second.cov_0t - first.cov_0t) + between,
    )


def lagged_moments(blocks: Iterable[np.ndarray], lag: int) -> Moments | None:
    """Of one trajectory, with the pairs that straddle blocks. None if it is too short."""
    total, window = None, None
    for block in blocks:
        parts = [block] if window is None else [window[-lag:], block]
        window = np.concatenate(parts, dtype=float)
        if len(window) > lag:
            estimator = Covariance(
                lag,
                compute_c0t=True,
                remove_data_mean=True,
                reversible=True,
                bessels_correction=False,
                sparse_mode="dense",
            )
            found = estimator.partial_fit((window[:-lag], window[lag:])).fetch_model()
            total = pool(
                total, Moments(len(window) - lag, found.mean_0, found.cov_00, found.cov_0t)
            )
    return total
