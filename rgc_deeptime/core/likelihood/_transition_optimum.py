"""The reversible maximum-likelihood transition matrix, by Newton's method.

With one number ``y`` for each state and ``p_ij = 1 / (1 + exp(y_j - y_i))``, the estimate is
``T_ij = (C_ij + C_ji) p_ij / c_i`` at the minimum of a convex function whose Hessian is a graph
Laplacian. See docs/method.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from .. import Array, Matrix, blas_threads
from ..chain import LaplacianSolver, strongest_parents, sum_from_leaves, sum_to_root

TOLERANCE = 1e-6
"""The relative distance of a converged estimate's populations from the optimum, at most."""
_MOST_STEPS = 300
_MOST_STALLS = 4
_FULL_STEP = 1.5


class TransitionFit(NamedTuple):
    """A sparse transition matrix that is exactly reversible with these populations."""

    matrix: Matrix
    populations: Array
    distance: float
    """A bound on Newton's next step in ``log π``, and so on the distance from the optimum."""
    potentials: Array
    """``y``, from which to start on similar counts."""

    @property
    def converged(self) -> bool:
        return self.distance <= TOLERANCE


class _Links:
    """Each pair of states ``i < j`` with a count either way."""

    def __init__(self, counts: Matrix) -> None:
        self.n = counts.shape[0]
        both = _above_diagonal(counts) + 1j * _above_diagonal(counts.T.tocsr())
        # The estimate does not depend on the scale of the counts, and then neither does its path.
        scale = 2.0 ** -np.frexp(counts.data.max())[1]
        self.forward, self.backward = both.data.real * scale, both.data.imag * scale
        self.staying = counts.diagonal() * scale
        self._starts, self._ends = both.indptr, both.indices
        self._rows = np.repeat(np.arange(self.n, dtype=both.indices.dtype), np.diff(both.indptr))

    def upper(self, values: Array) -> Matrix:
        return sparse.csr_array((values, self._ends, self._starts), shape=(self.n, self.n))

    def across(self, potentials: Array) -> Array:
        """``y_i - y_j``."""
        return potentials[self._rows] - potentials[self._ends]

    def shares(self, potentials: Array) -> tuple[Array, Array]:
        """``p_ij`` and ``p_ji``, each to full relative precision."""
        odds = np.exp(np.clip(self.across(potentials), -600, 600))
        back = 1 / (1 + odds)
        return odds * back, back

    def derivatives(self, potentials: Array) -> tuple[Array, Matrix]:
        """The gradient, and the Hessian's weight on each link."""
        forth, back = self.shares(potentials)
        flow = self.backward * forth - self.forward * back
        forth *= back
        forth *= self.forward + self.backward
        # Large flows around a cycle cancel, and their round-off would outweigh a rare crossing.
        # So the leading bits are added up apart, which is exact.
        coarse = self.n * np.abs(flow).max()
        leading = (flow + coarse) - coarse
        flow -= leading
        return self._outflow(leading) + self._outflow(flow), self.upper(forth)

    def _outflow(self, flow: Array) -> Array:
        return np.bincount(self._rows, flow, self.n) - np.bincount(self._ends, flow, self.n)

    def along(self, tree: Array, values: Matrix) -> Array:
        """The value on the link from each state but the root to its parent."""
        children = np.arange(1, self.n)
        return values[np.minimum(children, tree[1:]), np.maximum(children, tree[1:])]

    def balancing(self, tree: Array) -> Array:
        """The potentials at which no link of the tree has a net flow; zero if one is one-way."""
        forward, backward = (self.along(tree, self.upper(c)) for c in (self.forward, self.backward))
        if min(forward.min(), backward.min()) == 0:
            return np.zeros(self.n)
        steps = np.log(forward / backward) * np.sign(tree[1:] - np.arange(1, self.n))
        return sum_to_root(tree, np.append(0.0, steps))

    def distance(self, tree: Array, gradient: Array, weights: Matrix) -> float:
        """A bound on the range of the exact Newton step, whatever solved for it.

        Route the gradient along a spanning tree. A flow through a link moves no two potentials
        apart by more than that flow over the link's weight.
        """
        flows = np.abs(sum_from_leaves(tree, gradient)[1:])
        return float(np.sum(flows / self.along(tree, weights)))


def _above_diagonal(matrix: Matrix) -> Matrix:
    rows = np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))
    kept = np.flatnonzero((matrix.indices > rows) & (matrix.data > 0))
    starts = np.searchsorted(kept, matrix.indptr).astype(matrix.indptr.dtype)
    return sparse.csr_array((matrix.data[kept], matrix.indices[kept], starts), shape=matrix.shape)


def fit_transitions(
    counts: Matrix, start: Array | None = None, tolerance: float = TOLERANCE
) -> TransitionFit:
    """The estimate from strongly connected counts. ``start`` is the potentials of similar ones."""
    counts = sparse.csr_array(counts, dtype=float)
    links = _Links(counts)
    with blas_threads(False):
        tree = breadth_first_order(counts, 0)[1]
        if start is None:  # On a tree, and on counts with no noise, this is the optimum itself.
            start = links.balancing(tree)
            if start.any() and links.distance(tree, *links.derivatives(start)) > tolerance:
                start = np.zeros(links.n)
        potentials, distance = _minimise(links, tree, start, tolerance)
    forth, back = links.shares(potentials)
    totals = links.forward + links.backward
    matrix = sparse.csr_array(
        links.upper(totals * forth)
        + sparse.diags_array(links.staying)
        + links.upper(totals * back).T
    )
    sums = matrix @ np.ones(links.n)
    matrix.data /= np.repeat(sums, np.diff(matrix.indptr))
    logs = np.log(sums) - potentials
    populations = np.exp(logs - logs.max())
    return TransitionFit(matrix, populations / populations.sum(), distance, potentials)


def _minimise(
    links: _Links, tree: Array, potentials: Array, tolerance: float
) -> tuple[Array, float]:
    solver = LaplacianSolver(links.upper(links.forward), tree)
    length, stalls, distance = 1.0, 0, np.inf
    for _ in range(_MOST_STEPS):
        gradient, weights = links.derivatives(potentials)
        distance, earlier = links.distance(tree, gradient, weights), distance
        if distance > max(tolerance, earlier / 2) and length < TOLERANCE:
            # Round-off on strong links must not be routed through a weak one.
            tree, stalls = strongest_parents(weights), stalls + 1
            distance = links.distance(tree, gradient, weights)
        if distance <= tolerance or stalls > _MOST_STALLS:
            return potentials, distance
        step = solver.solve(weights, -gradient, float(np.clip(length / 30, 1e-6, 1e-2)))
        length = float(np.abs(links.across(step)).max())
        if not np.isfinite(length):
            return potentials, distance
        # A link's curvature changes by at most exp(length), so this step is sure to descend.
        allowed = max(_FULL_STEP, np.log1p(length))
        potentials = potentials + step * (allowed / max(length, allowed))
        potentials -= np.median(potentials)
    return potentials, links.distance(tree, *links.derivatives(potentials))
