"""All modes of a small chain, with every decay right to round-off of its own size.

States are removed one by one with no subtraction, as by Grassmann, Taksar and Heyman. That gives a
Cholesky factor of ``L`` whose entries are all accurate. Jacobi's method then keeps the small
singular values of such a factor (Demmel and others, Linear Algebra Appl. 299, 21, 1999).
"""

import numpy as np
from scipy.linalg.blas import dger
from scipy.linalg.lapack import dgejsv

from .. import Array
from ..chain import Chain


def jacobi_svd(matrix: Array, left: bool) -> tuple[Array, Array]:
    """Ascending singular values, however the columns are scaled, and the left or right vectors."""
    # SciPy's defaults would set the small values to zero.
    values, u, v, scale, _, failed = dgejsv(
        matrix, joba=2, jobu=0 if left else 3, jobv=3 if left else 0, jobr=0, jobp=0
    )
    if failed:
        raise np.linalg.LinAlgError("Jacobi's method did not converge.")
    return values[::-1] * (scale[0] / scale[1]), (u if left else v)[:, ::-1]


def modes_by_elimination(chain: Chain) -> tuple[Array, Array] | None:
    """All N - 1 decays, ascending, and their modes. None if the chain falls apart."""
    n, roots = chain.n_states, chain.roots
    couplings = np.asfortranarray(np.triu(-chain.dense(), 1))
    couplings += couplings.T
    couplings /= chain.norm or 1.0
    factor = np.zeros((n, n - 1), order="F")
    for column in factor.T:
        escape = couplings @ roots / roots
        state = escape.argmax()
        if not escape[state] > np.finfo(float).tiny:
            return None
        pivot = np.sqrt(escape[state])
        column[:] = couplings[:, state] / pivot
        couplings[state] = couplings[:, state] = 0
        couplings = dger(1.0, column, column, a=couplings, overwrite_a=True)
        np.fill_diagonal(couplings, 0)
        column[state] = -pivot
    singular, modes = jacobi_svd(factor, left=True)
    return singular**2 * chain.norm, modes
