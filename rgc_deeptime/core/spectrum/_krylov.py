"""Two Krylov searches for the slowest modes: Lanczos and shift-invert."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.linalg.blas import daxpy as axpy
from scipy.linalg.blas import dgemv as gemv
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from .. import Array, threaded_product
from ..chain import Chain, factorise
from ._lanczos_recurrence import Operator, extreme_value, lowest_pairs

ROUGH = 3e-3
"""Relative residual that leaves a decay right to about three digits."""
QUICK = 50_000
"""Up to this many states, one more search costs too little to save on."""
_EXACT = 1e-11
_MOST_SOLVES = 2000
_LARGE = 20_000


class NotConverged(Exception):
    """This solver cannot do it; the next one may."""


class Search(Protocol):
    """Finds the ``k`` slowest modes orthogonal to the columns of ``known``."""

    floor: float
    """Decays below this are not told apart unless all of them are found."""

    def __call__(self, k: int, known: Array, start: Array, exact: bool) -> tuple[Array, Array]: ...

    def edge(self, known: Array, start: Array, last_known: float) -> float:
        """The slowest decay beside the ``known`` modes, whose last decay is given."""


def _arpack(
    apply: Operator, k: int, start: Array, budget: int, **options: Any
) -> tuple[Array, Array]:
    n = len(start)
    basis = min(options.pop("ncv"), n)
    try:
        return eigsh(
            LinearOperator((n, n), lambda x: apply(x.ravel()), dtype=float),
            k,
            v0=start,
            ncv=basis,
            maxiter=max(budget // (basis - k), 3),
            **options,
        )
    except ArpackError as error:
        raise NotConverged from error


def _extreme(
    apply: Operator, start: Array, budget: int, highest: bool, clear_of: float = np.inf
) -> float:
    """A missed copy escapes about as often as the tolerance, so that is tight where it is cheap."""
    tolerance, clear_of = (1e-5, np.inf) if len(start) <= QUICK else (3e-4, clear_of)
    if (value := extreme_value(apply, start, tolerance, budget, highest, clear_of)) is None:
        raise NotConverged
    return value


class Lanczos:
    """Needs only products with the matrix, and few of them if the graph is well mixed."""

    def __init__(self, chain: Chain, product: Operator, budget: int) -> None:
        self._chain, self._product, self._budget = chain, product, budget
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

    def __call__(self, k: int, known: Array, start: Array, exact: bool) -> tuple[Array, Array]:
        # ARPACK's tolerance is relative to the eigenvalue, so the shift sets what it means.
        shift, tol = (self._chain.norm, _EXACT) if exact else (self.floor, ROUGH)
        apply = self._operator(known, shift)
        quick = lowest_pairs(apply, start, k, tol) if exact and len(start) > _LARGE else None
        values, vectors = quick or _arpack(
            apply, k, start, self._budget, which="SA", tol=tol, ncv=max(2 * k + 8, 20)
        )
        return values * self._chain.norm - shift, vectors

    def edge(self, known: Array, start: Array, last_known: float) -> float:
        apply, clear_of = self._operator(known, self.floor), last_known / self._chain.norm
        lowest = _extreme(apply, start, self._budget, False, clear_of)
        return lowest * self._chain.norm - self.floor


class ShiftInvert:
    """Needs a factorisation, and then few steps however slow the slow modes are."""

    def __init__(self, chain: Chain) -> None:
        self.floor = self._shift = 1e-14 * chain.norm
        shifted = sparse.diags_array(chain.escape + self._shift) - chain.couplings
        try:
            self._solve = factorise(shifted.T).solve
        except (RuntimeError, MemoryError) as error:
            raise NotConverged from error
        self._norm = chain.norm

    def _operator(self, known: Array) -> Operator:
        return lambda x: self._norm * _without(known, self._solve(_without(known, x)))

    def _decays(self, values: Any) -> Any:
        # A mode 1e16 times faster than the slowest comes out as noise, of either sign.
        return self._norm / np.maximum(values, 1.0) - self._shift

    def __call__(self, k: int, known: Array, start: Array, exact: bool) -> tuple[Array, Array]:
        values, vectors = _arpack(
            self._operator(known),
            k,
            _without(known, start),
            budget=_MOST_SOLVES,
            which="LA",
            tol=_EXACT if exact else ROUGH,
            ncv=2 * k + 8,
        )
        return self._decays(values[::-1]), vectors[:, ::-1]

    def edge(self, known: Array, start: Array, last_known: float) -> float:
        return self._decays(
            _extreme(self._operator(known), _without(known, start), _MOST_SOLVES, True)
        )


def _without(known: Array, x: Array) -> Array:
    """``x`` less its part along the known modes, which a solve would magnify by up to 1e14."""
    along = x @ known
    rest = x - known @ along
    return rest - known @ (rest @ known) if along @ along > rest @ rest else rest


@contextmanager
def search(chain: Chain, name: str, budget: int) -> Iterator[Search]:
    """The named search. Lanczos gives up after about ``budget`` products."""
    if name == "shift-invert":
        yield ShiftInvert(chain)
    else:
        with threaded_product(chain.couplings) as product:
            yield Lanczos(chain, product, budget)
