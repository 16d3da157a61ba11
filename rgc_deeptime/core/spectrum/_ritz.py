"""The best modes within a subspace, with accurate eigenvalues and a bound on their error."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import linalg, sparse

from .. import Array
from ..chain import Chain
from ._elimination import jacobi_svd

ROUND_OFF = 1e-15
"""A residual that double precision cannot lower, relative to the bound on ``‖L‖``."""
CERTAIN = 3e-9
"""A bound on the relative error of the eigenvalues that calls for no more work."""
_STIFF = 1e-6
"""Below this share of ``‖L‖``, cancellation leaves an eigenvalue fewer than ten digits."""
_SLOPES_PER_BLOCK = 2**16
"""This many doubles take 512 kB, and stay in the cache."""
_TINY = np.finfo(float).tiny


def rayleigh_ritz(chain: Chain, basis: Array, images: Array) -> tuple[Array, Array]:
    """Rising eigenvalues and orthonormal modes, from ``L @ basis``. The basis excludes ``s``."""
    eigenvalues, rotation = linalg.eigh(basis.T @ images, basis.T @ basis)
    return sharpened(chain, eigenvalues, basis @ rotation)


def column_norms(matrix: Array) -> Array:
    """The length of each column, with no temporary array of the matrix's size."""
    return np.sqrt(np.einsum("ij,ij->j", matrix, matrix))


def _links(chain: Chain) -> tuple[Array, Array, Array]:
    """The two ends of each link, and the root of its flux."""
    if sparse.issparse(chain.couplings):
        starts, columns = chain.couplings.indptr, chain.couplings.indices
        rows = np.repeat(np.arange(chain.n_states, dtype=columns.dtype), np.diff(starts))
        upper = rows < columns
        i, j, couplings = rows[upper], columns[upper], chain.couplings.data[upper]
    else:
        i, j = np.nonzero(np.triu(chain.couplings, 1))
        couplings = chain.couplings[i, j]
    return i, j, np.sqrt(couplings * chain.roots[i]) * np.sqrt(chain.roots[j])


def _slopes(links: tuple[Array, Array, Array], psi: Array) -> Iterator[Array]:
    """``√flux_ij (ψ_i - ψ_j)``, for as many links at a time as fit into the cache."""
    size = max(_SLOPES_PER_BLOCK // psi.shape[1], 512)
    for start in range(0, len(links[0]), size):
        i, j, weights = (part[start : start + size] for part in links)
        slopes = psi.take(i, axis=0)
        slopes -= psi.take(j, axis=0)
        slopes *= weights[:, None]
        yield slopes


def sharpened(chain: Chain, eigenvalues: Array, modes: Array) -> tuple[Array, Array]:
    """Compute tiny eigenvalues again, from a sum of squares.

    ``vᵀ L v`` loses to cancellation all that lies below 1e-16 of the fastest rate. The same number
    is ``Σ flux_ij (ψ_i - ψ_j)²`` with ``ψ = v / s``, in which nothing cancels.
    """
    if eigenvalues[0] > _STIFF * chain.norm:
        return eigenvalues, modes
    links = _links(chain)
    for _ in range(4):
        psi = np.divide(modes, chain.roots[:, None], order="C")
        gram = sum(
            (each.T @ each for each in _slopes(links, psi)), _TINY * np.eye(len(eigenvalues))
        )
        lengths = np.sqrt(np.diag(gram))
        values, axes = np.linalg.eigh(gram / lengths / lengths[:, None])
        factor = np.sqrt(np.maximum(values, 1e-16))[:, None] * axes.T * lengths
        singular, rotation = jacobi_svd(factor, left=False)
        eigenvalues, modes = np.maximum(singular**2, _TINY), modes @ rotation
        if values[0] > 1e-4:  # or else a slow mode was hidden in a mixture with faster ones
            break
    return eigenvalues, modes


def error_bounds(eigenvalues: Array, energies: Array, beyond: float) -> Array:
    """By how much of itself each Ritz value may lie above its eigenvalue.

    ``beyond`` is the slowest eigenvalue outside the subspace, and ``energies`` are ``rᵀ L⁻¹ r``
    of the residuals ``r``, which is at most ``‖r‖² / beyond``.
    """
    squares = energies * beyond
    apart = np.maximum(beyond - eigenvalues, np.sqrt(squares) + _TINY)
    return squares / apart / np.maximum(eigenvalues, _TINY + 1e-300 * squares / apart)


def uncertainty(
    chain: Chain,
    eigenvalues: Array,
    modes: Array,
    n_kept: int,
    residual: float,
    beyond: float,
    solve: Callable[[Array], Array] | None = None,
) -> float:
    """A bound on the relative error of the first ``n_kept`` of these Ritz values.

    ``residual`` is the largest, relative to ``‖L‖``. If that does not settle it, each residual is
    summed over the links, where it is no mere round-off, and weighed by ``solve``, ``L⁻¹``.
    """
    energy = len(eigenvalues) * ((residual + ROUND_OFF) * chain.norm) ** 2 / beyond
    if (
        crude := error_bounds(eigenvalues[:n_kept], np.full(n_kept, energy), beyond).max()
    ) <= CERTAIN:
        return float(crude)
    (i, j, weights), n = _links(chain), chain.n_states
    energies = np.empty(len(eigenvalues))
    for index, (eigenvalue, mode) in enumerate(zip(eigenvalues, modes.T, strict=True)):
        psi = mode / chain.roots
        currents = weights * (weights * (psi[i] - psi[j]))
        defect = (np.bincount(i, currents, n) - np.bincount(j, currents, n)) / chain.roots
        defect -= eigenvalue * mode
        energies[index] = 3 * abs(defect @ (solve(defect) if solve else defect / beyond))
    bounds = error_bounds(eigenvalues, energies, beyond)
    # The error of a mode that is not kept counts too, if it could bring that mode among them.
    if (total := float(np.sum(energies / np.maximum(eigenvalues, energies + _TINY)))) >= 0.5:
        return np.inf
    contending = eigenvalues * (1 - total) <= eigenvalues[n_kept - 1]
    return float(bounds[contending].sum() / (1 - total))
