"""The reversible maximum-likelihood transition matrix, by Newton's method.

With one number ``y`` for each state and ``p_ij = 1 / (1 + exp(y_j - y_i))``, the estimate is
``T_ij = (C_ij + C_ji) p_ij / c_i`` at the minimum of a convex function whose Hessian is a graph
Laplacian. See docs/method.md.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from .. import Array, Matrix, blas_threads, threaded_map
from ..chain import LaplacianSolver, strongest_parents, sum_from_leaves, sum_to_root

TOLERANCE = 1e-6
"""The relative distance of a converged estimate's populations from the optimum, at most."""
_MOST_STEPS = 300
"""Real counts take about ten. A damped step moves a few units, and potentials can span hundreds."""
_MOST_STALLS = 4
"""After this many new trees that do not halve the bound, round-off is what holds it up."""
_FULL_STEP = 1.5
"""A step that moves no link further is taken whole: it descends while ``e^x - 1 - x < x²``."""
_LARGEST_EXPONENT = 600
"""``exp`` overflows at 709, and a count must still multiply the result."""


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


class _Pattern:
    """Where a sparse count matrix has its links: the pairs of states ``i < j`` with a count.

    Samples of the counts share it, and working it out costs as much as several Newton steps.
    """

    def __init__(self, counts: Matrix) -> None:
        self.n, self._counts = counts.shape[0], counts
        # Entries are numbered from 1, and sparse arithmetic then tells where each one goes.
        numbers = np.arange(1.0, counts.nnz + 1) * (counts.data > 0)
        numbered = sparse.csr_array((numbers, counts.indices, counts.indptr), counts.shape)
        self._links = _above_diagonal(numbered) + 1j * _above_diagonal(numbered.T.tocsr())
        self._forward = self._links.data.real.astype(np.intp)
        self._backward = self._links.data.imag.astype(np.intp)
        self.n_later = np.diff(self._links.indptr)
        """The number of links from each state to later ones."""
        self.ends = self._links.indices.astype(np.intp)
        n_links = len(self.ends)
        self._numbered = self.upper(np.arange(1.0, n_links + 1))
        lower = self.upper(self._numbered.data + n_links).T
        diagonal = sparse.diags_array(np.arange(1.0, self.n + 1) + 2 * n_links)
        self._whole = sparse.csr_array(self._numbered + diagonal + lower)
        self._order = self._whole.data.astype(np.intp) - 1

    def fits(self, counts: Matrix) -> bool:
        """Whether these counts are zero and positive in the same places."""
        return (
            np.array_equal(counts.indptr, self._counts.indptr)
            and np.array_equal(counts.indices, self._counts.indices)
            and np.array_equal(counts.data > 0, self._counts.data > 0)
        )

    def both_ways(self, entries: Array) -> tuple[Array, Array]:
        """Of the count matrix's stored entries, ``C_ij`` and ``C_ji`` on each link."""
        padded = np.append(0.0, entries)
        return padded.take(self._forward), padded.take(self._backward)

    def upper(self, values: Array) -> Matrix:
        """The upper triangular matrix with these values on the links."""
        return sparse.csr_array((values, self._links.indices, self._links.indptr), (self.n, self.n))

    def whole(self, forward: Array, backward: Array, diagonal: Array) -> Matrix:
        """The matrix with these values along the links, against them, and on the diagonal."""
        entries = np.concatenate([forward, backward, diagonal]).take(self._order)
        indices, starts = self._whole.indices.copy(), self._whole.indptr.copy()
        matrix = sparse.csr_array((entries, indices, starts), (self.n, self.n))
        matrix.eliminate_zeros()
        return matrix

    def tree(self, parents: Array) -> "_Tree":
        """The spanning tree with these parents."""
        children = np.arange(1, self.n)
        ends = np.minimum(children, parents[1:]), np.maximum(children, parents[1:])
        return _Tree(parents, self._numbered[ends].astype(np.intp) - 1)


class _Tree(NamedTuple):
    """Each state's parent, and the link to it from each state but the root."""

    parents: Array
    links: Array


class _Objective:
    """The convex function of the potentials ``y``, for some counts."""

    def __init__(self, counts: Matrix, pattern: _Pattern) -> None:
        self.pattern = pattern
        # The estimate does not depend on the scale of the counts, and then neither does its path.
        scale = 2.0 ** -np.frexp(counts.data.max())[1]
        self.forward, self.backward = pattern.both_ways(counts.data * scale)
        self.totals = self.forward + self.backward
        self.staying = counts.diagonal() * scale

    def across(self, potentials: Array) -> Array:
        """``y_i - y_j`` on each link."""
        differences = np.repeat(potentials, self.pattern.n_later)
        differences -= potentials.take(self.pattern.ends)
        return differences

    def shares(self, potentials: Array) -> tuple[Array, Array]:
        """``p_ij`` and ``p_ji``, each to full relative precision."""
        odds = self.across(potentials)
        np.exp(odds.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT, out=odds), out=odds)
        back = 1 / (1 + odds)
        odds *= back
        return odds, back

    def derivatives(self, potentials: Array) -> tuple[Array, Matrix]:
        """The gradient, and the Hessian's weight on each link."""
        forth, back = self.shares(potentials)
        flow = self.backward * forth - self.forward * back
        forth *= back
        forth *= self.totals
        # Large flows around a cycle cancel, and their round-off would outweigh a rare crossing.
        # So the leading bits are added up apart, which is exact.
        coarse = self.pattern.n * max(flow.max(), -flow.min())
        leading = (flow + coarse) - coarse
        flow -= leading
        return self._outflow(leading) + self._outflow(flow), self.pattern.upper(forth)

    def _outflow(self, flow: Array) -> Array:
        flows, ones = self.pattern.upper(flow), np.ones(self.pattern.n)
        return flows @ ones - flows.T @ ones

    def balancing(self, tree: _Tree) -> Array:
        """The potentials at which no link of the tree has a net flow; zero if one is one-way."""
        n, forward, backward = self.pattern.n, self.forward[tree.links], self.backward[tree.links]
        if min(forward.min(), backward.min()) == 0:
            return np.zeros(n)
        steps = np.log(forward / backward) * np.sign(tree.parents[1:] - np.arange(1, n))
        return sum_to_root(tree.parents, np.append(0.0, steps))


