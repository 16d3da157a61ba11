"""The slowest modes of a chain, by whichever solver suits it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from ..._errors import InputError
from .. import Array, blas_threads
from ..chain import DEEP, NARROW, WIDEST_CHEAP, WIDEST_POSSIBLE, Chain, shape_of
from ._collection import Collection, Modes
from ._elimination import MOST_TO_ELIMINATE, modes_by_elimination
from ._krylov import SHORT_TRY, NotConverged, search
from ._ritz import CERTAIN, ROUND_OFF, column_norms, sharpened, uncertainty

_SMALL = 700
"""Up to this many states, a dense solver takes under a tenth of a second on one thread."""
_INDISTINCT = 1e-8
"""``eigh`` mixes the modes whose eigenvalues are below this share of ``‖L‖``: the root of round-
off."""
_MOST_TO_SHARPEN = 500
"""Sharpening sums over every link for each pair of modes, so their number is bounded."""
_SPARE_MODES = 40
"""About the number of vectors that a Krylov basis holds beyond the wanted modes."""
_LONG_TRY = 20_000
"""Products for Lanczos where a factorisation is costly, or has failed."""
_ONLY_TRY = 100_000
"""Products for Lanczos where the factors would not fit into memory."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The slow end of the spectrum of a :class:`Chain`."""

    laplacian_eigenvalues: Array
    """Of ``L``, ascending from 0. Those with a mode are exact, and the rest have three digits."""
    modes: Array
    """The paper's ``V``: orthonormal eigenvectors, (N, M), with ``s`` first."""
    solver: str
    residual: float
    """Largest ``‖L v - μ v‖`` among the modes, over the bound on ``‖L‖``."""
    uncertainty: float = 0.0
    """A bound on the relative error of the eigenvalues that have a mode. With no detailed balance,
    it is an estimate, from :func:`verified`."""

    def truncated(self, n_modes: int) -> "Spectrum":
        """The same spectrum with only the first ``n_modes`` of its modes."""
        return replace(self, modes=self.modes[:, :n_modes])


def slow_spectrum(
    chain: Chain,
    n_modes: int | Callable[[Array], int],
    n_eigenvalues: int,
    solver: str | None = None,
) -> Spectrum:
    """Find the slowest modes, the stationary one included, and at least one eigenvalue more.

    Parameters
    ----------
    chain : Chain
        A reversible chain.
    n_modes : int or callable
        How many modes, or a function that picks their number from the eigenvalues.
    n_eigenvalues : int
        How many eigenvalues to find. On a huge model with a fixed number of modes, only one
        beyond those is found.
    solver : str, optional
        ``"dense"``, ``"lanczos"`` or ``"shift-invert"``; by default, whichever suits the chain.

    Returns
    -------
    Spectrum
        From the first solver that converges, or from elimination if that is more certain.
    """
    fixed = n_modes if isinstance(n_modes, int) else 0
    n_eigenvalues = min(max(n_eigenvalues, fixed + 1), chain.n_states)
    plan = [(solver, _LONG_TRY)] if solver else _plan(chain, n_eigenvalues)
    may_eliminate = not solver and chain.n_states <= MOST_TO_ELIMINATE
    found, reasons = None, []
    for name, budget in plan:
        large_array = chain.n_states > _SMALL and (
            name == "dense" or not sparse.issparse(chain.couplings)
        )
        try:
            with blas_threads(large_array):
                if name == "dense":
                    found = _dense(chain, n_modes, n_eigenvalues)
                    break
                with search(chain, name, budget) as find:
                    collection = Collection(chain, find, n_modes, n_eigenvalues)
                    found = collection.complete()
                    if found.uncertainty > CERTAIN and (chain.n_states > _SMALL / 2 or solver):
                        with suppress(NotConverged):
                            found = min(found, collection.polished(), key=lambda f: f.uncertainty)
                    break
        except NotConverged as failure:
            reasons.append(f"with {name}, {str(failure) or 'the steps ran out'}")
    if may_eliminate and (found is None or found.uncertainty > CERTAIN):
        with blas_threads(False):
            if everything := modes_by_elimination(chain):
                name, found = "dense", _slowest(chain, *everything, n_modes, n_eigenvalues)
    if found is None:
        raise InputError(
            f"The slow modes of this model of {chain.n_states:,} states were not found: "
            f"{'; '.join(reasons)}. Merge the states that exchange fastest, or use a longer lag."
        )
    modes = np.column_stack([chain.roots, found.modes])
    return Spectrum(np.append(0, found.eigenvalues), modes, name, *map(float, found[2:]))


