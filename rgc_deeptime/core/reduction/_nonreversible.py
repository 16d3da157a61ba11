"""The default method with no detailed balance: exact populations, and eigenvalues if possible."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .. import Array
from ..chain import Chain, frequencies, relaxation_rates, survival
from ..spectrum import SchurSpectrum, complement_of, eigensystem
from ._circulation import Circulation, Goal
from ._embedding import embedding
from ._flux_family import MET
from ._galerkin import Galerkin, lasting_times, rough_galerkin
from ._partition import find_partition, polar, renumbered
from ._propagation_descent import Fit, divided_differences
from ._reduction import Reduction, as_memberships, overlapping_in
from ._soules import soules_flux

_DEFECTIVE = 1e-7
"""A defective eigenvalue is known no better than this."""
_SHARP = 3e-9
"""Eigenvalues that are met this well are exact for all uses, so no other start is tried."""
_NEAR = 0.1
"""The share by which a generator's complex eigenvalue may miss, where its period gives way."""
_MOST_TO_DESCEND = 30
"""With more macrostates, the descent over all M² arrows takes too long."""


class _Fit(Fit):
    """The same descent on the propagation error, with left and right modes that differ."""

    def errors(self, member: Any) -> Array:
        eigenvalues, right, left = member.eigen
        roots = np.sqrt(self._populations)
        alive = survival(eigenvalues, self._times, self._discrete)
        moving = (right / roots[:, None] * alive[:, None, :]) @ (left * roots)
        return (moving.real + self._populations - self._target) * self._trusted

    def _derivatives(self, member: Any, entries: tuple[Array, ...]) -> Array:
        eigenvalues, right, left = member.eigen
        roots = np.sqrt(self._populations)
        differences = divided_differences(eigenvalues, self._times, self._discrete)
        time, start, end = entries
        kernel = differences[time] * right[start][:, :, None] * left.T[end][:, None, :]
        response = ((left / roots).T @ kernel @ (right.T / roots)).real
        i, j = member.goal.arrows
        return (response[:, i, i] - response[:, i, j]) * (roots[end] / roots[start])[:, None]


def reduce_nonreversible(
    chain: Chain, spectrum: SchurSpectrum, lag: float | None, assignments: Array | None = None
) -> Reduction:
    """Reduce to as many macrostates as the spectrum has modes, on given sets or the best found."""
    n, m = spectrum.modes.shape
    points = embedding(chain, spectrum.modes)
    if assignments is None:
        assignments = np.arange(n) if m == n else find_partition(points, chain.populations)
    assignments = renumbered(assignments, chain.populations)
    projection = rough_galerkin(chain, spectrum, assignments)
    if m == n:
        reduced, start = chain.reordered(np.argsort(assignments)), "input"
        memberships = np.eye(n)[assignments]
        truncation = memberships.T
    else:
        reduced, start = _fitted(projection, lag)
        rotation = _closest_rotation(projection)
        memberships = as_memberships(points @ (rotation * rotation[0]), assignments)
        truncation = (spectrum.modes @ rotation).T
    overlapping = overlapping_in(memberships)
    no_states = np.empty(0, dtype=np.intp)
    return Reduction(
        reduced, assignments, truncation, memberships, overlapping, no_states, projection, start
    )


def circulating_on_sets(
    chain: Chain, spectrum: SchurSpectrum, lag: float | None, assignments: Array
) -> Chain:
    """The reduced chain alone, with the sets kept in their order whatever their populations.

    If the last mode is half of a pair, a real one with the same timescale takes its place.
    """
    if assignments.max() + 1 == chain.n_states:
        return chain.reordered(np.argsort(assignments))
    return _fitted(rough_galerkin(chain, spectrum, assignments), lag)[0]


def circulating_generator(chain: Chain) -> Chain | None:
    """A valid rate matrix per step, with the populations and timescales of a small chain.

    It is the matrix logarithm where that is valid. A cycle can be more regular in discrete time
    than any rates allow, and then its period gives way a little. None if that is not enough.
    """
    eigenvalues, right, left = eigensystem(chain)
    rates, turns = relaxation_rates(eigenvalues, True), frequencies(eigenvalues, True)
    # No generator turns faster than a one-way ring (Dmitriev and Dynkin, 1946).
    if np.any(np.isinf(rates) | (turns * np.tan(np.pi / max(len(right), 3)) > 1.5 * rates)):
        return None
    logarithms = rates + 1j * turns
    goal = Goal(chain.populations, logarithms[np.argsort(rates, kind="stable")], False)
    for member, _ in _candidates(goal, (right * logarithms @ left).real, chain.flux()):
        if member.error < _DEFECTIVE:
            return member.valid().chain()
        if turns.any():
            found = Circulation(replace(goal, periods=False), member.flux).restored()
            near = found and np.abs(Circulation(goal, found.flux).misfit).max() < _NEAR
            return found.valid().chain() if found and near else None
    return None


