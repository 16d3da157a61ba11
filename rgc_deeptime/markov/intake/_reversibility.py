"""From a valid matrix to a connected, reversible chain: accept it, repair it or refuse it."""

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
    stationary_distribution,
)
from ._valid_matrix import checked_jumps, decimal_step, square_matrix

_RELATIVE_ROUNDING = 1e-4
_MOST_TO_SOLVE = 3000


class Deviations(NamedTuple):
    """How far the input was from a valid, reversible matrix, in the units of its entries."""

    row_sum: float
    detailed_balance: float
    """Largest ``|π_i A_ij - π_j A_ji| / max(π_i, π_j)``."""


def reversible_chain(data: object, discrete: bool, symmetrize: bool) -> tuple[Chain, Deviations]:
    """The chain of a transition or rate matrix. Rounding is repaired; more only if asked."""
    jumps, sparse_input, row_sum = checked_jumps(data, discrete)
    tree = breadth_first_parents(jumps)
    if exact := exactly_reversible(jumps, tree):
        (couplings, populations), deviation = exact, 0.0
    else:
        _require_connected(jumps)
        step = decimal_step(square_matrix(data, "matrix"))
        populations = _populations(jumps, step, discrete, symmetrize)
        couplings = averaged_couplings(jumps, populations)
        deviation = balance_deviation(jumps, populations)
    require_representable(populations)
    chain = Chain(couplings, populations, discrete, sparse_input, tree)
    return chain, Deviations(row_sum, deviation)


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
            f"way and {links.backward[worst]:.3g} the other, per unit of population. Estimate the "
            "model reversibly (reversible=True), or pass symmetrize=True (--symmetrize) to average "
            "the two directions, which changes the kinetics."
        )
    solved = None if rounded and n > _MOST_TO_SOLVE else stationary_distribution(jumps)
    if solved is not None:
        return solved
    if rounded and links.populations is not None:
        return links.populations
    raise InputError(
        "The stationary distribution of this model cannot be computed in double precision, so it "
        "cannot be symmetrized. Estimate the model reversibly (reversible=True)."
    )
