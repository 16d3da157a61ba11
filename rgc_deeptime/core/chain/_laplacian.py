"""Solving with the Laplacian of one graph, again and again as its weights change."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .. import Array, Matrix
from ._graph import DEEP, PIVOT_EXCESS, WIDEST_CHEAP, WIDEST_POSSIBLE, factorise, shape_of

_STEPS_WORTH_A_FACTORISATION = 12
"""Old factors that need more steps than this have gone stale, and new ones are cheaper."""
_MOST_STEPS = 1000
"""A well-mixed graph needs under a tenth of this. One that needs more is factorised."""


class LaplacianSolver:
    """Conjugate gradients, preconditioned by the diagonal or by an earlier factorisation.

    The diagonal serves a well-mixed graph, whose factors would fill in. On a narrow graph, or
    where the diagonal proves too slow, one factorisation serves until the weights have moved on.
    """

    def __init__(self, upper: Matrix, tree: Array) -> None:
        """``upper`` has each link once, and ``tree`` is a breadth-first tree of them."""
        depth, width = shape_of(upper, tree, n_links=upper.nnz)
        self._may_factorise = width <= WIDEST_POSSIBLE
        self._factorising = width <= WIDEST_CHEAP and depth > min(width, DEEP)
        self._factors: Callable[[Array], Array] | None = None

    def solve(self, upper: Matrix, sources: Array, tolerance: float) -> Array:
        """Potentials for these ``sources``, which sum to 0. They need not meet the tolerance."""
        lower, ones = upper.T, np.ones(len(sources))
        degrees = upper @ ones + lower @ ones

        def apply(x: Array) -> Array:
            return degrees * x - upper @ x - lower @ x

        if not self._factorising:
            found, met = _conjugate_gradients(
                apply, lambda r: r / degrees, sources, tolerance, _MOST_STEPS
            )
            if met or not self._may_factorise:
                return found
            self._factorising = True
        if self._factors is not None:
            found, met = _conjugate_gradients(
                apply, self._factors, sources, tolerance, _STEPS_WORTH_A_FACTORISATION
            )
            if met:
                return found
        self._factors = None  # frees their memory first
        # Tying the strongest state to the ground fixes the potentials, and changes no difference.
        grounded = degrees * (1 + PIVOT_EXCESS)
        grounded[degrees.argmax()] *= 2
        self._factors = factorise(sparse.diags_array(grounded) - upper - lower).solve
        return self._factors(sources)


def _conjugate_gradients(
    apply: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    residual: Array,
    tolerance: float,
    most_steps: int,
) -> tuple[Array, bool]:
    """The solution, and whether it meets the tolerance.

    SciPy's ``cg`` stops on the plain residual, in which a state with few counts is not seen.
    """
    found, direction = np.zeros_like(residual), precondition(residual)
    energy, goal = residual @ direction, tolerance * np.abs(direction).max()
    for _ in range(most_steps):
        image = apply(direction)
        if not (curvature := direction @ image) > 0 or not energy > 0:
            break
        found += energy / curvature * direction
        residual = residual - energy / curvature * image
        left = precondition(residual)
        if np.ptp(left) <= goal:
            return found, True
        energy, earlier = residual @ left, energy
        direction = left + energy / earlier * direction
    return found, False
