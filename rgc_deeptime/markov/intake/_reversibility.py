"""From a valid matrix to a connected chain: accept its balance, repair it or refuse it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._errors import InputError
from ...core import Array, Matrix
from ...core.chain import (
    Chain,
    averaged_couplings,
    balance_deviation,
    breadth_first_parents,
    exactly_reversible,
    imbalance,
    require_representable,
    scaled_couplings,
    steady_state,
)
from ._valid_matrix import checked_jumps, decimal_step, square_matrix

# Entries that were printed with five significant digits can be off by this share.
_RELATIVE_ROUNDING = 1e-4
# Rounding limits the populations anyway, so a larger model is spared the solve for them.
_MOST_TO_SOLVE = 3000
_NEGLIGIBLE = 1e-5
"""A net flux of this share of a link's flux moves an eigenvalue by about its square."""
ELUSIVE = (
    "The steady state of this model cannot be computed in double precision: its slowest rates are "
    "too small beside its fastest. Use a longer lag, or merge the states that exchange fastest."
)


class Deviations(NamedTuple):
    """How far the input was from a valid, reversible matrix, in the units of its entries."""

    row_sum: float
    detailed_balance: float
    """Largest ``|π_i A_ij - π_j A_ji| / max(π_i, π_j)``."""


def checked_chain(
    data: object, discrete: bool, symmetrize: bool = False, reversible: bool = True
) -> tuple[Chain, Deviations]:
    """The chain of a transition or rate matrix.

    If it is to be ``reversible``, rounding is repaired, and more only if asked. If not, it is taken
    as it is, and may still turn out reversible.
    """
    jumps, sparse_input, row_sum = checked_jumps(data, discrete)
    tree = breadth_first_parents(jumps)
    if exact := exactly_reversible(jumps, tree):
        (couplings, populations), deviation = exact, 0.0
    else:
        _require_connected(jumps)
        if reversible:
            step = decimal_step(square_matrix(data, "matrix"))
            populations = _populations(jumps, step, discrete, symmetrize)
        else:
            steady = steady_state(jumps, tree)
            balanced = _balanced(jumps, steady and steady.populations, discrete)
            if balanced is None:
                if steady is None:
                    raise InputError(ELUSIVE)
                populations, factors = steady
                require_representable(populations)
                couplings = scaled_couplings(jumps, populations)
                chain = Chain(couplings, populations, discrete, sparse_input, tree, False, factors)
                return chain, Deviations(row_sum, 0.0)
            populations = balanced
        couplings = averaged_couplings(jumps, populations)
        deviation = balance_deviation(jumps, populations)
    require_representable(populations)
    chain = Chain(couplings, populations, discrete, sparse_input, tree)
    return chain, Deviations(row_sum, deviation)


def true_or_false(value: object, name: str) -> bool:
    """Return the argument ``name`` as a bool. The text "False" would pass for true."""
    if not isinstance(value, bool | int | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _require_connected(jumps: Matrix) -> None:
    n_components, component = connected_components(sparse.csr_array(jumps), connection="strong")
    if n_components == 1:
        return
    sizes = np.sort(np.bincount(component))[::-1]
    listed = ", ".join(map(str, sizes[:20])) + (", ..." if n_components > 20 else "")
    traps = np.flatnonzero(jumps.sum(axis=1) == 0)
    raise InputError(
        f"The model is disconnected: it has {n_components} components, of sizes {listed}."
        f"{f' State {traps[0]} is absorbing.' if traps.size else ''} Keep one component: in "
        "deeptime, call submodel_largest() on the counts before you estimate."
    )


def _balanced(jumps: Matrix, steady: Array | None, discrete: bool) -> Array | None:
    """The populations, if the net fluxes are too small to move an eigenvalue; else None."""
    escape = jumps @ np.ones(jumps.shape[0])
    noise = 1e-14 * (1.0 if discrete else float(escape.max()))
    if steady is not None:  # a quick look
        probe = np.random.default_rng(0).random(len(steady))
        net = np.abs(steady * (jumps @ probe) - (steady * probe) @ jumps).sum()
        if net > 2 * _NEGLIGIBLE * (steady @ escape) + 2 * len(steady) * noise:
            return None
    links = imbalance(jumps)
    allowed = _NEGLIGIBLE * (links.forward + links.backward) + noise
    if links.populations is None or np.any(np.abs(links.forward - links.backward) > allowed):
        return None
    if steady is None or np.allclose(links.populations, steady, rtol=1e-10, atol=0):
        return links.populations
    return steady if np.allclose(links.populations, steady, rtol=1e-3, atol=0) else None


def _populations(jumps: Matrix, step: float, discrete: bool, symmetrize: bool) -> Array:
    """The populations to balance the flux with, if the imbalance is rounding or is permitted."""
    links = imbalance(jumps)
    if links.populations is not None:
        require_representable(links.populations)
    n = jumps.shape[0]
    scale = 1.0 if discrete else float(jumps.sum(axis=1).max())
    gaps, totals = np.abs(links.forward - links.backward), links.forward + links.backward
    excess = gaps - _RELATIVE_ROUNDING * totals
    # Fixed decimals cost a small entry all its digits, and errors add up around a cycle.
    allowed = min(step * (2 + np.sqrt(n)), 1e-4 * scale) + 1e-14 * scale
    if links.populations is not None and excess.max() <= 1e-14 * scale:
        return links.populations
    rounded = links.populations is not None and excess.max() <= allowed
    if not rounded and not symmetrize:
        if links.populations is None:
            excess = np.where(links.forward * links.backward == 0, gaps, 0)
        worst = excess.argmax()
        raise InputError(
            f"The model violates detailed balance by {gaps[worst]:.3g}: the flux between states "
            f"{links.sources[worst]} and {links.targets[worst]} is {links.forward[worst]:.3g} one "
            f"way and {links.backward[worst]:.3g} the other, per unit of population. Give RGC "
            "reversible=False (--nonreversible) to reduce it as it is. Or estimate it reversibly, "
            "or give symmetrize=True (--symmetrize) to average the two directions, which changes "
            "the kinetics."
        )
    solved = None if rounded and n > _MOST_TO_SOLVE else steady_state(jumps)
    if solved is not None:
        return solved.populations
    if rounded and links.populations is not None:
        return links.populations
    raise InputError(
        "The stationary distribution of this model cannot be computed in double precision, so it "
        "cannot be symmetrized. Estimate the model reversibly (reversible=True)."
    )
