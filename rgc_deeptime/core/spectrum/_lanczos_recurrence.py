"""The Lanczos recurrence with no restarts, for the jobs in which it is much quicker than ARPACK.

ARPACK orthogonalises at every step, which on a large sparse model doubles the step's cost. And it
knows one tolerance for all modes, which it looks at only when it restarts.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.linalg.blas import daxpy
from scipy.linalg.lapack import dstev

from .. import Array

Operator = Callable[[Array], Array]

LARGE = 20_000
"""From this many states, a step costs much more than a look at its Ritz values."""
_MOST_STEPS = 160
"""Every vector is kept. A search that needs more steps is left to ARPACK, which restarts."""
_MOST_BYTES = 4e9
"""The basis gets fewer vectors where it would take more memory than this."""
_SETTLED = 1.5e-3
"""At a band's edge the error falls as 1/steps², so it is about the last quarter's change."""
_UNLIKELY = 1e-9
"""A random vector has so little of its mean weight on a given mode once in 40,000 times."""


def _steps(
    apply: Operator, start: Array, basis: Array | None = None, orthogonalise: bool = False
) -> Iterator[tuple[list[float], list[float]]]:
    """The tridiagonal matrix after each step. ``beside`` ends with the residual.

    With a ``basis``, its rows are filled with the vectors, and the steps end when it is full.
    """
    vector, previous = start / np.linalg.norm(start), np.zeros_like(start)
    diagonal: list[float] = []
    beside = [0.0]
    while basis is None or len(diagonal) < len(basis):
        if basis is not None:
            basis[len(diagonal)] = vector
        image = daxpy(previous, apply(vector), a=-beside[-1])
        diagonal.append(float(vector @ image))
        image = daxpy(vector, image, a=-diagonal[-1])
        if basis is not None and orthogonalise:
            image = without(basis[: len(diagonal)].T, image)
        beside.append(float(np.sqrt(image @ image)))
        yield diagonal, beside[1:]
        if beside[-1] == 0:
            return
        image /= beside[-1]
        vector, previous = image, vector


def without(known: Array, x: Array) -> Array:
    """``x`` less its part along orthonormal columns: twice over, if that part is most of it."""
    along = x.T.dot(known).T
    rest = x - known.dot(along)
    if np.vdot(along, along) > np.vdot(rest, rest):
        rest -= known.dot(rest.T.dot(known).T)
    return rest


def _ritz(diagonal: list[float], beside: list[float], k: int) -> tuple[Array, ...]:
    """The ``k`` lowest Ritz values, their coefficients in the basis, and their residuals."""
    if 1 < len(diagonal) <= 30 + 3 * k:  # SciPy's checks would take longer than finding them all
        values, axes, _ = dstev(diagonal, beside[:-1])
    else:
        values, axes = eigh_tridiagonal(
            diagonal, beside[:-1], select="i", select_range=(0, k - 1), check_finite=False
        )
    return values[:k], axes[:, :k], beside[-1] * np.abs(axes[-1, :k])


def _settled(history: list[float]) -> bool:
    """At the edge of a dense band, a value stops moving long before its residual is small."""
    change = history[3 * (len(history) - 1) // 4] - history[-1]
    return len(history) > 20 and change <= _SETTLED * history[-1]


def _room_for(start: Array, k: int) -> Array:
    """An empty basis, with a row for each step that a search for ``k`` modes may take."""
    rows = min(
        _MOST_STEPS + 4 * k, len(start) - 1, max(int(_MOST_BYTES // start.nbytes), 2 * k + 20)
    )
    return np.empty((rows, len(start)))


def highest_value(apply: Operator, start: Array) -> float:
    """The highest eigenvalue of a positive operator, from below, to about 1%."""
    *_, (diagonal, beside) = islice(_steps(lambda x: -apply(x), start), 30)
    return -float(_ritz(diagonal, beside, 1)[0][0])


def lowest_value(
    apply: Operator, start: Array, tolerance: float, budget: int, bar: float, if_below: bool
) -> float | None:
    """The lowest eigenvalue, from a random start; None if the budget runs out.

    The start's weight on the eigenvalues up to ``bar`` is at most ``1 / Σ p(bar)²``, summed over
    the Lanczos polynomials (Christoffel's function). Once that is too little for even one, the
    search is *clear* of the bar. If the value is wanted only ``if_below`` it, that gives infinity.
    A value that has merely settled counts only when clear, or it might be an unresolved cluster.
    """
    history, earlier, polynomial, total = [], 0.0, 1.0, 1.0
    for step, (diagonal, beside) in enumerate(islice(_steps(apply, start), budget)):
        if not (clear := total * _UNLIKELY > len(start)) and polynomial > 0 and beside[-1] > 0:
            raised = (diagonal[-1] - bar) * polynomial - beside[step - 1] * earlier
            earlier, polynomial = polynomial, min(raised / beside[-1], 1e100)
            total += max(polynomial, 0) ** 2
            clear = total * _UNLIKELY > len(start)
        if clear and if_below:
            return np.inf
        if if_below and polynomial > 0 and step % 8 < 7 and beside[-1] > 0:
            continue
        (value,), _, (residual,) = _ritz(diagonal, beside, 1)
        history.append(float(value))
        exhausted = beside[-1] <= 1e-12 * abs(value)
        # An inverse is symmetric only to round-off times its size.
        converged = step >= 3 and residual <= (tolerance + 1e-15 * abs(value)) * abs(value)
        if exhausted or converged or (clear and len(start) > LARGE and _settled(history)):
            return history[-1]
    return None


def lowest_pairs(
    apply: Operator, start: Array, k: int, tolerance: float, and_next: bool = False
) -> tuple[Array, Array] | None:
    """The ``k`` lowest eigenpairs, if they come before the basis is too large or repeats one.

    With ``and_next``, one more value follows them, if it settles in time. With ARPACK in place of
    this, a whole reduction of 100,000 well-mixed states takes 1.4 times as long.
    """
    basis, found, history = _room_for(start, 0), None, []
    for diagonal, beside in _steps(apply, start, basis):
        if len(diagonal) <= k:
            history.append(np.inf)
            continue
        values, axes, residuals = _ritz(diagonal, beside, k + 1)
        history.append(float(values[k]))
        if found is None and residuals[:k].max() <= tolerance:
            vectors = (axes[:, :k].T @ basis[: len(diagonal)]).T
            if not np.allclose(vectors.T @ vectors, np.eye(k), rtol=0, atol=1e-3):
                return None
            found = values[:k], vectors
        if found is not None:
            # With no orthogonalisation, a converged value comes a second time sooner or later.
            if not and_next or values[k] < values[k - 1] * 1.01 or values[k] < 0.9 * history[-2]:
                break
            if _settled(history) or residuals[k] <= 3e-4 * values[k]:
                return np.append(found[0], values[k]), found[1]
    return found


def orthogonal_pairs(apply: Operator, start: Array, tolerances: Array) -> tuple[Array, ...]:
    """The lowest eigenpairs, as far as they meet their relative tolerances, and what each meets."""
    k = len(tolerances)
    basis, look_at = _room_for(start, k), 2 * k
    for diagonal, beside in _steps(apply, start, basis, orthogonalise=True):
        if (size := len(diagonal)) < min(look_at, len(basis)) and beside[-1] > 0:
            continue
        look_at = size + max(size // 16, 1 if len(start) > LARGE else 4)
        values, axes, residuals = _ritz(diagonal, beside, k)
        reached = residuals / np.maximum(np.abs(values), 1e-300)
        if (count := int(np.cumprod(reached < tolerances[:size]).sum())) == k:
            break
    # The largest value's round-off must leave the others three digits.
    count = max(min(count, int(np.sum(np.abs(values) > 4e-13 * abs(values[0])))), 1)
    return values[:count], (axes[:, :count].T @ basis[:size]).T, reached[:count]
