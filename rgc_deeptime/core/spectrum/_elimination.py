"""The spectrum of a small chain, with every eigenvalue right to round-off of its own size.

States are removed one by one with no subtraction, as by Grassmann, Taksar and Heyman. That gives
triangular factors of ``L`` whose entries are all accurate. With detailed balance, Jacobi's method
then keeps their small singular values (Demmel and others, Linear Algebra Appl. 299, 21, 1999).
"""

import numpy as np
from scipy.linalg.blas import dger
from scipy.linalg.lapack import dgejsv

from .. import Array
from ..chain import Chain

MOST_TO_ELIMINATE = 1500
"""Elimination and Jacobi's method are cubic, and take up to a minute at this size."""
REAL = 1e-10
"""An imaginary part below this share of the real part is round-off."""
_WINDOW = 1e3
"""Eigenvalues within this factor of a shift lose at most three digits to it."""


def jacobi_svd(matrix: Array, left: bool) -> tuple[Array, Array]:
    """Ascending singular values, however the columns are scaled, and the left or right vectors."""
    # SciPy's defaults would set the small values to zero.
    values, u, v, scale, _, failed = dgejsv(
        matrix, joba=2, jobu=0 if left else 3, jobv=3 if left else 0, jobr=0, jobp=0
    )
    if failed:
        raise np.linalg.LinAlgError("Jacobi's method did not converge.")
    return values[::-1] * (scale[0] / scale[1]), (u if left else v)[:, ::-1]


def _factors(chain: Chain) -> tuple[Array, Array] | None:
    """``L / norm = X Yᵀ``, each (N, N - 1) with ever smaller columns. None if it falls apart."""
    n, roots = chain.n_states, chain.roots
    couplings = np.asfortranarray(-chain.dense() / (chain.norm or 1.0))
    np.fill_diagonal(couplings, 0)
    inward = np.zeros((n, n - 1), order="F")
    onward = inward if chain.reversible else inward.copy(order="F")
    if chain.reversible:
        couplings = np.asfortranarray(np.triu(couplings) + np.triu(couplings).T)
    for column, row in zip(inward.T, onward.T, strict=True):
        escape = couplings @ roots / roots
        state = escape.argmax()
        if not escape[state] > np.finfo(float).tiny:
            return None
        pivot = np.sqrt(escape[state])
        row[:], column[:] = couplings[state] / pivot, couplings[:, state] / pivot
        couplings[state] = couplings[:, state] = 0
        couplings = dger(1.0, column, row, a=couplings, overwrite_a=True)
        np.fill_diagonal(couplings, 0)
        column[state] = row[state] = -pivot
    return inward, onward


def modes_by_elimination(chain: Chain) -> tuple[Array, Array] | None:
    """All N - 1 eigenvalues of a reversible chain, ascending, and their modes."""
    if not (factors := _factors(chain)):
        return None
    singular, modes = jacobi_svd(factors[0], left=True)
    return singular**2 * chain.norm, modes


def eigenvalues_by_elimination(chain: Chain, k: int) -> Array | None:
    """At least the ``k`` slowest eigenvalues of any chain but the 0, by rising real part.

    They are eigenvalues of ``Yᵀ X``. Scaled to a unit diagonal, it is safe to invert, and the
    inverse is sharp for the slowest eigenvalues. Rising shifts then bring out the others.
    """
    if not (factors := _factors(chain)):
        return None
    graded = (factors[1].T @ factors[0])[::-1, ::-1]
    n, shift, reach, found = len(graded), 0.0, 0.0, np.empty(0, complex)
    # Among n + 1 states, no eigenvalue is more than n + 1 times its real part.
    while len(found) < k or (len(found) < n and reach < (n + 1) * np.sort(found.real)[k - 1]):
        scale = np.sqrt(np.abs(graded.diagonal()) + shift)
        sizes = np.outer(scale, scale)
        try:
            values = np.linalg.eigvals(np.linalg.inv((graded + shift * np.eye(n)) / sizes) / sizes)
        except np.linalg.LinAlgError:  # beyond the range of double precision
            return None
        eigenvalues = 1 / np.where(values == 0, 1e-150, values) - shift
        eigenvalues = eigenvalues[np.argsort(np.abs(eigenvalues), kind="stable")]
        reach = _WINDOW * (shift or abs(eigenvalues[0]))
        found = np.append(found, eigenvalues[len(found) : np.sum(np.abs(eigenvalues) <= reach)])
        shift = _WINDOW * reach
    real = np.abs(found.imag) <= REAL * found.real
    return np.sort_complex(np.where(real, found.real, found)) * chain.norm
