"""Two Krylov searches for the slowest modes: Lanczos and shift-invert."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.linalg.blas import daxpy as axpy
from scipy.linalg.blas import dgemv as gemv
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from .. import Array, threaded_product
from ..chain import Chain, factorise
from ._lanczos_recurrence import (
    LARGE,
    Operator,
    highest_value,
    lowest_pairs,
    lowest_value,
    orthogonal_pairs,
    without,
)

ROUGH = 3e-3
"""Relative residual that leaves an eigenvalue right to about three digits."""
EXACT = 1e-11
"""Relative residual of a kept mode. Its eigenvalue errs by the square of this over the gap."""
QUICK = 50_000
"""Up to this many states, one more search costs too little to save on."""
_EDGE = 3e-4
"""Relative residual of the first discarded eigenvalue, which sets the gap's three digits."""
SHORT_TRY = 1000
"""Products for Lanczos on a well-mixed graph that is also cheap to factorise."""
_MOST_SOLVES = 2000
"""Shift-invert needs tens of solves. This only ends a search that round-off keeps going."""
_MOST_ROUNDS = 200
"""Likewise for a block, each round of which gains at least a factor of three."""
_MOST_DEGREE = 100
"""After a filter of this degree, the block's Ritz values give it better bounds."""
_CACHED_COLUMNS = 24
"""A product with a much wider block takes three times as long for each column."""


class NotConverged(Exception):
    """This solver cannot do it; the next one may. The text, if any, is the reason."""


class Survey(NamedTuple):
    """The slowest modes of one Krylov space, which holds one copy of a repeated eigenvalue."""

    eigenvalues: Array
    modes: Array
    n_exact: int
    """No more of the modes than this may be exact."""


class Search(Protocol):
    """Finds slow modes that are orthogonal to the columns of ``known``."""

    floor: float
    """Eigenvalues below this are not told apart unless all of them are found."""
    most_at_once: int
    """More modes than this are found sooner as a block."""

    def survey(self, known: Array, start: Array, k: int, n_exact: int) -> Survey:
        """Up to ``k`` rough eigenvalues. The first ``n_exact`` get exact modes if that is cheap."""

    def exact(self, known: Array, start: Array, k: int) -> tuple[Array, Array]:
        """Up to ``k`` slowest eigenvalues in one Krylov space, and their modes."""

    def edge(self, known: Array, start: Array, bar: float, if_below: bool = False) -> float:
        """The slowest eigenvalue. With ``if_below``, maybe infinity if none is up to ``bar``."""

    def filtered(self, block: Array, slow: float, cut: float, gain: float) -> Array:
        """Damp the modes from ``cut`` against those up to ``slow``. A mode at 0 is kept whole."""

    def separates(self, slow: float, cut: float) -> bool:
        """Whether :meth:`filtered` gains a good factor between these eigenvalues."""

    def solver(self, known: Array) -> Operator | None:
        """``L⁻¹`` beside the known modes, where that is at hand."""


def _lowest(apply: Operator, start: Array, budget: int, bar: float, if_below: bool) -> float:
    """:func:`lowest_value`, or ``NotConverged``.

    A missed copy escapes about as often as the tolerance, so that is tight where it is cheap.
    """
    tolerance = 1e-5 if len(start) <= QUICK else _EDGE
    if (value := lowest_value(apply, start, tolerance, budget, bar, if_below)) is None:
        raise NotConverged
    return value


def just_above(eigenvalue: float, floor: float) -> float:
    """Above any copy of a roughly known eigenvalue."""
    return (1 + ROUGH) * eigenvalue + 0.1 * floor