def _distance(tree: _Tree, gradient: Array, weights: Matrix) -> float:
    """A bound on the range of the exact Newton step, whatever solved for it.

    Route the gradient along a spanning tree. A flow through a link moves no two potentials
    apart by more than that flow over the link's weight.
    """
    flows = np.abs(sum_from_leaves(tree.parents, gradient)[1:])
    return float(np.sum(flows / weights.data[tree.links]))


def _above_diagonal(matrix: Matrix) -> Matrix:
    rows = np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))
    kept = np.flatnonzero((matrix.indices > rows) & (matrix.data > 0))
    starts = np.searchsorted(kept, matrix.indptr).astype(matrix.indptr.dtype)
    return sparse.csr_array((matrix.data[kept], matrix.indices[kept], starts), shape=matrix.shape)


def _canonical(counts: Matrix) -> Matrix:
    """As a sparse matrix of floats, with each entry stored once and in order."""
    counts = sparse.csr_array(counts, dtype=float)
    if not counts.has_canonical_format:
        counts = counts.copy()
        counts.sum_duplicates()
    return counts


def fit_transitions(
    counts: Matrix, start: Array | None = None, tolerance: float = TOLERANCE
) -> TransitionFit:
    """The estimate from strongly connected counts. ``start`` is the potentials of similar ones."""
    counts = _canonical(counts)
    with blas_threads(False):
        return _fit(counts, _Pattern(counts), start, tolerance)


def fit_samples(counts: Matrix, samples: Iterable[Matrix], tolerance: float) -> Iterator[Matrix]:
    """The estimate from each sample of these counts, in order. Large ones go two at a time."""
    counts = _canonical(counts)
    pattern = _Pattern(counts)

    def fitted(sample: Matrix) -> Matrix:
        sample = _canonical(sample)
        own = pattern if pattern.fits(sample) else _Pattern(sample)
        return _fit(sample, own, start, tolerance).matrix

    with blas_threads(False):
        start = _fit(counts, pattern, None, TOLERANCE).potentials
        yield from threaded_map(fitted, samples, counts.nnz)


def _fit(counts: Matrix, pattern: _Pattern, start: Array | None, tolerance: float) -> TransitionFit:
    objective = _Objective(counts, pattern)
    tree = pattern.tree(breadth_first_order(counts, 0)[1])
    if start is None:  # On a tree, and on counts with no noise, this is the optimum itself.
        start = objective.balancing(tree)
        if start.any() and _distance(tree, *objective.derivatives(start)) > tolerance:
            start = np.zeros(pattern.n)
    potentials, distance = _minimise(objective, tree, start, tolerance)
    forth, back = objective.shares(potentials)
    matrix = pattern.whole(objective.totals * forth, objective.totals * back, objective.staying)
    sums = matrix @ np.ones(pattern.n)
    matrix.data /= np.repeat(sums, np.diff(matrix.indptr))
    logs = np.log(sums) - potentials
    populations = np.exp(logs - logs.max())
    return TransitionFit(matrix, populations / populations.sum(), distance, potentials)


def _minimise(
    objective: _Objective, tree: _Tree, potentials: Array, tolerance: float
) -> tuple[Array, float]:
    """The potentials at the minimum, and the bound on their distance from it."""
    solver = LaplacianSolver(objective.pattern.upper(objective.forward), tree.parents)
    length, stalls, distance = 1.0, 0, np.inf
    for _ in range(_MOST_STEPS):
        gradient, weights = objective.derivatives(potentials)
        distance, earlier = _distance(tree, gradient, weights), distance
        if distance > max(tolerance, earlier / 2) and length < TOLERANCE:
            # Round-off on strong links must not be routed through a weak one.
            tree, stalls = objective.pattern.tree(strongest_parents(weights)), stalls + 1
            distance = _distance(tree, gradient, weights)
        if distance <= tolerance or stalls > _MOST_STALLS:
            return potentials, distance
        # An inexact step keeps Newton's quadratic convergence if its error falls with its length.
        step = solver.solve(weights, -gradient, float(np.clip(length / 30, 1e-6, 1e-2)))
        length = float(np.abs(objective.across(step)).max())
        if not np.isfinite(length):
            return potentials, distance
        # A link's curvature changes by at most exp(length), so this step is sure to descend.
        allowed = max(_FULL_STEP, np.log1p(length))
        potentials = potentials + step * (allowed / max(length, allowed))
        potentials -= np.median(potentials)
    return potentials, _distance(tree, *objective.derivatives(potentials))
