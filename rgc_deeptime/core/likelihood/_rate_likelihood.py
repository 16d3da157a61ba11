"""The likelihood of a reversible rate matrix, its gradient and its Fisher information.

The parameters are the couplings ``S_ij`` above the diagonal and ``log π``. Time is in lags.
"""

from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .. import Array, blas_threads
from ..chain import Chain

_SMALLEST = 1e-13
"""Below this, an entry of ``expm(S)`` is mostly the round-off of its eigendecomposition."""


class Point:
    """One rate matrix. A single ``eigh`` serves the value and all derivatives."""

    def __init__(self, couplings: Array, log_populations: Array) -> None:
        self.couplings = couplings
        weights = np.exp(log_populations - log_populations.max())
        self.chain = Chain(couplings, weights / weights.sum(), discrete=False)
        self.roots = self.chain.roots
        self.decays, self.modes = np.linalg.eigh(self.chain.dense())
        self._left = np.exp(-np.maximum(self.decays, 0))
        self.propagator = np.maximum((self.modes * self._left) @ self.modes.T, _SMALLEST)
        """``expm(S)``, symmetric."""

    @cached_property
    def differences(self) -> Array:
        """Divided differences of ``exp`` between the eigenvalues of ``S``."""
        apart = np.maximum(np.abs(self.decays[:, None] - self.decays), 1e-300)
        return np.maximum.outer(self._left, self._left) * -np.expm1(-apart) / apart

    def _through_expm(self, symmetric: Array) -> Array:
        """The derivative of ``expm`` at ``S``, which is its own adjoint."""
        modes = self.modes
        return modes @ (self.differences * (modes.T @ symmetric @ modes)) @ modes.T

    def value(self, counts: Array) -> float:
        """``Σ C log expm(K)``."""
        net = counts.sum(axis=0) - counts.sum(axis=1)
        return float(np.vdot(counts, np.log(self.propagator)) + net @ np.log(self.roots))

    def by_parameters(self, by_matrix: Array) -> tuple[Array, Array]:
        """From a symmetric gradient by ``S``, those by the couplings (symmetric) and ``log π``."""
        by_diagonal = np.diag(by_matrix) / self.roots
        drain = np.outer(by_diagonal, self.roots)
        by_couplings = 2 * by_matrix - drain - drain.T
        np.fill_diagonal(by_couplings, 0)
        by_logs = np.diag(by_matrix) * self.chain.escape - self.roots * (
            self.couplings @ by_diagonal
        )
        return by_couplings, by_logs / 2

    def gradient(self, counts: Array) -> tuple[Array, Array]:
        """Of :meth:`value`."""
        ratio = (counts + counts.T) / (2 * self.propagator)
        by_couplings, by_logs = self.by_parameters(self._through_expm(ratio))
        return by_couplings, by_logs + (counts.sum(axis=0) - counts.sum(axis=1)) / 2

    def information(self, starts: Array, couplings: Array, logs: Array) -> tuple[Array, Array]:
        """The Fisher information times a change of the parameters, for so many starts a state."""
        change = couplings.copy()
        diagonal = (self.couplings @ (self.roots * logs) / 2 + couplings @ self.roots) / self.roots
        np.fill_diagonal(change, self.chain.escape * logs / 2 - diagonal)
        relative = self._through_expm(change) / self.propagator + (logs - logs[:, None]) / 2
        expected = np.outer(starts / self.roots, self.roots) * self.propagator
        return self.gradient(expected * relative)

    def curvature(self, total: float) -> Array:
        """About the diagonal of the Fisher information for the couplings, (N, N).

        It is the smaller of two limits: that of seeing every jump, and the χ² of a long lag.
        """
        psi = self.modes / self.roots[:, None]
        products = np.outer(self.roots, self.roots)
        squares, weights = psi**2, self.differences**2
        # Σ_kl Γ_kl² d_k² d_l² with d = ψ_i - ψ_j, by the few directions that make up Γ².
        strengths, directions = np.linalg.eigh(weights[1:, 1:])
        blurred = np.zeros_like(products)
        for strength, direction in zip(strengths[-4:], directions.T[-4:], strict=True):
            own = squares[:, 1:] @ direction
            blurred += (
                strength * (own + own[:, None] - 2 * (psi[:, 1:] * direction) @ psi[:, 1:].T) ** 2
            )
        sharp = 2 * products / (self.couplings + 1e-3 * self.propagator)
        return total * np.minimum(sharp, np.maximum(blurred, 1e-12) * products**2)


def _point(chain: Chain, lag: int) -> Point:
    couplings = np.abs(chain.dense()) * lag
    np.fill_diagonal(couplings, 0)
    return Point(couplings, np.log(chain.populations))


def log_likelihood(chain: Chain, counts: Array, lag: int) -> float:
    """``Σ C log expm(lag K)``."""
    return _point(chain, lag).value(counts)


def rate_errors(chain: Chain, counts: Array, lag: int, k: int) -> Array:
    """Standard errors of the ``k`` slowest relaxation rates, per frame.

    The variance is ``gᵀ I⁻¹ g``, with ``g`` a rate's gradient and ``I`` the Fisher information of
    the populations and the rates that are not zero. Conjugate gradients never form ``I``.
    """
    point, starts = _point(chain, lag), counts.sum(axis=1)
    free = np.nonzero(np.triu(point.couplings))
    n_free = len(free[0])
    scale = np.append(point.curvature(counts.sum())[free], starts) ** -0.5

    def packed(by_couplings: Array, by_logs: Array) -> Array:
        return scale * np.append(by_couplings[free], by_logs)

    def information(scaled: Array) -> Array:
        change, couplings = scale * scaled, np.zeros_like(point.couplings)
        couplings[free] = change[:n_free]
        product = point.information(starts, couplings + couplings.T, change[n_free:])
        return packed(*product) + 1e-10 * scaled

    operator = LinearOperator((len(scale),) * 2, information, dtype=float)
    with blas_threads(False):
        gradients = [packed(*point.by_parameters(np.outer(v, v))) for v in point.modes.T[1 : k + 1]]
        variances = [g @ cg(operator, g, rtol=1e-4, maxiter=1000)[0] for g in gradients]
    return np.sqrt(variances) / lag
