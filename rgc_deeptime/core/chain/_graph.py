"""The states as a graph: spanning trees, sums along them, and the cost of a factorisation."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from .. import Array, Matrix

WIDEST_CHEAP = 3000
"""Up to this :class:`Shape` width, the dense block of a factorisation takes only seconds."""
WIDEST_POSSIBLE = 15_000
"""At this width, that block alone takes 1.8 GB."""
DEEP = 40
"""A graph of more levels is like a lattice, on which iterations take hundreds of products."""
NARROW = 100
"""Below this width, a factorisation costs no more than a few products."""
PIVOT_EXCESS = 1e-15
"""This share more on the diagonal keeps a pivot positive where a weak link is lost in round-off."""


def breadth_first_parents(links: Matrix) -> Array:
    """Each state's parent in a breadth-first tree from state 0; negative if it has none."""
    if sparse.issparse(links):
        return csgraph.breadth_first_order(links, 0, directed=True)[1]
    parents = np.full(len(links), -1)
    frontier, unseen = np.array([0]), np.arange(1, len(links))
    while frontier.size and unseen.size:
        block = links[np.ix_(frontier, unseen)]
        reached = block.max(axis=0) > 0
        parents[unseen[reached]] = frontier[block.argmax(axis=0)[reached]]
        frontier, unseen = unseen[reached], unseen[~reached]
    return parents


def strongest_parents(links: Matrix) -> Array:
    """The same, in the spanning tree of the largest of these symmetric, non-negative links."""
    lengths = sparse.csr_array(sparse.triu(links, k=1))
    lengths.eliminate_zeros()
    lengths.data = 1 + np.log(lengths.data.max(initial=1)) - np.log(lengths.data)
    return csgraph.breadth_first_order(csgraph.minimum_spanning_tree(lengths), 0, directed=False)[1]


def largest_component(links: Matrix) -> Array:
    """The most states that all reach each other; among equals, those with the most weight."""
    links = sparse.csr_array(links)
    component = csgraph.connected_components(links > 0, connection="strong")[1]
    sizes, weights = np.bincount(component), np.bincount(component, links.sum(axis=1))
    return np.flatnonzero(component == np.lexsort((weights, sizes))[-1])


def sum_to_root(parents: Array, steps: Array) -> Array:
    """Add up ``steps`` from each state to its root, whose step is 0, by pointer doubling."""
    above = np.where(parents < 0, np.arange(len(parents)), parents)
    total = steps
    while not np.array_equal(higher := above[above], above):
        total, above = total + total[above], higher
    return total


def sum_from_leaves(parents: Array, values: Array) -> Array:
    """Add up ``values`` over each state and all below it, by pointer doubling."""
    n = len(parents)
    above, total = np.append(np.where(parents < 0, n, parents), n), np.append(values, 0)
    while above.min() < n:
        total, above = total + np.bincount(above, total, n + 1), above[above]
    return total[:n]


class Shape(NamedTuple):
    """What a breadth-first search tells of the cost of solving on a graph."""

    depth: int
    """Lanczos needs several products for each level."""
    width: int
    """A factorisation fills in a dense block about as wide as the widest level."""


def shape_of(links: Matrix, tree: Array | None = None, n_links: int | None = None) -> Shape:
    """The :class:`Shape` of a connected sparse graph, whose breadth-first tree may be known."""
    parents = breadth_first_parents(links) if tree is None else tree
    levels = np.bincount(sum_to_root(parents, (parents >= 0).astype(np.intp)))
    n_cycles = (n_links or links.nnz // 2) - links.shape[0] + 1
    return Shape(len(levels), min(int(levels.max()), n_cycles))


def factorise(matrix: Matrix) -> Any:
    """Sparse LU of a diagonally dominant matrix, with no pivoting to spoil its ordering."""
    return splu(
        sparse.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
