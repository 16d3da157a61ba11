"""Two ways to drive ARPACK toward the slowest modes: Lanczos and shift-invert."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ._chain import Chain
from ._graph import factorise
from ._threads import threaded_product
from ._types import Array

ROUGH = 3e-3
"""Relative residual that leaves a decay right to about three digits."""


class NotConverged(Exception):
    """This solver cannot do it; the next one may."""


class Search(Protocol):
    """Finds the ``k`` slowest modes orthogonal to the columns of ``known``."""

    name: str
    floor: float
    """Decays below this are not told apart unless all of them are found."""

    def __call__(self, k: int, known: Array, start: Array, exact: bool) -> tuple[Array, Array]: ...


def _arpack(
    apply: Callable[[Array], Array], k: int, start: Array, budget: int, **options: Any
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


class Lanczos:
    """Needs only products with the matrix, and few of them if the graph is well mixed."""

    name = "lanczos"

    def __init__(self, chain: Chain, product: Callable[[Array], Array], budget: int) -> None:
        self._chain, self._product, self._budget = chain, product, budget
        self.floor = 1e-5 * chain.norm

    def __call__(self, k: int, known: Array, start: Array, exact: bool) -> tuple[Array, Array]:
        norm = self._chain.norm
        # ARPACK's tolerance is relative to the eigenvalue, so the shift sets what it means.
        shift = norm if exact else self.floor
        diagonal = self._chain.escape + shift

        def apply(x: Array) -> Array:
            return (diagonal * x - self._product(x) + known @ (norm * (x @ known))) / norm

        tol = 1e-13 if exact else ROUGH
        values, vectors = _arpack(
            apply, k, start, self._budget, which="SA", tol=tol, ncv=max(2 * k + 8, 20)
        )
        return values * norm - shift, vectors


class ShiftInvert:
    """Needs a factorisation, and then few steps however slow the slow modes are."""

    name = "shift-invert"

    def __init__(self, chain: Chain) -> None:
        self.floor = self._shift = 1e-14 * chain.norm
        shifted = sparse.diags_array(chain.escape + self._shift) - chain.couplings
        try:
            self._solve = factorise(shifted.T).solve
        except (RuntimeError, MemoryError) as error:
            raise NotConverged from error
        self._norm = chain.norm

    def __call__(self, k: int, known: Array, start: Array, exact: bool) -> tuple[Array, Array]:
        def project(x: Array) -> Array:
            # Twice: the solve magnifies what is left along a known mode by up to 1e14.
            x = x - known @ (x @ known)
            return x - known @ (x @ known)

        values, vectors = _arpack(
            lambda x: self._norm * project(self._solve(project(x))),
            k,
            project(start),
            budget=2000,
            which="LA",
            tol=1e-11 if exact else ROUGH,
            ncv=2 * k + 8,
        )
        # A mode 1e16 times faster than the slowest comes out as noise, of either sign.
        return self._norm / np.maximum(values[::-1], 1.0) - self._shift, vectors[:, ::-1]


@contextmanager
def search(chain: Chain, name: str, budget: int) -> Iterator[Search]:
    """The named search. Lanczos gives up after about ``budget`` products."""
    if name == ShiftInvert.name:
        yield ShiftInvert(chain)
    else:
        with threaded_product(chain.couplings) as product:
            yield Lanczos(chain, product, budget)