def _closest_rotation(projection: Galerkin) -> Array:
    """``Q``, which brings the modes closest to the sets, with the stationary mode held fixed."""
    roots = np.sqrt(projection.populations)
    complement = complement_of(roots)
    return np.vstack(
        [roots, polar(projection.amplitudes[1 : len(roots)] @ complement) @ complement.T]
    )


def _fitted(projection: Galerkin, lag: float | None) -> tuple[Chain, str]:
    """The valid chain nearest to the projection's eigenvalues, and the name of its start."""
    m, discrete = len(projection.populations), projection.discrete
    eigenvalues = projection.laplacian_eigenvalues[1:m].copy()
    if eigenvalues[-1].imag > 0:
        eigenvalues[-1] = 1 - abs(1 - eigenvalues[-1]) if discrete else eigenvalues[-1].real
        eigenvalues[-1] = max(
            eigenvalues[-1].real, 1e-13 * abs(projection.laplacian_eigenvalues[m - 1])
        )
    if discrete:
        eigenvalues[(eigenvalues.imag == 0) & (eigenvalues.real > 1)] = 1
    goal = Goal(projection.populations, eigenvalues, discrete)
    fit: Any = _Fit(projection, lasting_times(projection.laplacian_eigenvalues, m, discrete, lag))

    def improved(member: Circulation) -> Circulation:
        if m > _MOST_TO_DESCEND:
            return member
        reached = goal if member.error < MET else replace(goal, eigenvalues=member.eigen[0])
        return Circulation(goal, fit.improved(Circulation(reached, member.flux)).flux)

    rotation = _closest_rotation(projection)
    guess = rotation.T @ projection.form[:m, :m] @ rotation
    enough = _DEFECTIVE if goal.repeated.any() else _SHARP
    best, start = None, ""
    for member, name in _candidates(goal, guess, projection.flux()):
        # A less faithful start must come clearly nearer to the eigenvalues.
        if best is None or member.error < 0.8 * best.error:
            # The same eigenvalues also fit a cycle that turns the wrong way.
            may_be_reversed = best is not None and eigenvalues.imag.any()
            member = improved(member) if may_be_reversed or member.error < enough else member
            if not may_be_reversed or fit.size(member) < fit.size(best) + 0.1:
                best, start = member, name
        if best is not None and best.error < enough:
            return best.valid().chain(), start
    assert best is not None
    return improved(_slowest_first(best)).valid().chain(), start


def _candidates(goal: Goal, guess: Array, lumped: Array) -> Iterator[tuple[Circulation, str]]:
    """Valid chains as near to the eigenvalues as they get, from the most faithful start on.

    ``guess`` is a matrix ``L`` with the wanted eigenvalues, which need not be valid.
    """
    roots = np.sqrt(goal.populations)
    flux = -guess * np.outer(roots, roots)
    np.fill_diagonal(flux, 0)
    goals = [goal]
    if goal.repeated.any():
        goals.append(replace(goal, diagonalisable=False))
    plain = Circulation(goal, lumped).valid()
    if plain.error < MET:
        yield plain.nearer(), "lumped"
    for each in goals:
        closest = Circulation(each, flux)
        clipped = closest.valid()
        yield (clipped if clipped.error < _DEFECTIVE else closest.step()).nearer(), "overlap"
        yield (
            Circulation(each, lumped).valid(lumped * np.exp(plain.misfit.real.mean())).nearer(),
            "lumped",
        )
    # With real eigenvalues this start is exact. By commute time, slow splits come first.
    eigenvalues, right, _ = plain.eigen
    positions = right / roots[:, None] / np.sqrt(np.abs(eigenvalues))
    positions = np.hstack([positions.real, positions.imag])
    sizes = np.sort(
        np.minimum(goal.eigenvalues.real, 1) if goal.discrete else goal.eigenvalues.real
    )
    flux = soules_flux(goal.populations, sizes, cdist(positions, positions))
    if goal.eigenvalues.imag.any():
        # No step leads from a reversible chain to complex eigenvalues, so some net flux goes in.
        flux = 0.8 * flux + 0.2 * lumped * np.exp(plain.misfit.real.mean())
    yield Circulation(goal, flux).valid().nearer(), "soules"


def _slowest_first(member: Circulation) -> Circulation:
    """Meet as many slow eigenvalues as possible, unless that costs the others too much."""
    goal = member.goal
    counts = np.flatnonzero(goal.eigenvalues[:-1].imag <= 0)[::-1] + 1
    # Give up the fastest one, two or three, and last all but the slowest.
    for count in np.append(counts[:3], counts[3:][-1:]):
        if found := Circulation(replace(goal, n_wanted=int(count)), member.flux).restored():
            found = Circulation(goal, found.flux)
            if found.error < 4 * member.error:
                return found
    return member
