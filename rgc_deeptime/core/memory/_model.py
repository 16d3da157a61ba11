"""The macrostate model with a ladder's rates, modes and populations, and samples of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .. import Array
from ..chain import Chain
from ..reduction import (
    as_memberships,
    by_falling_population,
    chain_with_modes,
    find_partition,
    indicator,
    polar,
)
from ._ladder import Ladder
from ._plateau import Process
from ._rung import N_BLOCKS, Rates, Rung, block_pairs, standard_errors

# Noise can make a corrected population negative. It keeps this share of the uncorrected one.
_LEAST_SHARE = 0.01
# Modes that are this nearly dependent span too few directions for their sets.
_DEPENDENT = 1e-8
# A sample departs from the estimate by at most this much in a logarithm: a factor of 150.
_WIDEST = 5


@dataclass(frozen=True, eq=False)
class Correction:
    """M macrostates on N microstates, which are the ``states`` among those of the ladder."""

    ladder: Ladder
    states: Array
    mode_rung: Rung
    estimate: Rates
    """That rung's, of which the first M - 1 modes are kept."""
    micro_populations: Array
    points: Array
    """The constant and the slow modes, orthonormal under the populations, (N, M)."""
    assignments: Array

    @property
    def n_macrostates(self) -> int:
        return self.points.shape[1]

    @property
    def processes(self) -> list[Process]:
        return self.ladder.processes[: self.n_macrostates - 1]

    @cached_property
    def populations(self) -> Array:
        return np.bincount(self.assignments, self.micro_populations)

    @cached_property
    def _set_means(self) -> sparse.csc_array:
        weights = self.micro_populations / self.populations[self.assignments]
        return indicator(self.assignments, weights, self.n_macrostates)

    @cached_property
    def _mode_means(self) -> Array:
        """The mean of each mode in each set, (M, M)."""
        return self._set_means @ self.points

    def crispness(self) -> float:
        """``‖VᵀE‖² / M``."""
        overlaps = self.populations @ self._mode_means**2
        return min(float(overlaps.sum()) / self.n_macrostates, 1.0)

    def chain(self) -> tuple[Chain, str]:
        """The valid rate matrix, and what it was fitted from."""
        rates = np.array([process.rate for process in self.processes])
        modes = _nearest_modes(self._mode_means[:, 1:], self.populations)
        return chain_with_modes(self.populations, rates, modes)

    def truncation_and_memberships(self) -> tuple[Array, Array]:
        """The paper's ``G``, (M, N), and the soft sets, (N, M)."""
        modes = _nearest_modes(self._mode_means[:, 1:], self.populations)
        rotation = np.vstack([np.sqrt(self.populations), modes.T])
        memberships = as_memberships(self.points @ (rotation * rotation[0]), self.assignments)
        return (self.points @ rotation).T * np.sqrt(self.micro_populations), memberships

    @cached_property
    def population_influences(self) -> Array:
        """What each block adds to each population, by the jackknife, (N_BLOCKS, M)."""
        rung, m = _population_rung(self.ladder), self.n_macrostates
        in_set = np.zeros((self.ladder.runs.n_states, m))
        in_set[self.states, self.assignments] = 1
        arrivals = np.array(
            [
                (rung.functions[starts].T * counts) @ in_set[ends]
                for (starts, ends, counts), _ in block_pairs(self.ladder.runs, rung.lag)
            ]
        )
        early, late, arrivals = (
            each.sum(axis=0) - each for each in (*rung.correlations[1:], arrivals)
        )
        without = np.einsum("bk,bkm->bm", _start_weights(early, late), arrivals)
        without /= without.sum(axis=1, keepdims=True)
        return without.mean(axis=0) - without

    def population_errors(self) -> Array:
        """Standard errors, (M,)."""
        return standard_errors(self.population_influences)

    def samples(self, n_samples: int, rng: np.random.Generator) -> Iterator[Chain]:
        """Rate matrices from a bootstrap of the blocks, all on the same sets.

        Rates and populations move by their influences, in the logarithm. Solving each sample's
        eigenproblems instead would now and then swap a process for a mode of noise.
        """
        processes = self.processes
        rates = np.array([process.rate for process in processes])
        influences = np.column_stack([process.influences for process in processes])
        errors = np.array([process.error for process in processes])
        unseen = np.sqrt(np.maximum(errors**2 - standard_errors(influences) ** 2, 0))
        for _ in range(n_samples):
            weights = rng.exponential(size=N_BLOCKS)
            shifts = (weights - 1) @ influences + unseen * rng.normal(size=len(rates))
            own_rates = _moved(rates, shifts)
            populations = _moved(self.populations, (weights - 1) @ self.population_influences)
            populations /= populations.sum()
            order = np.argsort(own_rates)
            modes = _nearest_modes(self._mode_means[:, 1:] @ self._mixing(weights), populations)
            yield chain_with_modes(populations, own_rates[order], modes[:, order])[0]

    def _mixing(self, weights: Array) -> Array:
        """A sample's modes as combinations of the estimate's, slowest first, (M - 1, M - 1)."""
        m, correlations = self.n_macrostates, self.mode_rung.correlations
        right = np.zeros((correlations.shape[-1], m))
        right[0, 0], right[1:, 1:] = 1, _real_vectors(self.estimate, m)
        left = np.linalg.pinv(correlations[0].sum(axis=0)) @ correlations[1].sum(axis=0) @ right
        early, late = (left.T @ np.tensordot(weights, each, 1) @ right for each in correlations[1:])
        values, vectors = np.linalg.eig((np.linalg.pinv(early) @ late)[1:, 1:])
        vectors = (vectors.real + vectors.imag)[:, np.argsort(-np.abs(values), kind="stable")]
        return vectors


