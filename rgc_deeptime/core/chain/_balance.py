"""Detailed balance: populations from it, how far a matrix is from it, and restoring it.

``jumps`` is always the off-diagonal part of a transition or rate matrix.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._errors import InputError
from .. import Array, Matrix
from ._graph import strongest_parents, sum_to_root

_EXACT = 1e-10
"""The two directions of a link may differ by this share: round-off adds up along the tree."""
_SMALLEST_POPULATION = 1e-280
"""Doubles end at 1e-308, and a population must still be multiplied by a small rate."""
_CACHED_ROWS = 128
"""A dense matrix is compared with its transpose in bands that fit into the cache."""
_MANY_ENTRIES = 10**6
"""From this size, transposing a sparse matrix takes a noticeable share of a reduction."""


class Imbalance(NamedTuple):
    """The two directions of every link, with the populations that balance the strongest links."""

    populations: Array | None
    """None if links that run both ways do not join all states."""
    sources: Array
    targets: Array
    forward: Array
    backward: Array
    """Equilibrium flux, over the larger population of the link's two ends."""


def _tree_populations(jumps: Matrix, parents: Array) -> Array | None:
    """Populations from ``π_j / π_i = A_ij / A_ji`` along a tree: exact however small they are."""
    if np.any(parents[1:] < 0):
        return None
    children = np.arange(1, len(parents))
    down, up = jumps[parents[1:], children], jumps[children, parents[1:]]
    if np.any(up <= 0):
        return None
    logs = sum_to_root(parents, np.append(0.0, np.log(down) - np.log(up)))
    populations = np.maximum(np.exp(logs - logs.max()), np.finfo(float).tiny)
    return populations / populations.sum()


def require_representable(populations: Array) -> None:
    """Refuse populations whose products would underflow."""
    if populations.min() < _SMALLEST_POPULATION:
        raise InputError(
            f"State {populations.argmin()} has a population below {_SMALLEST_POPULATION:g}, which "
            "double precision cannot work with. Remove the states of highest free energy."
        )


def _is_symmetric(couplings: Matrix) -> bool:
    """Whether every entry equals its mirror image, to round-off of its own size."""
    if not sparse.issparse(couplings):
        for start in range(0, len(couplings), _CACHED_ROWS):
            band = slice(start, start + _CACHED_ROWS)
            rows, columns = couplings[band, start:], couplings[start:, band]
            if not np.all(np.abs(rows - columns.T) <= _EXACT * rows):
                return False
        return True
    if couplings.nnz > _MANY_ENTRIES and couplings.data.min() > 1e-7 * couplings.data.max():
        # No entry is small enough to hide in a product, which costs far less than transposing.
        probe = np.random.default_rng(0).uniform(1, 2, couplings.shape[0])
        if np.allclose(couplings @ probe, couplings.T @ probe, rtol=1e-12, atol=0):
            return True
    mirror = couplings.T.tocsr()
    return (
        np.array_equal(couplings.indptr, mirror.indptr)
        and np.array_equal(couplings.indices, mirror.indices)
        and np.allclose(couplings.data, mirror.data, rtol=_EXACT, atol=0)
    )


def exactly_reversible(jumps: Matrix, tree: Array) -> tuple[Matrix, Array] | None:
    """Couplings and populations, if the chain is connected and reversible to round-off."""
    populations = _tree_populations(jumps, tree)
    if populations is None:
        return None
    couplings = scaled_couplings(jumps, populations)
    return (couplings, populations) if _is_symmetric(couplings) else None


def imbalance(jumps: Matrix) -> Imbalance:
    """Compare both directions of every link.

    The populations balance the spanning tree of the largest entries, so the rounding of a small
    entry shows on its own link and nowhere else.
    """
    jumps = sparse.csr_array(jumps)
    populations = _tree_populations(jumps, strongest_parents(jumps.minimum(jumps.T)))
    sources, targets = sparse.triu(jumps + jumps.T, k=1).nonzero()
    weights = np.ones(jumps.shape[0]) if populations is None else populations
    larger = np.maximum(weights[sources], weights[targets])
    forward = jumps[sources, targets] * (weights[sources] / larger)
    backward = jumps[targets, sources] * (weights[targets] / larger)
    return Imbalance(populations, sources, targets, forward, backward)


def scaled_couplings(jumps: Matrix, populations: Array) -> Matrix:
    """``diag(s) jumps diag(1/s)``, which is symmetric only with detailed balance."""
    roots = np.sqrt(populations)
    if sparse.issparse(jumps):
        couplings = sparse.csr_array(
            (roots[jumps.indices], jumps.indices, jumps.indptr), jumps.shape
        )
        np.divide(jumps.data, couplings.data, out=couplings.data)
        couplings.data *= np.repeat(roots, np.diff(jumps.indptr))
    else:
        couplings = jumps / roots
        couplings *= roots[:, None]
    return couplings


def averaged_couplings(jumps: Matrix, populations: Array) -> Matrix:
    """Couplings of the chain whose flux is the mean of the two directions."""
    roots = np.sqrt(populations)
    scaled = sparse.diags_array(roots) @ jumps @ sparse.diags_array(1 / roots)
    mean = (scaled + scaled.T) / 2
    return sparse.csr_array(mean) if sparse.issparse(mean) else mean


def balance_deviation(jumps: Matrix, populations: Array) -> float:
    """Largest ``|π_i A_ij - π_j A_ji| / max(π_i, π_j)``."""
    flux = sparse.diags_array(populations) @ sparse.csr_array(jumps)
    net = sparse.coo_array(flux - flux.T)
    larger = np.maximum(populations[net.row], populations[net.col])
    return float(np.abs(net.data / larger).max(initial=0))
