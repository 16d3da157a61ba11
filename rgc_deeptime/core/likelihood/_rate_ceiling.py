"""What the best transition matrix says about the best rate matrix."""

import numpy as np

from .. import Array
from ..chain import PIVOT_EXCESS
from ._rate_likelihood import Likelihood, packed
from ._transition_optimum import fit_transitions

_ROUND_OFF = 1e-10
"""Noise in counts would leave a far larger ``|λ|`` at the fast end of the spectrum than this."""
_AGREEMENT = 1e-3
"""Populations and slow timescales that agree to three digits are the same estimate."""
_RESOLVED = 0.3
"""A ``λ`` above this has a timescale of at least 0.8 lags, which the counts can show."""


class Ceiling:
    """The reversible discrete-time estimate. No rate matrix can be more likely than it is.

    The counts must sum to 1.
    """

    def __init__(self, counts: Array) -> None:
        fit = fit_transitions(counts)
        matrix, seen = fit.matrix.toarray(), counts > 0
        self._counts, self._exact, self._logs = counts, fit.converged, np.log(fit.populations)
        self._value = counts[seen] @ np.log(matrix[seen])
        self._symmetric = np.sqrt(matrix) * np.sqrt(matrix.T)
        self._lambdas, self._modes = np.linalg.eigh(self._symmetric)
        slow = self._lambdas[self._lambdas > _RESOLVED][-2::-1]
        self.slow_rates = np.maximum(-np.log(slow), 1e-300)
        """Per lag, of the timescales above the lag, and a little below it."""
        self.singular = bool(abs(self._lambdas[0]) < _ROUND_OFF)
        """Whether the counts have no noise, but their fast modes are lost to round-off."""
        flows = counts.sum(axis=1)[:, None] * matrix
        self.laplacian, self.inverse = _grounded_laplacian((flows + flows.T) / 2)
        """About the Hessian by ``log π``, and its inverse."""
        in_series = flows * (flows.T / np.maximum(flows + flows.T, 1e-300))
        self.variance = float(np.abs(_grounded_laplacian(in_series)[1].diagonal()).max())
        """Of the least certain ``log π``. It is about one over the rarest crossings."""

    def logarithm(self) -> Likelihood:
        """The most likely of a few ways to clip the matrix logarithm into a rate matrix."""
        noise = np.clip(-self._lambdas[0], 1e-14, 0.3)
        floors = np.unique(np.maximum([0, 1e-8, 1e-4, 1e-2, 0.1], noise))
        logarithms = (
            (self._modes * np.log(np.maximum(self._lambdas, floor))) @ self._modes.T
            for floor in floors
        )
        clipped = (
            np.maximum(logarithm, least * self._symmetric) * (self._symmetric > 0)
            for logarithm in logarithms
            for least in (0, 1e-2)
        )
        starts = (Likelihood(self._counts, packed(each, self._logs)) for each in clipped)
        return max(starts, key=lambda start: start.value)

    def misses(self, point: Likelihood) -> Array:
        """The logarithms of a rate matrix's slow relaxation rates over ours."""
        return np.log(point.spectrum[0][1 : len(self.slow_rates) + 1]) - np.log(self.slow_rates)

    def reached_by(self, point: Likelihood) -> bool:
        """Whether a rate matrix has our likelihood, populations and slow timescales."""
        # Noise can put the ceiling out of reach, and then coming close to it proves little.
        shortfall = 1e-7 if self.singular else max(_AGREEMENT**2 / (2 * self.variance), 1e-12)
        return bool(
            self._exact
            and self._value - point.value < shortfall
            and np.all(np.abs(np.log(point.chain.populations) - self._logs) < _AGREEMENT)
            and np.all(np.abs(self.misses(point)) < _AGREEMENT)
        )


def _grounded_laplacian(weights: Array) -> tuple[Array, Array]:
    """A graph Laplacian, made definite by a leak from its heaviest state, and its inverse."""
    laplacian = np.diag(weights.diagonal()) - weights
    degrees = -laplacian.sum(axis=1) * (1 + PIVOT_EXCESS)
    degrees[degrees.argmax()] *= 2
    np.fill_diagonal(laplacian, degrees)
    scale = np.outer(degrees**-0.5, degrees**-0.5)
    return laplacian, np.linalg.inv(laplacian * scale) * scale
