"""The plain Lanczos recurrence, for the two jobs in which it is much quicker than ARPACK.

ARPACK orthogonalises at every step, which on a large sparse model doubles the step's cost.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.linalg.blas import daxpy

from .. import Array

Operator = Callable[[Array], Array]

_MOST_STEPS = 160
_MOST_BYTES = 1.5e9
_SETTLED = 1.5e-3
_RESOLVED = 50
"""After k steps, an eigenvalue g below a band has gained exp(4 k √g) in weight: here 1e12."""


def _steps(apply: Operator, start: Array) -> Iterator[tuple[Array, list[float], list[float]]]:
    """Each basis vector, with the tridiagonal matrix so far. ``beside`` ends with the residual."""
    vector, previous = start / np.linalg.norm(start), np.zeros_like(start)
    diagonal, beside = [], [0.0]
    while True:
        image = daxpy(previous, apply(vector), a=-beside[-1])
        diagonal.append(float(vector @ image))
        image = daxpy(vector, image, a=-diagonal[-1])
        beside.append(float(np.linalg.norm(image)))
        yield vector, diagonal, beside[1:]
        if beside[-1] == 0:
            return
        image /= beside[-1]
        vector, previous = image, vector


def _ritz(diagonal: list[float], beside: list[float], first: int, last: int) -> tuple[Array, ...]:
    """These Ritz values, their coefficients in the basis, and their residuals."""
    values, axes = eigh_tridiagonal(diagonal, beside[:-1], select="i", select_range=(first, last))
    return values, axes, beside[-1] * np.abs(axes[-1])


def extreme_value(
    apply: Operator, start: Array, tolerance: float, budget: int, highest: bool, clear_of: float
) -> float | None:
    """The lowest or highest eigenvalue of a positive operator; None if the budget runs out.

    At the edge of a dense band, the lowest value settles long before its residual is small. But so
    it does within a cluster of slow modes that is not resolved yet. So settling counts only once
    there have been enough steps to bring out any eigenvalue as low as ``clear_of``, in a spectrum
    that ends at 1.
    """
    history = []
    for step, (_, diagonal, beside) in enumerate(islice(_steps(apply, start), budget)):
        (value,), _, (residual,) = _ritz(diagonal, beside, step * highest, step * highest)
        history.append(float(value))
        exhausted = beside[-1] <= 1e-12 * abs(value)
        converged = step >= 3 and residual <= tolerance * value
        resolved = step >= 20 and step**2 * (value - clear_of) >= _RESOLVED
        settled = resolved and abs(history[3 * step // 4] - value) <= _SETTLED * value
        if exhausted or converged or settled:
            return history[-1]
    return None


def lowest_pairs(
    apply: Operator, start: Array, k: int, tolerance: float
) -> tuple[Array, Array] | None:
    """The ``k`` lowest eigenpairs, if they come before the basis is too large or repeats one."""
    basis = np.empty((min(_MOST_STEPS, int(_MOST_BYTES // start.nbytes)), len(start)))
    for step, (vector, diagonal, beside) in enumerate(islice(_steps(apply, start), len(basis))):
        basis[step] = vector
        if step < k:
            continue
        values, axes, residuals = _ritz(diagonal, beside, 0, k - 1)
        if residuals.max() <= tolerance:
            vectors = basis[: step + 1].T @ axes
            distinct = np.allclose(vectors.T @ vectors, np.eye(k), rtol=0, atol=1e-3)
            return (values, vectors) if distinct else None
    return None
