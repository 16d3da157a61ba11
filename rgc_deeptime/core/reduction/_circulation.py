"""Reduced chains with given populations and complex eigenvalues, held as the flux along each arrow.

Any non-negative flux that is conserved is a valid chain with exactly those populations. What
remains is to meet M - 1 eigenvalues. Unlike with detailed balance, that may be impossible.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .. import Array
from ..chain import Chain, strongest_parents
from ..spectrum import eigensystem, matched
from ._flux_family import EXACT, MET, MOBILITY_OF_EMPTY_LINK, REPEATED

_MOST_PAIRS = 300
"""Each pair of repeated eigenvalues adds two equations, and a step is cubic in their number."""


@dataclass(frozen=True, eq=False)
class Goal:
    """The populations, and the M - 1 eigenvalues to be met, by rising real part."""

    populations: Array
    eigenvalues: Array
    discrete: bool
    n_wanted: int | None = None
    """If not all: how many of the slowest eigenvalues count."""
    diagonalisable: bool = True
    """Whether to keep the modes of a repeated eigenvalue uncoupled, which keeps it sharp."""
    periods: bool = True
    """Whether the imaginary parts count."""

    @cached_property
    def arrows(self) -> tuple[Array, ...]:
        """The from-state and the to-state of every entry off the diagonal."""
        return np.nonzero(1 - np.eye(len(self.populations)))

    @cached_property
    def repeated(self) -> Array:
        """Whether two eigenvalues are the same, (M - 1, M - 1)."""
        close = np.abs(self.eigenvalues[:, None] - self.eigenvalues) < REPEATED * np.abs(
            self.eigenvalues
        )
        return close & ~np.eye(len(close), dtype=bool) & self.diagonalisable & self.periods


class _Cuts:
    """The cuts across each link in the spanning tree of the largest fluxes.

    Flux that is conserved across each cut is conserved everywhere. Unlike the sums at each state,
    these do not hide a rare crossing behind the round-off of fast ones.
    """

    def __init__(self, flux: Array) -> None:
        both = np.abs(flux) + np.abs(flux.T) + 1e-300
        parents = strongest_parents(sparse.csr_array(both))
        self.children, self.parents = np.arange(1, len(flux)), parents[1:]
        below = np.eye(len(flux))
        below[self.parents, self.children] = 1
        for _ in range(len(flux).bit_length()):
            below = np.minimum(below @ below, 1)
        self.inside = below[1:]
        self.sizes = self.leaving(both) / 2

    def leaving(self, flux: Array) -> Array:
        """The flux that leaves the inside of each cut."""
        return np.sum(self.inside @ flux * (1 - self.inside), axis=1)

    def conserved(self, flux: Array) -> Array:
        """The non-negative part, with each cut's excess taken out on its own link of the tree."""
        flux = np.maximum(flux, 0)
        excess = self.leaving(flux) - self.leaving(flux.T)
        ends = self.children, self.parents
        start, end = np.where(excess > 0, ends, ends[::-1])
        taken = np.minimum(np.abs(excess), flux[start, end])
        flux[start, end] -= taken
        flux[end, start] += np.abs(excess) - taken
        return flux


