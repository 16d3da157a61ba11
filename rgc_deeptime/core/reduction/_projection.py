"""The microstate dynamics as the sets see it, which the reduced model is judged against."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .. import Array
from ..chain import Chain, relaxation_rates, survival
from ..spectrum import Spectrum
from ._partition import indicator

N_TIMES = 14
"""Several times in each decade for usual models. The error changes little between them."""
SETTLED = 1e-7
"""Probabilities that change by less are final: errors are reported to a few digits only."""
_MOST_DENSE = 3000
"""A full eigendecomposition of this size takes seconds."""


@dataclass(frozen=True, eq=False)
class Projection:
    """``Eᵀ f(L) E = amplitudesᵀ f(eigenvalues) amplitudes``, for any function ``f``.

    ``E[j, I] = s_j / √Z_I`` if microstate j is in set I, and is 0 otherwise.
    """

    populations: Array
    """``Z``, (M,)."""
    laplacian_eigenvalues: Array
    """Of ``L``, (n_modes,)."""
    amplitudes: Array
    """(n_modes, M). The first M rows are ``VᵀE``."""
    discrete: bool

    def propagators(self, times: Array) -> Array:
        """The probability of each set after each time, from equilibrium in a set, (n, M, M)."""
        left = survival(self.laplacian_eigenvalues, times, self.discrete)
        roots = np.sqrt(self.populations)
        return (self.amplitudes.T * left[:, None, :]) @ self.amplitudes * roots / roots[:, None]

    def crispness(self) -> float:
        """``‖VᵀE‖² / M``: 1 if the slow modes are constant on every set."""
        m = len(self.populations)
        return min(float(np.sum(self.amplitudes[:m] ** 2)) / m, 1.0)

    def metastability(self, lag: int) -> float:
        """Mean over the sets of the probability of being in the same set one lag later."""
        staying = np.diag(self.propagators(np.array([1 if self.discrete else lag]))[0])
        return float(np.clip(staying, 0, 1).mean())

    def flux(self) -> Array:
        """The equilibrium flux between the sets, as far as round-off lets the modes show it."""
        weighted = self.amplitudes * np.sqrt(self.populations)
        return -(weighted.T * self.laplacian_eigenvalues) @ weighted


def check_times(eigenvalues: Array, n_modes: int, discrete: bool, lag: float | None) -> Array:
    """Log-spaced times, in steps of the chain, from one lag to five slowest timescales.

    A rate matrix with no lag starts at its first discarded timescale.
    """
    first = 1.0 if discrete else lag or 1 / eigenvalues[min(n_modes, len(eigenvalues) - 1)]
    last = min(5 / relaxation_rates(eigenvalues[1:2], discrete)[0], 1e300)
    times = np.geomspace(first, max(last, first), N_TIMES)
    return np.unique(np.round(times) if discrete else times)


def is_power_of_two(step: int) -> bool:
    """Results are looked at after these steps only, so the last look costs most of the total."""
    return step.bit_count() == 1


def _set_vectors(chain: Chain, assignments: Array, n_sets: int) -> tuple[Array, Array]:
    """The sets' populations ``Z``, and ``E``, (N, M)."""
    populations = np.bincount(assignments, chain.populations, n_sets)
    weights = chain.roots / np.sqrt(populations)[assignments]
    return populations, indicator(assignments, weights, n_sets).T.toarray()


def _orthonormal(block: Array, floor: float) -> tuple[Array, Array]:
    """``block = basis @ factor``, without the directions shorter than ``floor``."""
    squares, axes = np.linalg.eigh(block.T @ block)
    keep = squares > max(floor**2, 1e-12 * squares.max(initial=0))
    lengths = np.sqrt(squares[keep])
    return block @ (axes[:, keep] / lengths), (axes[:, keep] * lengths).T


def _refinements(chain: Chain, spectrum: Spectrum, assignments: Array) -> Iterator[Projection]:
    """Exact slow modes, plus block Lanczos on the rest after 1, 2, 4, ... steps.

    That is Gauss quadrature: q steps are exact for the first ``2q - 1`` lags.
    """
    modes = spectrum.modes
    m = modes.shape[1]
    populations, sets = _set_vectors(chain, assignments, m)
    overlap = modes.T @ sets
    basis, start = _orthonormal(sets - modes @ overlap, 1e-7)
    previous, factor = basis[:, :0], np.zeros((basis.shape[1], 0))
    tridiagonal = np.zeros((0, 0))
    for step in range(1, _MOST_DENSE // m + 1):
        image = chain.apply(basis)
        size = len(tridiagonal)
        tridiagonal = linalg.block_diag(tridiagonal, basis.T @ image)
        tridiagonal[size:, size - factor.shape[1] : size] = factor
        if is_power_of_two(step) or basis.size == 0:
            eigenvalues, axes = np.linalg.eigh(tridiagonal)
            yield Projection(
                populations,
                np.append(
                    spectrum.laplacian_eigenvalues[:m],
                    np.maximum(eigenvalues, spectrum.laplacian_eigenvalues[m - 1]),
                ),
                np.vstack([overlap, axes[: len(start)].T @ start]),
                chain.discrete,
            )
        if basis.size == 0:
            return
        for known in (modes, previous, basis):
            image -= known @ (known.T @ image)
        previous, (basis, factor) = basis, _orthonormal(image, 1e-10 * chain.norm)


def rough_projection(chain: Chain, spectrum: Spectrum, assignments: Array) -> Projection:
    """Exact for the first three lags and for long times, at the cost of two matrix products."""
    refinements = _refinements(chain, spectrum, assignments)
    first = next(refinements)
    fast_share = np.sum(first.amplitudes[len(first.populations) :] ** 2, axis=0).max()
    # On a large model with crisp sets, the second product would change nothing that matters.
    return first if fast_share < 3e-3 and chain.n_states > 20_000 else next(refinements, first)


def exact_propagators(
    chain: Chain, spectrum: Spectrum, assignments: Array, times: Array
) -> tuple[Array, float]:
    """:meth:`Projection.propagators`, and how much they last changed if they had to be iterated."""
    m = spectrum.modes.shape[1]
    if chain.n_states <= _MOST_DENSE and not chain.sparse_input:
        populations, sets = _set_vectors(chain, assignments, m)
        overlap = spectrum.modes.T @ sets
        eigenvalues, modes = np.linalg.eigh(chain.dense())
        fast = modes[:, eigenvalues > 0].T @ (sets - spectrum.modes @ overlap)
        eigenvalues = np.append(spectrum.laplacian_eigenvalues[:m], eigenvalues[eigenvalues > 0])
        whole = Projection(populations, eigenvalues, np.vstack([overlap, fast]), chain.discrete)
        return whole.propagators(times), 0.0
    result, changes = np.zeros((len(times), m, m)), [np.inf]
    for projection in _refinements(chain, spectrum, assignments):
        last, result = result, projection.propagators(times)
        changes.append(float(np.abs(result - last).max()))
        if max(changes[-2:]) < SETTLED:
            break
    return result, changes[-1]
