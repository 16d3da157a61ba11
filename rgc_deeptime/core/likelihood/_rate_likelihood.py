"""The likelihood of a reversible rate matrix, with its first and second derivatives.

The parameters are one vector: the couplings ``S_ij`` above the diagonal, then ``log π``. Time is in
lags.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from .. import Array, blas_threads
from ..chain import Chain

_SMALLEST = 1e-18
"""Added to ``expm(S)``. A smaller entry would amplify the round-off of the derivatives."""


@lru_cache(maxsize=1)
def _triangles(n: int) -> tuple[Array, Array]:
    """The flat indices of the entries above the diagonal, and of their mirror images."""
    rows, columns = np.triu_indices(n, 1)
    return rows * n + columns, columns * n + rows


def packed(couplings: Array, logs: Array) -> Array:
    """One vector, from a symmetric matrix and a number for each state."""
    return np.concatenate([couplings.take(_triangles(len(logs))[0]), logs])


def _unpacked(vector: Array, n: int) -> tuple[Array, Array]:
    """The inverse of :func:`packed`."""
    couplings = np.zeros(n * n, vector.dtype)
    for triangle in _triangles(n):
        couplings[triangle] = vector[:-n]
    return couplings.reshape(n, n), vector[-n:]


def _exponential(chain: Chain) -> Array:
    """``expm(S)`` from sums of positive terms, so that its smallest entries keep their digits."""
    halvings = max(int(np.ceil(np.log2(4 * chain.norm + 1))), 2)
    shift, identity = chain.norm / 2, np.eye(chain.n_states)
    positive = (shift * identity - chain.dense()) / 2**halvings
    powers = [identity, positive, positive @ positive]
    cube, result = powers[2] @ positive, None
    for weights in np.cumprod(1 / np.maximum(np.arange(12), 1)).reshape(4, 3)[::-1]:
        terms = sum(weight * power for weight, power in zip(weights, powers, strict=True))
        result = terms if result is None else terms + cube @ result
    result = result * np.exp(-shift / 2**halvings)
    for _ in range(halvings):
        result[result < 1e-100] = 0  # arithmetic near underflow is slow
        result = result @ result.T
    return result


class Likelihood:
    """``Σ C log expm(K)`` at one rate matrix."""

    def __init__(self, counts: Array, parameters: Array) -> None:
        self.counts, self.parameters = counts, parameters
        self.couplings, logs = _unpacked(parameters, len(counts))
        weights = np.exp(logs - logs.max())
        self.chain = Chain(self.couplings, weights / weights.sum(), discrete=False)
        self.propagator = _exponential(self.chain) + _SMALLEST
        """``expm(S)``, symmetric."""
        transitions = self.propagator * self.chain.roots / self.chain.roots[:, None]
        self.value = float(np.vdot(counts, np.log(transitions)))
        self.expected = counts.sum(axis=1)[:, None] * transitions
        """The counts that this rate matrix predicts."""

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues, ascending, and their modes. One ``eigh`` serves all derivatives."""
        eigenvalues, modes = np.linalg.eigh(self.chain.dense())
        return np.maximum(eigenvalues, 1e-300), modes

    @cached_property
    def derivatives(self) -> "Derivatives":
        """Products with the derivatives here, in double precision."""
        return Derivatives(self, np.float64)

    @cached_property
    def gradient(self) -> Array:
        """The gradient by the parameters.

        The expected counts add nothing to it, and less them no large terms have to cancel.
        """
        return self.derivatives.score(self.counts - self.expected)

    def rough_derivatives(self) -> "Derivatives":
        """Twice as fast in single precision, if no probability or mode is too faint for that."""
        faint = self.propagator.min() < 1e-7 or self.spectrum[0][-1] > 15
        return self.derivatives if faint else Derivatives(self, np.float32)


