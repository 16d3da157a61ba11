"""Time-lagged covariances that are gathered block by block and pooled over trajectories.

The symmetrized covariances need only two symmetric products: that of the sums of the lagged pairs
of frames, and that of their differences.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_blas_funcs

MANY_FEATURES = 1_500
"""Above this, single-precision features are multiplied as such, and TICA allows for it."""


@dataclass
class Moments:
    """Of blocks of lagged pairs, each about its own mean.

    The products share one array of shape (n, n + 1): those of the sums are the upper triangle of
    its last n columns, and those of the differences the lower triangle of its first n.
    """

    sizes: list[int]
    means: list[np.ndarray]
    products: np.ndarray

    @property
    def n_pairs(self) -> int:
        return sum(self.sizes)

    def mean_and_spread(self) -> tuple[np.ndarray, np.ndarray]:
        """Each feature's mean and standard deviation, without the cost of the covariances."""
        shares, means = np.array(self.sizes) / self.n_pairs, np.array(self.means, dtype=float)
        mean = shares @ means
        within = (np.diag(self.products, 1) + np.diag(self.products)) / (4 * self.n_pairs)
        return mean, np.sqrt(within + shares @ (means - mean) ** 2)

    def covariances(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean, and the instantaneous and lagged covariances."""
        shares, means = np.array(self.sizes) / self.n_pairs, np.array(self.means, dtype=float)
        mean = means[0] + shares @ (means - means[0])
        spread = 2 * np.sqrt(self.n_pairs * shares)[:, None] * (means - mean)
        sums = get_blas_funcs("syrk", dtype=float)(1, spread.T, 1, self.products[:, 1:])
        differences = self.products[:, :-1].T
        cov_00, cov_0t = (np.triu(join(sums, differences)) for join in (np.add, np.subtract))
        for matrix in (cov_00, cov_0t):
            matrix /= 4 * self.n_pairs
            matrix += np.triu(matrix, 1).T
        return mean, cov_00, cov_0t


def pool(first: Moments | None, second: Moments | None) -> Moments | None:
    """The moments of both samples together. The first is changed."""
    if first is None or second is None:
        return first or second
    first.sizes += second.sizes
    first.means += second.means
    first.products = np.require(first.products, float, "W")
    first.products += second.products
    return first


def lagged_moments(blocks: Iterable[np.ndarray], lag: int) -> Moments | None:
    """Of consecutive frames, with the pairs that straddle blocks. None if they are too few."""
    total, window = None, None
    for block in blocks:
        n = block.shape[1]
        precision = block.dtype if n > MANY_FEATURES and block.dtype == np.float32 else float
        parts = [block] if window is None else [window[-lag:], block]
        window = np.concatenate(parts, dtype=precision)
        if len(window) > lag:
            early, late = window[:-lag], window[lag:]
            sums = early + late
            mean = (sums.mean(axis=0, dtype=float) / 2).astype(precision)
            sums -= 2 * mean
            products = np.zeros((n, n + 1), dtype=precision, order="F")
            syrk = get_blas_funcs("syrk", dtype=precision)
            syrk(1, sums.T, c=products[:, 1:], overwrite_c=True)
            syrk(1, (late - early).T, c=products[:, :-1], lower=True, overwrite_c=True)
            total = pool(total, Moments([len(early)], [mean], products))
    return total