@dataclass(frozen=True, eq=False)
class Circulation:
    """One chain, with what Newton's method needs to know of it."""

    goal: Goal
    flux: Array
    """(M, M), with a zero diagonal. It is valid if it comes from :meth:`step` or :meth:`valid`."""

    def chain(self) -> Chain:
        """The reduced chain itself."""
        return Chain.from_flux(self.flux, self.goal.populations, self.goal.discrete, False)

    @cached_property
    def _cuts(self) -> _Cuts:
        return _Cuts(self.flux)

    def valid(self, flux: Array | None = None) -> "Circulation":
        """The valid chain next to this one, or next to a similar flux."""
        flux = self._cuts.conserved(self.flux if flux is None else flux)
        if self.goal.discrete:
            flux /= max(np.max(flux.sum(axis=1) / self.goal.populations), 1)
        return Circulation(self.goal, flux)

    @cached_property
    def eigen(self) -> tuple[Array, Array, Array]:
        """The eigenvalues, their right modes as columns, and their left modes as rows."""
        return eigensystem(self.chain())

    @cached_property
    def _roles(self) -> Array:
        """For each of its eigenvalues, the index of the wanted one that it stands for."""
        return matched(self.eigen[0], self.goal.eigenvalues)

    @cached_property
    def misfit(self) -> Array:
        """The logarithm of each wanted eigenvalue over the actual one."""
        counted = self._roles < (self.goal.n_wanted or len(self._roles))
        wanted, own = self.goal.eigenvalues[self._roles], self.eigen[0]
        return np.log(wanted / own if self.goal.periods else wanted.real / own.real) * counted

    @cached_property
    def error(self) -> float:
        """The length of :attr:`misfit`; infinite for a chain with no flux."""
        return float(np.linalg.norm(self.misfit)) if self.flux.any() else np.inf

    def _conditions(self) -> tuple[Array, Array]:
        """The derivatives of the eigenvalues' logarithms by the flux, and the wanted changes."""
        (eigenvalues, right, left), goal, roles = self.eigen, self.goal, self._roles
        roots, (start, end) = np.sqrt(goal.populations), goal.arrows
        psi = right.T / roots
        # A step can cut the chain in two. The floor lets the next one join it again.
        lost = np.abs(eigenvalues) < np.abs(goal.eigenvalues[roles]) / 100
        scale = np.where(lost, goal.eigenvalues[roles] / 100, eigenvalues)
        scale = scale if goal.periods else scale.real
        weights, slopes = (left / roots / scale[:, None])[:, start], psi[:, start] - psi[:, end]
        wanted, counted = self.misfit.copy(), roles < (goal.n_wanted or len(roles))
        first = np.flatnonzero(eigenvalues.imag > 0)
        wanted[first] = (wanted[first] + wanted[first + 1].conj()) / 2
        counted[first] |= counted[first + 1]
        real, pairs = counted & (eigenvalues.imag == 0), counted & (eigenvalues.imag > 0)
        same = goal.repeated[np.ix_(roles, roles)] & (real | pairs)[:, None]
        a, b = (each[:_MOST_PAIRS] for each in np.nonzero(same))
        coupled, rows = weights[a] * slopes[b], weights * slopes
        coupled = np.vstack([coupled.real, coupled.imag[coupled.imag.any(axis=1)]])
        rows, wanted = (
            np.concatenate(
                [x[real].real, 2**0.5 * x[pairs].real, 2**0.5 * x[pairs & goal.periods].imag]
            )
            for x in (rows, wanted)
        )
        wanted /= max(1.5 * np.abs(wanted).max(), 1)
        return np.vstack([rows, coupled]), np.append(wanted, np.zeros(len(coupled)))

    def step(
        self,
        rows: Array | None = None,
        change: Array | None = None,
        damping: float = 0,
        caution: float = 1e-9,
    ) -> "Circulation":
        """The smallest change of flux that meets the eigenvalues to first order, and stays valid.

        With ``rows``, the derivatives of other quantities by the flux, it also tries to ``change``
        those, as far as ``damping`` allows. ``caution`` is the damping for the eigenvalues.
        """
        goal, cuts = self.goal, self._cuts
        start, end = goal.arrows
        crossing = cuts.inside[:, start] - cuts.inside[:, end]
        resistance = (1 / cuts.sizes) @ np.abs(crossing)
        crossing /= cuts.sizes[:, None]
        flux = self.flux[goal.arrows]
        parts = [(crossing, -crossing @ flux, 1e-14), (*self._conditions(), caution)]
        if rows is not None and change is not None:
            parts.append((rows, change, damping))
        share = flux * resistance
        mobility = np.maximum(share, 0) + MOBILITY_OF_EMPTY_LINK
        jacobian = np.vstack([part[0] for part in parts]) / resistance
        wanted = np.concatenate([part[1] for part in parts])
        ridge = np.concatenate([np.full(len(part[1]), part[2]) for part in parts])
        if goal.discrete:  # The probabilities of staying must not be negative either.
            m = len(goal.populations)
            leaving = (np.arange(m)[:, None] == start) / goal.populations[:, None] / resistance
            jacobian = np.block([[jacobian, np.zeros((len(wanted), m))], [leaving, np.eye(m)]])
            share, mobility = np.append(share, 1 - leaving @ share), np.append(mobility, np.ones(m))
            wanted, ridge = np.append(wanted, np.zeros(m)), np.append(ridge, np.full(m, 1e-14))
        moved = np.zeros_like(self.flux)
        moved[goal.arrows] = (
            _least_change(share, mobility, jacobian, wanted, ridge)[: len(flux)] / resistance
        )
        return self.valid(moved)

    def nearer(self, steps: int = 60, tolerance: float = EXACT) -> "Circulation":
        """Levenberg-Marquardt steps from a valid chain, as close to the eigenvalues as they get."""
        member, caution, slow = self, 1e-3, 0
        for _ in range(steps):
            # Steps that gain under 1%, or that need huge damping, show that the goal is too far.
            if member.error < tolerance or slow > 3 or caution > 1e5 or not member.flux.any():
                break
            aim = member.step(caution=caution * min(member.error, 1) + 1e-13).flux
            trial = Circulation(self.goal, aim)
            if not trial.error < member.error / 2:
                halfway = Circulation(self.goal, (member.flux + aim) / 2)
                trial = min(trial, halfway, key=lambda each: each.error)
            if trial.error < member.error:
                slow = slow + 1 if trial.error > 0.99 * member.error else 0
                member, caution = trial, caution / 5
            elif member.error < MET:
                break
            else:
                caution = max(20 * caution, 1e-2)
        return member

    def restored(self, steps: int = 30, tolerance: float = EXACT) -> "Circulation | None":
        """A nearby chain with the wanted eigenvalues, or None if Newton's method finds none."""
        member = self.nearer(steps, tolerance)
        return member if member.error < max(tolerance, MET) else None


