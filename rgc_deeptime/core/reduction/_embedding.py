"""Each microstate as a point in the space of the slow modes."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import gmres

from .. import Array
from ..chain import Chain, factorise

_RELIABLE = 1e-7
"""A shorter row of ``V`` has under four digits, as the modes are exact to about 1e-11."""
_MOST_TO_FACTORISE = 5000
"""With more such states, the factors could fill in, unless their graph is very sparse."""


def embedding(chain: Chain, modes: Array) -> Array:
    """The right eigenvectors ``ψ = V / s``, (N, M).

    Where a row of ``V`` is tiny, the division would magnify the solver's error. Such a state takes
    the mean position of the reliable states that it runs into first.
    """
    points = modes / chain.roots[:, None]
    lost = np.einsum("ij,ij->i", modes, modes) < _RELIABLE**2
    if not lost.any():
        return points
    hops = sparse.csr_array(
        sparse.diags_array(1 / (chain.roots * chain.escape)[lost])
        @ sparse.csr_array(chain.couplings[np.flatnonzero(lost)])
        @ sparse.diags_array(chain.roots)
    )
    points[lost] = 0
    pull = hops @ points
    # The small excess keeps the system regular when the lost states hold a trap of their own.
    system = (1 + 1e-14) * sparse.eye_array(len(pull)) - hops[:, np.flatnonzero(lost)]
    if len(pull) <= _MOST_TO_FACTORISE or system.nnz <= 10 * len(pull):
        repaired = factorise(system).solve(pull)
    else:
        repaired = np.column_stack([gmres(system, b, rtol=1e-8, maxiter=50)[0] for b in pull.T])
    points[lost] = repaired / np.maximum(repaired[:, :1], np.finfo(float).tiny)
    return points
