"""The slowest modes of a chain, by whichever solver suits it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from ..._errors import InputError
from .. import Array, blas_threads
from ..chain import Chain, shape_of
from ._collection import Collection, Modes
from ._elimination import MOST_TO_ELIMINATE, modes_by_elimination
from ._krylov import NotConverged, search
from ._ritz import CERTAIN, ROUND_OFF, column_norms, sharpened, uncertainty

_SMALL = 700
_INDISTINCT = 1e-8
_SPARE_MODES = 40
_WIDEST_CHEAP, _WIDEST_POSSIBLE = 3000, 15_000


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The slow end of the spectrum of a :class:`Chain`."""

    decays: Array
    """Ascending from 0. Those with a mode are exact, the rest right to about three digits."""
    modes: Array
    """The paper's ``V``: orthonormal eigenvectors, (N, M), with ``s`` first."""
    solver: str
    residual: float
    """Largest ``‖L v - μ v‖`` among the modes, over the bound on ``‖L‖``."""
    uncertainty: float = 0.0
    """A bound on the relative error of the decays that have a mode. With no detailed balance, it is
    an estimate, from :func:`verified`."""

    def truncated(self, n_modes: int) -> "Spectrum":
        return replace(self, modes=self.modes[:, :n_modes])


def slow_spectrum(
    chain: Chain,
    n_modes: int | Callable[[Array], int],
    n_decays: int,
    solver: str | None = None,
) -> Spectrum:
    """Find the slowest modes, the stationary one included, and at least one decay more.

    Parameters
    ----------
    n_modes
        How many modes, or a function that picks their number from the decays.
    n_decays
        How many decays to find. On a huge model with a fixed number of modes, only one beyond
        those is found.
    solver
        ``"dense"``, ``"lanczos"`` or ``"shift-invert"``; by default, whichever suits the chain.
    """
    fixed = n_modes if isinstance(n_modes, int) else 0
    n_decays = min(max(n_decays, fixed + 1), chain.n_states)
    plan = [(solver, 20_000)] if solver else _plan(chain, n_decays)
    may_eliminate = not solver and chain.n_states <= MOST_TO_ELIMINATE
    found, reasons = None, []
    for name, budget in plan:
        large_array = chain.n_states > _SMALL and (
            name == "dense" or not sparse.issparse(chain.couplings)
        )
        try:
            with blas_threads(large_array):
                if name == "dense":
                    found = _dense(chain, n_modes, n_decays)
                    break
                with search(chain, name, budget) as find:
                    collection = Collection(chain, find, n_modes, n_decays)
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
                name, found = "dense", _slowest(chain, *everything, n_modes, n_decays)
    if found is None:
        raise InputError(
            f"The slow modes of this model of {chain.n_states:,} states were not found: "
            f"{'; '.join(reasons)}. Merge the states that exchange fastest, or use a longer lag."
        )
    modes = np.column_stack([chain.roots, found.modes])
    return Spectrum(np.append(0, found.decays), modes, name, *map(float, found[2:]))


def decompose(chain: Chain) -> tuple[Array, Array]:
    """All N - 1 decays of a small chain, ascending, and their modes."""
    decays, modes = np.linalg.eigh(_lifted(chain))
    decays, modes = sharpened(chain, decays[:-1] * chain.norm, modes[:, :-1])
    if decays[0] > ROUND_OFF**2 / 1e-10 * chain.norm:
        return decays, modes
    return modes_by_elimination(chain) or (decays, modes)


def _plan(chain: Chain, n_decays: int) -> list[tuple[str, int]]:
    """Solvers to try in turn, each with the number of products that it is worth."""
    n = chain.n_states
    # Up to this size, a Krylov basis would itself be about as large as the dense matrix.
    if n <= 3 * (n_decays + _SPARE_MODES) or (n <= _SMALL and not chain.sparse_input):
        return [("dense", 0)]
    last_resort = [] if chain.sparse_input and n > _SMALL else [("dense", 0)]
    if not sparse.issparse(chain.couplings):
        return [("lanczos", n // 4), *last_resort]
    depth, width = shape_of(chain.couplings, chain.tree)
    factorised = [("shift-invert", 0), *last_resort]
    if width > _WIDEST_POSSIBLE:
        return [("lanczos", 100_000), *last_resort]
    if width > _WIDEST_CHEAP:
        return [("lanczos", 20_000), *factorised]
    if depth > 40 or width < 100:
        return [*factorised, ("lanczos", 20_000)]
    return [("lanczos", 1000), *factorised]


def _lifted(chain: Chain) -> Array:
    """``L / norm``, with the stationary mode lifted out of the way."""
    matrix = chain.dense()
    matrix /= chain.norm or 1.0
    matrix += np.outer(2 * chain.roots, chain.roots)
    return matrix


def _indistinct(decays: Array) -> Array:
    """Which of these, relative to ``‖L‖``, are all but 0, or very slow and close to the slowest."""
    return decays < np.clip(2 * decays[0], _INDISTINCT, 100 * _INDISTINCT)


def _dense(chain: Chain, n_modes: int | Callable[[Array], int], n_decays: int) -> Modes:
    matrix, n_kept = _lifted(chain), n_decays - 1
    decays, modes = np.empty(0), np.empty(0)
    if 4 * n_decays < chain.n_states:
        # The subset driver can fail on a much repeated eigenvalue.
        with suppress(linalg.LinAlgError):
            decays, modes = linalg.eigh(matrix, subset_by_index=(0, n_kept), check_finite=False)
    # Modes too slow for eigh to tell apart can be sorted out only if we have them all.
    if len(decays) <= n_kept or _indistinct(decays)[-1]:
        decays, modes = np.linalg.eigh(matrix)
    n_slow = max(n_kept, min(int(_indistinct(decays).sum()), 500))
    beyond = max(min(decays[n_slow], 1.0), ROUND_OFF) * chain.norm
    decays, modes = sharpened(chain, decays[:n_slow] * chain.norm, modes[:, :n_slow])
    found = _slowest(chain, decays, modes, n_modes, n_decays)
    m = found.modes.shape[1]
    return found._replace(uncertainty=uncertainty(chain, decays, modes, m, found.residual, beyond))


def _slowest(
    chain: Chain, decays: Array, modes: Array, n_modes: int | Callable[[Array], int], n_decays: int
) -> Modes:
    """As many of these exact decays and modes as are wanted."""
    decays = decays[: n_decays - 1]
    m = (n_modes if isinstance(n_modes, int) else n_modes(np.append(0, decays))) - 1
    defect = chain.apply(modes[:, :m]) - modes[:, :m] * decays[:m]
    return Modes(decays, modes[:, :m], column_norms(defect / chain.norm).max(), 0.0)