def _least_change(x: Array, mobility: Array, rows: Array, wanted: Array, ridge: Array) -> Array:
    """The ``y ≥ 0`` that minimises ``Σ (y - x)² / mobility + Σ (rows (y - x) - wanted)² / ridge``.

    This is Newton's method on the dual problem, which has only one unknown for each row.
    """
    lengths = np.einsum("ij,ij,j->i", rows, rows, mobility)
    ridge = ridge + 1e-14 * lengths
    unclipped, pull = x.copy(), np.zeros(len(wanted))
    for _ in range(30):
        free = unclipped >= 0
        residual = wanted - rows @ (unclipped * free - x) - ridge * pull
        active = rows[:, free]
        direction = np.linalg.solve(active * mobility[free] @ active.T + np.diag(ridge), residual)
        speed = mobility * (direction @ rows)
        crossing = np.flatnonzero(free != (unclipped + speed >= 0))
        if crossing.size == 0:
            return np.maximum(unclipped + speed, 0)
        # The slope along the step is piecewise linear, so its zero is found exactly.
        crossing = crossing[np.argsort(-unclipped[crossing] / speed[crossing])]
        knots = np.concatenate([[0], -unclipped[crossing] / speed[crossing], [1]])
        parts = speed**2 / mobility
        bends = np.cumsum(np.append(parts[free].sum(), (np.sign(speed) * parts)[crossing]))
        rises = (np.maximum(bends, 0) + ridge @ direction**2) * np.diff(knots)
        length = np.interp(direction @ residual, np.append(0, np.cumsum(rises)), knots)
        unclipped, pull = unclipped + length * speed, pull + length * direction
    return np.maximum(unclipped, 0)
