"""Crisp sets of microstates, as close as we can find to the paper's projector.

Maximising ``‖VᵀE‖²`` over partitions is k-means on the rows of ``V / s``, weighted by ``π``.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .. import Array

_SAMPLE = 10_000
"""A large model is searched on this many points, which place the centres to about 1%."""
_GAIN = 1e-10
"""A smaller gain in the score is round-off, and following it could go on for ever."""
_TRIALS_PER_ROUND = 12
"""Moves are tried in the order of their promise, so later ones seldom succeed."""
_MOST_TRIALS = 60
"""Each trial costs up to ten of Lloyd's steps. This bounds the search on a model with no gap."""
_RUNNERS_UP = 3
"""Each runner-up costs a whole fit of the reduced chain."""
_MOST_SWEEPS = 20
"""Each sweep of single moves gains less than the last, and costs a run of Lloyd's iteration."""


def pivots(vectors: Array) -> Array:
    """The M most independent rows of an (N, M) array, by column-pivoted QR.

    The idea is that of Damle, Minden and Ying, doi:10.1093/imaiai/iay008.
    """
    return linalg.qr(vectors.T, mode="r", pivoting=True, check_finite=False)[1][: vectors.shape[1]]


def polar(matrix: Array) -> Array:
    """The orthogonal matrix nearest to a square one."""
    left, _, right = linalg.svd(matrix, lapack_driver="gesvd")
    return left @ right


def indicator(assignments: Array, weights: Array, n_sets: int) -> sparse.csc_array:
    """(M, N), with each state's weight in the row of its set."""
    n = len(assignments)
    return sparse.csc_array((weights, assignments, np.arange(n + 1)), shape=(n_sets, n))


class _Sets(NamedTuple):
    """A partition, with each set's total weight and its centre."""

    assignments: Array
    masses: Array
    centres: Array

    @property
    def score(self) -> float:
        """``‖VᵀE‖²``, at most M."""
        return float(self.masses @ np.einsum("ij,ij->i", self.centres, self.centres))


class _Cloud:
    """Weighted points, and the moves that improve a partition of them."""

    def __init__(self, points: Array, weights: Array) -> None:
        self.points, self.weights = np.ascontiguousarray(points), weights
        self.n_sets = points.shape[1]
        self._squares = np.einsum("ij,ij->i", points, points)
        self.met: dict[float, Array] = {}
        """Where Lloyd's iteration has ended so far, by score."""

    def sets(self, assignments: Array) -> _Sets:
        """The weights and centres of these sets."""
        masses = np.bincount(assignments, self.weights, self.n_sets)
        if len(assignments) > 1000:
            sums = indicator(assignments, self.weights, self.n_sets) @ self.points
        else:  # building a sparse matrix would take longer than the product
            sums = (self.weights * (np.arange(self.n_sets)[:, None] == assignments)) @ self.points
        return _Sets(assignments, masses, sums / masses[:, None])

    def offsets(self, centres: Array) -> Array:
        """Squared distances to the centres, less each point's own square, (N, M)."""
        offsets = self.points @ (-2 * centres.T)
        offsets += np.einsum("ij,ij->i", centres, centres)
        return offsets

    def nearest(self, centres: Array) -> Array:
        """Each point's nearest centre. A centre left alone takes the worst-placed point."""
        offsets = self.offsets(centres)
        assignments = offsets.argmin(axis=1)
        for empty in np.flatnonzero(np.bincount(assignments, minlength=self.n_sets) == 0):
            cost = self.weights * (offsets.min(axis=1) + self._squares)
            cost[np.bincount(assignments)[assignments] < 2] = -np.inf
            assignments[cost.argmax()] = empty
        return assignments

    def lloyd(self, assignments: Array, steps: int = 50) -> _Sets:
        """Give each point to its nearest centre and move the centres, until nothing changes."""
        sets = self.sets(assignments)
        for _ in range(steps):
            moved = self.nearest(sets.centres)
            if np.array_equal(moved, sets.assignments):
                break
            sets = self.sets(moved)
        self.met.setdefault(round(sets.score, 8), sets.assignments)
        return sets

    def hartigan(self, sets: _Sets) -> _Sets:
        """Move single states where that pays once the centres have followed them."""
        rows, own = np.arange(len(self.weights)), self.weights[:, None]
        for _ in range(_MOST_SWEEPS):
            distances = self.offsets(sets.centres) + self._squares[:, None]
            home = sets.masses[sets.assignments]
            rest = home - self.weights
            relief = distances[rows, sets.assignments] * home / np.maximum(rest, 1e-9 * home)
            gains = own * (relief[:, None] - distances * (sets.masses / (sets.masses + own)))
            gains[rows, sets.assignments] = gains[rest <= 1e-9 * home] = 0
            targets = gains.argmax(axis=1)
            gain = gains[rows, targets]
            moved, touched = sets.assignments.copy(), set[int]()
            movers = np.flatnonzero(gain > _GAIN)
            for state in movers[np.argsort(-gain[movers])]:
                pair = {moved[state], targets[state]}
                if not pair & touched:
                    moved[state] = targets[state]
                    touched |= pair
            if not touched or (better := self.lloyd(moved)).score <= sets.score + _GAIN:
                break
            sets = better
        return sets

    def _best_split(self, sets: _Sets, index: int) -> tuple[float, Array]:
        """The gain from cutting a set across its longest axis, and the states on the far side."""
        members = np.flatnonzero(sets.assignments == index)
        if len(members) < 2:
            return -np.inf, members
        weights, spread = self.weights[members], self.points[members] - sets.centres[index]
        axis = np.linalg.eigh(spread.T @ (weights[:, None] * spread))[1][:, -1]
        order = np.argsort(spread @ axis)
        weights, pull = weights[order], (weights[:, None] * spread)[order]
        gains = np.zeros(len(members) - 1)
        for side in (slice(None), slice(None, None, -1)):
            sums = np.cumsum(pull[side], axis=0)[:-1]
            gains += (np.einsum("ij,ij->i", sums, sums) / np.cumsum(weights[side])[:-1])[side]
        cut = int(gains.argmax())
        return float(gains[cut]), members[order[cut + 1 :]]

    def rearrangements(self, sets: _Sets) -> Iterator[Array]:
        """Partitions with one set split and two others merged, the most promising first."""
        gains, halves = zip(*(self._best_split(sets, i) for i in range(self.n_sets)), strict=True)
        first, second = np.triu_indices(self.n_sets, 1)
        apart = np.sum((sets.centres[first] - sets.centres[second]) ** 2, axis=1)
        costs = apart / (1 / sets.masses[first] + 1 / sets.masses[second])
        # A set's cheapest merge only: a rare set merges with any other at much the same cost.
        lighter = np.where(sets.masses[first] < sets.masses[second], first, second)
        by_cost = np.argsort(costs)
        merges = by_cost[np.unique(lighter[by_cost], return_index=True)[1]]
        moves = [
            (costs[merge] - gains[split], merge, split)
            for merge in merges
            for split in range(self.n_sets)
            if split != lighter[merge] and np.isfinite(gains[split])
        ]
        for _, merge, split in sorted(moves)[:_TRIALS_PER_ROUND]:
            moved, freed = sets.assignments.copy(), lighter[merge]
            moved[moved == freed] = first[merge] + second[merge] - freed
            moved[halves[split]] = freed
            yield moved

    def search(self) -> _Sets:
        """Lloyd's iteration from two seeds, then split-and-merge moves out of its local optima."""
        modes = self.points * np.sqrt(self.weights)[:, None]
        seeded = []
        for rows in (pivots(modes), pivots(self.points)):
            assignments = (modes @ polar(modes[rows].T)).argmax(axis=1)
            assignments[rows] = np.arange(self.n_sets)
            seeded.append(self.hartigan(self.lloyd(assignments)))
        best = seeded[1] if seeded[1].score > seeded[0].score + _GAIN else seeded[0]
        trials = 0
        # A misplaced set costs about 1, so with less than this to gain there is none.
        while trials < _MOST_TRIALS and self.n_sets - best.score > 0.05:
            for moved in self.rearrangements(best):
                trials += 1
                if (trial := self.lloyd(moved, steps=10)).score > best.score + _GAIN:
                    best = self.hartigan(self.lloyd(trial.assignments))
                    break
            else:
                break
        return best

    def thinned(self) -> "_Cloud":
        """About ``_SAMPLE`` points, drawn by leverage so that a rare set keeps its share."""
        leverage = self.weights * self._squares
        order = np.argsort(self.points[:, 1], kind="stable")
        reach = np.cumsum(leverage[order])
        step = reach[-1] / _SAMPLE
        drawn = order[np.searchsorted(reach, (np.arange(_SAMPLE) + 0.5) * step)]
        chosen, counts = np.unique(drawn, return_counts=True)
        return _Cloud(self.points[chosen], counts * step / self._squares[chosen])