class Lanczos:
    """Needs only products with the matrix, and few of them if the graph is well mixed."""

    most_at_once = 15

    def __init__(self, chain: Chain, product: Operator, budget: int) -> None:
        self._chain, self._product, self._budget = chain, product, budget
        self._degrees_left = float(budget)
        # A small budget has a cheap solver after it, whose cost grows with the block as ours does.
        self._free_columns = 200 if budget <= SHORT_TRY and sparse.issparse(chain.couplings) else 10
        # Products tell two eigenvalues apart in about √(‖L‖ / their distance) steps.
        self.floor = 1e-5 * chain.norm

    def _operator(self, known: Array, shift: float) -> Operator:
        """``(L + shift) / norm``, with the known modes lifted out of the way."""
        norm = self._chain.norm
        diagonal = (self._chain.escape + shift) / norm

        def apply(x: Array) -> Array:
            # In place: on a large model, passes over the vectors cost as much as the product.
            image = axpy(self._product(x), diagonal * x, a=-1 / norm)
            return gemv(1.0, known, gemv(1.0, known, x, trans=1), 1.0, image, overwrite_y=True)

        return apply

    def _by_arpack(
        self, known: Array, start: Array, k: int, shift: float, tol: float
    ) -> tuple[Array, Array]:
        """The ``k`` slowest eigenvalues and their modes.

        ARPACK's tolerance is relative to the eigenvalue, so the shift sets what it means.
        """
        n, apply = len(start), self._operator(known, shift)
        operator = LinearOperator((n, n), lambda x: apply(x.ravel()), dtype=float)
        size = min(max(2 * k + 8, 20), n)
        restarts = max(self._budget // (size - k), 3)
        try:
            values, vectors = eigsh(
                operator, k, which="SA", v0=start, ncv=size, maxiter=restarts, tol=tol
            )
        except ArpackError as error:
            raise NotConverged from error
        return values * self._chain.norm - shift, vectors

    def _by_recurrence(self, known: Array, start: Array, k: int, and_next: bool) -> Any:
        """The same from :func:`lowest_pairs`, or None where that gives up."""
        found = lowest_pairs(self._operator(known, self.floor), start, k, EXACT, and_next)
        if found is None:
            return None
        values, modes = found
        return values * self._chain.norm - self.floor, modes

    def survey(self, known: Array, start: Array, k: int, n_exact: int) -> Survey:
        if k > n_exact + 1 or not n_exact:
            return Survey(*self._by_arpack(known, start, k, self.floor, ROUGH), k)
        return Survey(*self.exact(known, start, n_exact, and_next=True), n_exact)

    def exact(
        self, known: Array, start: Array, k: int, and_next: bool = False
    ) -> tuple[Array, Array]:
        quick = self._by_recurrence(known, start, k, and_next) if len(start) > LARGE else None
        return quick or self._by_arpack(known, start, k, self._chain.norm, EXACT)

    def edge(self, known: Array, start: Array, bar: float, if_below: bool = False) -> float:
        norm, apply = self._chain.norm, self._operator(known, self.floor)
        bar = (just_above(bar, self.floor) + self.floor) / norm
        return _lowest(apply, start, self._budget, bar, if_below) * norm - self.floor

    @cached_property
    def _ceiling(self) -> float:
        """Just above the fastest eigenvalue. The chain's own bound can be twice that."""
        chain = self._chain
        start = np.random.default_rng(0).standard_normal(chain.n_states)
        return 1.05 * highest_value(lambda x: chain.escape * x - self._product(x), start)

    def filtered(self, block: Array, slow: float, cut: float, gain: float) -> Array:
        """By the Chebyshev polynomial that is smallest from the cut to the ceiling."""
        centre, radius = (self._ceiling + cut) / 2, max(self._ceiling - cut, 0.01 * cut) / 2
        wanted, slowest = np.arccosh(
            np.maximum([(centre - slow) / radius, centre / radius], 1 + 1e-9)
        )
        # More than 1e8 between two columns would leave the weaker one few digits.
        degree = int(min(np.log(2 * gain) / wanted, np.log(1e8) / slowest, _MOST_DEGREE - 1)) + 1
        self._degrees_left -= degree * max(block.shape[1] / self._free_columns, 1)
        if self._degrees_left < 0:
            raise NotConverged
        diagonal = (centre - self._chain.escape)[:, None] / radius
        result = np.divide(block, np.cosh(degree * slowest))
        for first in range(0, block.shape[1], _CACHED_COLUMNS):
            columns = result[:, first : first + _CACHED_COLUMNS]
            earlier, part = np.zeros(columns.shape), np.ascontiguousarray(columns)
            for step in range(degree):
                weight = 2 if step else 1
                image = np.multiply(weight * diagonal, part).ravel()
                image = axpy(self._product(part).ravel(), image, a=weight / radius)
                earlier, part = part, axpy(earlier.ravel(), image, a=-1).reshape(part.shape)
            columns[:] = part
        return result

    def separates(self, slow: float, cut: float) -> bool:
        return cut - slow > 3 * self._ceiling / _MOST_DEGREE**2

    def solver(self, known: Array) -> None:
        return None


class ShiftInvert:
    """Needs a factorisation, and then few steps however slow the slow modes are."""

    most_at_once = 1000

    def __init__(self, chain: Chain) -> None:
        # The least shift that keeps the factors regular in double precision.
        self.floor = self._shift = 1e-14 * chain.norm
        shifted = sparse.diags_array(chain.escape + self._shift) - chain.couplings
        try:
            self._solve = partial(factorise(shifted.T).solve, trans="T")  # the quicker way
        except (RuntimeError, MemoryError) as error:
            raise NotConverged("its factorisation failed") from error
        self._norm, self._stationary = chain.norm, chain.roots[:, None]
        self._rounds_left = _MOST_ROUNDS

    def solver(self, known: Array) -> Operator:
        """A solve would magnify any part along the known modes by up to 1e14."""
        return lambda x: without(known, self._solve(without(known, x)))

    def _operator(self, known: Array) -> Operator:
        solve = self.solver(known)
        return lambda x: -self._norm * solve(x)

    def _eigenvalues(self, values: Any) -> Any:
        # A mode 1e16 times faster than the slowest comes out as noise, of either sign.
        return self._norm / np.maximum(-values, 1.0) - self._shift

    def _pairs(self, known: Array, start: Array, tolerances: Array) -> Survey:
        apply = self._operator(known)
        values, vectors, reached = orthogonal_pairs(apply, without(known, start), tolerances)
        n_exact = int(np.cumprod(reached <= EXACT).sum())
        return Survey(self._eigenvalues(values), without(known, vectors), n_exact)

    def survey(self, known: Array, start: Array, k: int, n_exact: int) -> Survey:
        tolerances = np.full(k, ROUGH)
        tolerances[: n_exact + 1], tolerances[:n_exact] = _EDGE, EXACT
        return self._pairs(known, start, tolerances)

    def exact(self, known: Array, start: Array, k: int) -> tuple[Array, Array]:
        eigenvalues, modes, n_exact = self._pairs(known, start, np.full(k, EXACT))
        return eigenvalues[:n_exact], modes[:, :n_exact]

    def edge(self, known: Array, start: Array, bar: float, if_below: bool = False) -> float:
        bar = -self._norm / (just_above(max(bar, 0), self.floor) + self._shift)
        value = _lowest(self._operator(known), without(known, start), _MOST_SOLVES, bar, if_below)
        return np.inf if np.isinf(value) else self._eigenvalues(value)

    def filtered(self, block: Array, slow: float, cut: float, gain: float) -> Array:
        self._rounds_left -= 1
        if self._rounds_left < 0:
            raise NotConverged
        return self._shift * self.solver(self._stationary)(block)

    def separates(self, slow: float, cut: float) -> bool:
        return cut > 3 * (slow + self.floor)


@contextmanager
def search(chain: Chain, name: str, budget: int) -> Iterator[Search]:
    """The named search. Lanczos gives up after about ``budget`` products."""
    if name == "shift-invert":
        yield ShiftInvert(chain)
    else:
        with threaded_product(chain.couplings) as product:
            yield Lanczos(chain, product, budget)