def correct(
    ladder: Ladder, m: int, states: Array, uncorrected: Array, sets: Array | None = None
) -> Correction | None:
    """The model of ``m`` macrostates; None if the ladder shows too few processes for it.

    ``states`` are the ladder's indices of the microstates, ``uncorrected`` their populations in a
    Markov model, and ``sets`` the macrostate of each, if that is given.
    """
    if len(ladder.processes) < m - 1 or (found := _mode_estimate(ladder, m)) is None:
        return None
    rung = _population_rung(ladder)
    weights = rung.functions @ _start_weights(*rung.correlations[1:].sum(axis=1))
    populations = np.maximum((weights @ rung.pairs)[states], _LEAST_SHARE * uncorrected)
    populations /= populations.sum()
    rung, estimate = found
    # A mode's mean one lag later is the best guess of it that the present microstate allows.
    same, later = rung.correlations[:2].sum(axis=1)
    coefficients = np.linalg.pinv(same) @ later[:, 1:] @ _real_vectors(estimate, m)
    modes = rung.functions[states] @ coefficients
    modes -= populations @ modes
    modes /= np.sqrt(populations @ modes**2) + np.finfo(float).tiny
    squares, axes = np.linalg.eigh((modes.T * populations) @ modes)
    if squares[0] < _DEPENDENT:
        return None
    # Of all orthonormal bases, Löwdin's stays nearest to the modes, and favours none of them.
    points = np.column_stack([np.ones(len(states)), modes @ (axes / np.sqrt(squares)) @ axes.T])
    if sets is None:
        sets = np.arange(m) if m == len(states) else find_partition(points, populations)
    order = by_falling_population(sets, np.bincount(sets, populations))
    return Correction(ladder, states, rung, estimate, populations, points, np.argsort(order)[sets])


def _mode_estimate(ladder: Ladder, m: int) -> tuple[Rung, Rates] | None:
    """The estimate whose slowest rates are nearest to the final ones, and so are the same modes."""
    kept = ladder.processes[: m - 1]
    last = min(process.last_rung for process in kept)
    candidates = [(rung, rung.corrected) for rung in ladder.rungs[: last + 1]]
    candidates = [each for each in candidates if len(each[1].values) >= m - 1]
    if not candidates and len((first := ladder.rungs[0]).plain.values) >= m - 1:
        return first, first.plain
    rates = np.array([process.rate for process in kept])
    return min(
        candidates, key=lambda each: np.abs(each[1].values[: m - 1] / rates - 1).max(), default=None
    )


def _population_rung(ladder: Ladder) -> Rung:
    """The populations relax with the slowest process, so they are read where its rate is."""
    span = ladder.processes[0].rungs
    return ladder.rungs[span[len(span) // 2] if span else 0]


def _real_vectors(estimate: Rates, m: int) -> Array:
    """Noise can join two close rates into a complex pair, whose plane these vectors span."""
    vectors = estimate.vectors[:, : m - 1]
    return vectors.real + vectors.imag


def _start_weights(early: Array, late: Array) -> Array:
    """The function of a window's start that weighs the windows as equilibrium would.

    It is the left eigenvector of the eigenvalue 1, scaled so that the weights add up to 1. The
    arguments may be stacks of matrices.
    """
    system = np.swapaxes(late - early, -1, -2).copy()
    system[..., 0, :] = early[..., :, 0]
    return np.linalg.pinv(system)[..., :, 0]


def _nearest_modes(means: Array, populations: Array) -> Array:
    """The orthonormal modes of a reduced chain, (M, M - 1), that are nearest to these means.

    Frames in the wrong set blur the means by a symmetric matrix, which the polar factor removes.
    """
    roots = np.sqrt(populations)
    complement = np.linalg.qr(roots[:, None], mode="complete")[0][:, 1:]
    return complement @ polar(complement.T @ (roots[:, None] * means))


def _moved(values: Array, shifts: Array) -> Array:
    return values * np.exp(np.clip(shifts / values, -_WIDEST, _WIDEST))