def best_partitions(points: Array, populations: Array) -> list[Array]:
    """That of :func:`find_partition`, then a few runners-up unless the model is large."""
    cloud = _Cloud(points, populations)
    if len(points) > 2 * _SAMPLE:
        return [cloud.lloyd(cloud.nearest(cloud.thinned().search().centres), steps=8).assignments]
    best = cloud.search()
    lower = sorted((score for score in cloud.met if score < best.score - 1e-7), reverse=True)
    return [best.assignments, *(cloud.met[score] for score in lower[:_RUNNERS_UP])]


def find_partition(points: Array, populations: Array) -> Array:
    """The set of each microstate, from the embedding ``V / s`` of shape (N, M). None is empty."""
    return best_partitions(points, populations)[0]


def resized(
    points: Array, populations: Array, assignments: Array, index: int, allowance: float
) -> Iterator[Array]:
    """The partition with one set shrunk, and with it grown, for at most this loss in ``‖VᵀE‖²``."""
    cloud, rows = _Cloud(points, populations), np.arange(len(points))
    offsets = cloud.offsets(cloud.sets(assignments).centres)
    inside = assignments == index
    others = np.where(np.arange(cloud.n_sets) == index, np.inf, offsets).argmin(axis=1)
    targets = np.where(inside, others, index)
    margins = offsets[rows, targets] - offsets[rows, assignments]
    for side in (rows[inside], rows[~inside]):
        side = side[np.argsort(margins[side], kind="stable")]
        movers = side[np.cumsum((populations * margins)[side]) <= max(allowance, 0)]
        moved = assignments.copy()
        moved[movers] = targets[movers]
        if movers.size and len(np.unique(moved)) == cloud.n_sets:
            yield moved


def by_falling_population(assignments: Array, populations: Array) -> Array:
    """The order of the sets. Equal populations go by the sets' first states."""
    firsts = np.full(len(populations), len(assignments))
    np.minimum.at(firsts, assignments, np.arange(len(assignments)))
    order = np.argsort(-populations)
    drops = -np.diff(np.log(populations[order])) > 1e-10
    return order[np.lexsort((firsts[order], np.append(0, np.cumsum(drops))))]


def renumbered(assignments: Array, populations: Array) -> Array:
    """The same sets, numbered by falling population. ``populations`` are the microstates'."""
    order = by_falling_population(assignments, np.bincount(assignments, populations))
    return np.argsort(order)[assignments]
