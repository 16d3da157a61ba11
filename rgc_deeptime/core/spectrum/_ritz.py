"""The best modes within a subspace, with decays that are accurate however small they are."""

import numpy as np
from scipy import linalg, sparse

from .. import Array
from ..chain import Chain

_STIFF = 1e-6
_LINKS_PER_BLOCK = 2**16


def rayleigh_ritz(chain: Chain, basis: Array, images: Array) -> tuple[Array, Array]:
    """Ascending decays and orthonormal modes, given ``L @ basis``. The basis excludes ``s``."""
    decays, rotation = linalg.eigh(basis.T @ images, basis.T @ basis)
    return sharpened(chain, decays, basis @ rotation)


def sharpened(chain: Chain, decays: Array, modes: Array) -> tuple[Array, Array]:
    """Compute tiny decays again, from a sum of squares.

    ``vᵀ L v`` loses to cancellation all that lies below 1e-16 of the fastest rate. The same number
    is ``Σ flux_ij (ψ_i - ψ_j)²`` with ``ψ = v / s``, in which nothing cancels.
    """
    if decays[0] > _STIFF * chain.norm:
        return decays, modes
    links = sparse.triu(chain.couplings, k=1, format="coo")
    psi = modes / chain.roots[:, None]
    k = len(decays)
    triangle = np.zeros((k, k))
    for start in range(0, links.nnz, _LINKS_PER_BLOCK):
        i, j, coupling = (
            part[start : start + _LINKS_PER_BLOCK] for part in (links.row, links.col, links.data)
        )
        weights = np.sqrt(coupling * chain.roots[i]) * np.sqrt(chain.roots[j])
        # Fastest mode first: the factorisations keep small values if they meet large ones first.
        slopes = (weights[:, None] * (psi[i] - psi[j]))[:, ::-1]
        triangle = linalg.qr(np.vstack([triangle, slopes]), mode="raw", check_finite=False)[1]
    _, singular, rotation = linalg.svd(triangle, lapack_driver="gesvd")
    return np.maximum(singular[::-1] ** 2, np.finfo(float).tiny), modes @ rotation[::-1, ::-1].T