def decompose(chain: Chain) -> tuple[Array, Array]:
    """All N - 1 eigenvalues of a small chain, ascending, and their modes."""
    eigenvalues, modes = np.linalg.eigh(_lifted(chain))
    eigenvalues, modes = sharpened(chain, eigenvalues[:-1] * chain.norm, modes[:, :-1])
    # A sharpened eigenvalue errs by the square of its mode's error, and must keep ten digits.
    if eigenvalues[0] > ROUND_OFF**2 / 1e-10 * chain.norm:
        return eigenvalues, modes
    return modes_by_elimination(chain) or (eigenvalues, modes)


def _plan(chain: Chain, n_eigenvalues: int) -> list[tuple[str, int]]:
    """Solvers to try in turn, each with the number of products that it is worth."""
    n = chain.n_states
    # Up to this size, a Krylov basis would itself be about as large as the dense matrix.
    if n <= 3 * (n_eigenvalues + _SPARE_MODES) or (n <= _SMALL and not chain.sparse_input):
        return [("dense", 0)]
    last_resort = [] if chain.sparse_input and n > _SMALL else [("dense", 0)]
    if not sparse.issparse(chain.couplings):
        return [("lanczos", n // 4), *last_resort]
    depth, width = shape_of(chain.couplings, chain.tree)
    factorised = [("shift-invert", 0), *last_resort]
    if width > WIDEST_POSSIBLE:
        return [("lanczos", _ONLY_TRY), *last_resort]
    if width > WIDEST_CHEAP:
        return [("lanczos", _LONG_TRY), *factorised]
    if depth > DEEP or width < NARROW:
        return [*factorised, ("lanczos", _LONG_TRY)]
    return [("lanczos", SHORT_TRY), *factorised]


def _lifted(chain: Chain) -> Array:
    """``L / norm``, with the stationary mode lifted out of the way."""
    matrix = chain.dense()
    matrix /= chain.norm or 1.0
    matrix += np.outer(2 * chain.roots, chain.roots)
    return matrix


def _indistinct(eigenvalues: Array) -> Array:
    """Which of these, relative to ``‖L‖``, are all but 0, or very slow and close to the slowest."""
    return eigenvalues < np.clip(2 * eigenvalues[0], _INDISTINCT, 100 * _INDISTINCT)


def _dense(chain: Chain, n_modes: int | Callable[[Array], int], n_eigenvalues: int) -> Modes:
    """From LAPACK, with the slow eigenvalues sharpened and their error bounded."""
    matrix, n_kept = _lifted(chain), n_eigenvalues - 1
    eigenvalues, modes = np.empty(0), np.empty(0)
    if 4 * n_eigenvalues < chain.n_states:
        # The subset driver can fail on a much repeated eigenvalue.
        with suppress(linalg.LinAlgError):
            eigenvalues, modes = linalg.eigh(
                matrix, subset_by_index=(0, n_kept), check_finite=False
            )
    # Modes too slow for eigh to tell apart can be sorted out only if we have them all.
    if len(eigenvalues) <= n_kept or _indistinct(eigenvalues)[-1]:
        eigenvalues, modes = np.linalg.eigh(matrix)
    n_slow = max(n_kept, min(int(_indistinct(eigenvalues).sum()), _MOST_TO_SHARPEN))
    beyond = max(min(eigenvalues[n_slow], 1.0), ROUND_OFF) * chain.norm
    eigenvalues, modes = sharpened(chain, eigenvalues[:n_slow] * chain.norm, modes[:, :n_slow])
    found = _slowest(chain, eigenvalues, modes, n_modes, n_eigenvalues)
    m = found.modes.shape[1]
    return found._replace(
        uncertainty=uncertainty(chain, eigenvalues, modes, m, found.residual, beyond)
    )


def _slowest(
    chain: Chain,
    eigenvalues: Array,
    modes: Array,
    n_modes: int | Callable[[Array], int],
    n_eigenvalues: int,
) -> Modes:
    """As many of these exact eigenvalues and modes as are wanted."""
    eigenvalues = eigenvalues[: n_eigenvalues - 1]
    m = (n_modes if isinstance(n_modes, int) else n_modes(np.append(0, eigenvalues))) - 1
    defect = chain.apply(modes[:, :m]) - modes[:, :m] * eigenvalues[:m]
    return Modes(eigenvalues, modes[:, :m], column_norms(defect / chain.norm).max(), 0.0)
