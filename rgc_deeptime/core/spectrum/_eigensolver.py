"""The slowest modes of a chain, by whichever solver suits it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from ..._errors import InputError
from .. import Array, blas_threads
from ..chain import Chain, shape_of
from ._krylov import QUICK, ROUGH, NotConverged, Search, search
from ._ritz import rayleigh_ritz, sharpened

_SMALL = 700
_RESIDUAL = 1e-10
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

    def truncated(self, n_modes: int) -> "Spectrum":
        return Spectrum(self.decays, self.modes[:, :n_modes], self.solver, self.residual)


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
    for name, budget in plan:
        large_array = chain.n_states > _SMALL and (
            name == "dense" or not sparse.issparse(chain.couplings)
        )
        try:
            with blas_threads(large_array):
                if name == "dense":
                    decays, modes = _dense(chain, n_decays)
                    m = n_modes if isinstance(n_modes, int) else n_modes(np.append(0, decays))
                    modes = modes[:, : m - 1]
                    residual = _residuals(chain, decays, modes, chain.apply(modes)).max()
                else:
                    with search(chain, name, budget) as find:
                        decays, modes, residual = _iterative(chain, find, n_modes, n_decays)
        except NotConverged:
            continue
        if residual <= 10 * _RESIDUAL:
            return Spectrum(
                np.append(0, decays), np.column_stack([chain.roots, modes]), name, float(residual)
            )
    raise InputError(
        f"The slow modes of this model of {chain.n_states:,} states did not converge (tried: "
        f"{', '.join(name for name, _ in plan)}). Its slow rates are too small beside its fastest "
        "for double precision. Use a longer lag, or merge the states that exchange fastest."
    )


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


def _dense(chain: Chain, n_decays: int) -> tuple[Array, Array]:
    matrix = chain.dense() / chain.norm
    matrix += np.outer(2 * chain.roots, chain.roots)  # lifts the stationary mode out of the way
    n_kept = n_decays - 1
    decays, modes = np.empty(0), np.empty(0)
    if 4 * n_decays < chain.n_states:
        # The subset driver can fail on a much repeated eigenvalue.
        with suppress(linalg.LinAlgError):
            decays, modes = linalg.eigh(matrix, subset_by_index=(0, n_kept - 1), check_finite=False)
    # Modes too slow for eigh to tell apart can be sorted out only if we have them all.
    if len(decays) < n_kept or decays[-1] < _INDISTINCT:
        decays, modes = np.linalg.eigh(matrix)
    n_slow = max(n_kept, min(int(np.sum(decays < _INDISTINCT)), 500))
    decays, modes = sharpened(chain, decays[:n_slow] * chain.norm, modes[:, :n_slow])
    return decays[:n_kept], modes[:, :n_kept]


def _residuals(chain: Chain, decays: Array, modes: Array, images: Array) -> Array:
    defect = (images - modes * decays[: modes.shape[1]]) / chain.norm
    return np.sqrt(np.einsum("ij,ij->j", defect, defect))


def _survey(chain: Chain, find: Search, k: int, rng: np.random.Generator) -> tuple[Array, float]:
    """``k`` rough decays, and the decay up to which they leave out no copy of a repeated one."""
    stationary = chain.roots[:, None]
    rough, modes = find(k, stationary, rng.standard_normal(chain.n_states), False)
    # On a huge model, the check is worth its time only if a missing copy could fake a second gap.
    if chain.n_states > QUICK and np.sum(rough[:-1] < rough[1:] / 2) < 2:
        return rough, np.inf
    known = np.linalg.qr(np.column_stack([stationary, modes]))[0]
    left_out = find(1, np.asfortranarray(known), rng.standard_normal(chain.n_states), False)[0][0]
    return rough, (1 + 10 * ROUGH) * left_out


def _iterative(
    chain: Chain, find: Search, n_modes: int | Callable[[Array], int], n_decays: int
) -> tuple[Array, Array, float]:
    """Collect exact modes until a search from a fresh start finds nothing slower.

    One Krylov space holds one copy of a repeated eigenvalue. The last search, in the complement
    of all that is known, finds any other copy, or else the first discarded decay.
    """
    rng = np.random.default_rng(0)
    known = np.asfortranarray(chain.roots[:, None])
    decays, rough = np.empty(0), np.empty(0)
    basis = images = known[:, :0]
    residual = 0.0

    def wanted() -> int:
        if isinstance(n_modes, int):
            return n_modes - 1
        return n_modes(np.sort(np.concatenate([[0], decays, rough]))[:n_decays]) - 1

    complete_to = np.inf
    if not isinstance(n_modes, int) or (chain.n_states <= QUICK and n_decays > n_modes + 1):
        rough, complete_to = _survey(chain, find, n_decays - 1, rng)
    missing = wanted()
    while known.shape[1] + missing <= n_decays + _SPARE_MODES:
        found, modes = find(missing, known, rng.standard_normal(chain.n_states), True)
        image = chain.apply(modes)
        residuals = _residuals(chain, found, modes, image)
        good = residuals <= _RESIDUAL
        if not good.any():
            break
        residual = max(residual, residuals[good].max())
        for decay in found[good]:
            twins = np.flatnonzero(np.abs(rough - decay) <= 10 * ROUGH * decay + find.floor)
            rough = np.delete(rough, twins[:1])
        if not good.all():
            modes, image = modes[:, good], image[:, good]
        modes = modes - np.outer(chain.roots, chain.roots @ modes)
        basis, images = np.hstack([basis, modes]), np.hstack([images, image])
        decays, modes = rayleigh_ritz(chain, basis, images)
        known = np.asfortranarray(np.column_stack([chain.roots, modes]))
        if not good.all():
            missing = int(np.sum(~good))
            continue
        edge = find.edge(known, rng.standard_normal(chain.n_states), decays[-1])
        is_new = rough.size == 0 or edge < (1 - 10 * ROUGH) * rough[0]
        rough = np.append(edge, rough if is_new else rough[1:])
        m = wanted()
        missing = m - int(np.sum(decays <= edge * (1 + 1e-9)))
        if missing <= 0 and edge > find.floor:
            beyond = np.sort(np.append(decays[m:], np.maximum(rough, decays[m - 1])))
            beyond = beyond[beyond <= max(complete_to, beyond[0])]
            return np.append(decays[:m], beyond)[: n_decays - 1], modes[:, :m], residual
        room = n_decays + _SPARE_MODES - known.shape[1]
        # Modes below the floor must all be found, and there may be many.
        missing = max(missing, min(len(decays), room) if edge <= find.floor else 0, 1)
    raise NotConverged