class Derivatives:
    """Products with the derivatives of a :class:`Likelihood`, each a few matrix products."""

    def __init__(self, point: Likelihood, dtype: Any) -> None:
        self._dtype, roots = dtype, point.chain.roots
        self._eigenvalues, modes = point.spectrum
        apart = np.maximum(np.abs(self._eigenvalues[:, None] - self._eigenvalues), 1e-300)
        left = np.exp(-np.minimum(self._eigenvalues, 200))
        self._differences = np.maximum.outer(left, left) * -np.expm1(-apart) / apart
        """Divided differences of ``exp`` between the eigenvalues of ``S``."""
        self._weights = self._differences.astype(dtype)
        self._modes, self._transposed = modes.astype(dtype), modes.T.astype(dtype, order="C")
        self._ratios = (roots / roots[:, None]).astype(dtype)
        self._couplings = point.couplings.astype(dtype)
        self._inverse = (1 / point.propagator).astype(dtype)
        self._counts, self._expected = point.counts.astype(dtype), point.expected.astype(dtype)

    def _to_modes(self, matrix: Array) -> Array:
        return self._transposed @ matrix @ self._modes

    def _to_states(self, matrix: Array) -> Array:
        return self._modes @ matrix @ self._transposed

    def _by_parameters(self, by_matrix: Array, by_tilts: Array | float = 0.0) -> Array:
        """From gradients by ``S`` and by ``log (s_j / s_i)``, that by the parameters."""
        drain = by_matrix.diagonal()[:, None] * self._ratios
        return self._packed(by_matrix - drain, by_tilts - drain * self._couplings)

    @staticmethod
    def _packed(by_couplings: Array, by_tilts: Array) -> Array:
        by_logs = (by_tilts - by_tilts.T).sum(axis=0) / 2
        return packed(by_couplings + by_couplings.T, by_logs).astype(float, copy=False)

    def score(self, surplus: Array) -> Array:
        """The gradient of ``Σ surplus · log expm(K)``."""
        in_modes = self._weights * self._to_modes(surplus * self._inverse)
        return self._by_parameters(self._to_states(in_modes), surplus)

    def of_eigenvalue(self, index: int) -> Array:
        """The gradient of an eigenvalue."""
        return -self._by_parameters(np.outer(self._modes[:, index], self._modes[:, index]))

    def _changes(self, step: Array) -> tuple[Array, Array, Array]:
        """How a step changes ``log (s_j / s_i)``, the rates, and ``S`` (in modes)."""
        change, logs = _unpacked(step.astype(self._dtype), len(self._modes))
        tilts = logs / 2 - logs[:, None] / 2
        rates = (change + self._couplings * tilts) * self._ratios
        np.fill_diagonal(change, -rates.sum(axis=1))
        return tilts, rates, self._to_modes(change)

    def information(self, step: Array) -> Array:
        """The Fisher information times a step."""
        tilts, _, change = self._changes(step)
        relative = self._to_states(self._weights * change) * self._inverse
        return self.score(self._expected * (relative + tilts))

    def sampled_diagonal(self, rng: np.random.Generator, n_draws: int) -> Array:
        """About the diagonal of the Fisher information: the variance of the score under noise."""
        spread = np.sqrt(self._expected)
        signs = 2 * rng.integers(0, 2, (n_draws, *spread.shape), dtype=bool).astype(np.int8) - 1
        return np.mean([self.score(spread * draw) ** 2 for draw in signs], axis=0) + 1e-100

    @cached_property
    def _misfit(self) -> tuple[Array, Array, Array]:
        """The gradient by ``expm(S)`` and by ``S``, both in modes, and by the diagonal of ``S``."""
        ratio = (self._counts - self._expected) * self._inverse
        by_propagator = self._to_modes((ratio + ratio.T) / 2)
        by_matrix = self._weights * by_propagator
        return by_propagator, by_matrix, self._to_states(by_matrix).diagonal()[:, None].copy()

    @cached_property
    def _second_differences(self) -> tuple[Array, tuple[Array, ...], Array]:
        """Twice the inverse gaps; the pairs too close for that, and what stands in for them."""
        apart = self._eigenvalues - self._eigenvalues[:, None]
        twins = np.abs(apart) < np.finfo(self._dtype).eps ** 0.4
        inverse = 2 / np.where(twins, np.inf, apart)
        own = self._differences.diagonal()[:, None]
        slopes = np.where(twins, own, (own - self._differences) * inverse)
        return inverse.astype(self._dtype), np.nonzero(twins), slopes.astype(self._dtype)

    def curvature(self, step: Array) -> Array:
        """Minus the Hessian, times a step."""
        by_propagator, by_matrix, by_diagonal = self._misfit
        inverse_gaps, twins, slopes = self._second_differences
        tilts, rates, change = self._changes(step)
        moved = self._weights * change
        second = (moved @ by_propagator - change @ by_matrix) * inverse_gaps
        if len(twins[0]) < 2 * len(change):
            second[twins] = np.einsum(
                "ij,ij->i", (slopes * change)[twins[0]], by_propagator[twins[1]]
            )
        else:
            second[twins] = ((slopes * change) @ by_propagator)[twins]
        relative, tilted = self._to_states(moved) * self._inverse, self._expected * tilts
        first = self._weights * self._to_modes((self._counts * relative + tilted) * self._inverse)
        product = self._to_states(first - second)
        drain = product.diagonal()[:, None] * self._ratios
        return self._packed(
            product - drain + by_diagonal * self._ratios * tilts,
            self._expected * relative + tilted - drain * self._couplings + by_diagonal * rates,
        )


def _point(chain: Chain, counts: Array, lag: int) -> Likelihood:
    return Likelihood(counts, packed(np.abs(chain.dense()) * lag, np.log(chain.populations)))


def log_likelihood(chain: Chain, counts: Array, lag: int) -> float:
    """``Σ C log expm(lag K)``."""
    return _point(chain, counts, lag).value


def rate_errors(chain: Chain, counts: Array, lag: int, k: int) -> Array:
    """Standard errors of the ``k`` slowest relaxation rates, per frame.

    The variance is ``gᵀ I⁻¹ g``, with ``g`` a rate's gradient and ``I`` the Fisher information of
    the populations and the rates that are not zero. Conjugate gradients never form ``I``.
    """
    with blas_threads(False):
        point = _point(chain, counts, lag)
        derivatives, free = point.derivatives, point.parameters != 0
        scale = free * derivatives.sampled_diagonal(np.random.default_rng(0), 32) ** -0.5
        operator = LinearOperator(
            (len(scale),) * 2,
            lambda scaled: scale * derivatives.information(scale * scaled) + 1e-10 * scaled,
            dtype=float,
        )
        gradients = (scale * derivatives.of_eigenvalue(index) for index in range(1, k + 1))
        variances = [g @ cg(operator, g, rtol=1e-4, maxiter=1000)[0] for g in gradients]
    return np.sqrt(variances) / lag
