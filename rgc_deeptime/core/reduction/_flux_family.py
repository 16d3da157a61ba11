"""Reduced chains with given populations and eigenvalues, held as the flux on each link.

Any non-negative flux is a valid reversible chain with exactly those populations. What remains is
to meet M - 1 eigenvalues, which Newton's method does to round-off.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import Array
from ..chain import Chain
from ..spectrum import decompose

EXACT = 1e-13
"""Newton's method aims at this relative error in the eigenvalues, which is near round-off."""
MET = 1e-10
"""Where round-off stops it sooner, eigenvalues with this relative error count as met."""
REPEATED = 1e-4
"""Eigenvalues this close are treated as one: a single step could make their modes trade places."""
_MOST_PAIRS = 600
"""Each pair of repeated eigenvalues adds an equation, and a step is cubic in their number."""
MOBILITY_OF_EMPTY_LINK = 1e-2
"""A link moves in proportion to its share of the flux, plus this, so that an empty one can open."""


class Family:
    """All reversible chains on M states with these populations, and the eigenvalues to be met."""

    def __init__(self, populations: Array, eigenvalues: Array) -> None:
        self.populations, self.eigenvalues = populations, eigenvalues
        self.links = np.triu_indices(len(populations), 1)
        first, second = np.triu_indices(len(eigenvalues), 1)
        close = np.flatnonzero(eigenvalues[second] < (1 + REPEATED) * eigenvalues[first])[
            :_MOST_PAIRS
        ]
        self.repeated = first[close], second[close]
        """Pairs of modes with one eigenvalue. They stay equal only if they also stay uncoupled."""

    def member(self, flux: Array) -> "Member":
        """The chain with the non-negative part of this flux, (M, M)."""
        return Member(self, np.maximum(flux[self.links], 0))

    def nearest(self, modes: Array) -> "Member":
        """A valid chain near the matrix with the wanted eigenvalues and these modes, (M, M - 1).

        Merely clipping that matrix's negative flux would speed its modes up, and could make two
        of them trade places. A Newton step takes the same amount off other links.
        """
        weighted = modes * np.sqrt(self.populations)[:, None]
        flux = -(weighted * self.eigenvalues) @ weighted.T
        return Member(self, flux[self.links], (self.eigenvalues, modes)).step()


@dataclass(frozen=True, eq=False)
class Member:
    """One chain of a :class:`Family`, with what Newton's method needs to know of it."""

    family: Family
    flux: Array
    """On each link, in the order of ``family.links``."""
    known_eigen: tuple[Array, Array] | None = None

    def chain(self, discrete: bool = False) -> Chain:
        """The reduced chain itself."""
        populations = self.family.populations
        flux = np.zeros((len(populations),) * 2)
        flux[self.family.links] = self.flux
        return Chain.from_flux(flux + flux.T, populations, discrete)

    @cached_property
    def eigen(self) -> tuple[Array, Array]:
        """The M - 1 eigenvalues, and their orthonormal modes as columns."""
        return self.known_eigen or decompose(self.chain())

    @cached_property
    def slopes(self) -> Array:
        """``ψ_I - ψ_J`` of each mode on each link, (M - 1, n_links)."""
        psi = self.eigen[1].T / np.sqrt(self.family.populations)
        return psi[:, self.family.links[0]] - psi[:, self.family.links[1]]

    @cached_property
    def misfit(self) -> Array:
        """The logarithm of each wanted eigenvalue over the actual one."""
        return np.log(self.family.eigenvalues) - np.log(self.eigen[0])

    @cached_property
    def error(self) -> float:
        """The largest relative error among the eigenvalues."""
        return float(np.abs(self.misfit).max())

    @cached_property
    def _unit_slopes(self) -> Array:
        # A step can cut the chain in two. The floor lets the next one join it again.
        return (
            self.slopes / np.sqrt(np.maximum(self.eigen[0], self.family.eigenvalues / 100))[:, None]
        )

    @cached_property
    def resistance(self) -> Array:
        """Effective resistance across each link. Flux times it lies in [0, 1] at any scale."""
        return np.einsum("kl,kl->l", self._unit_slopes, self._unit_slopes)

    def step(
        self, rows: Array | None = None, change: Array | None = None, damping: float = 0
    ) -> "Member":
        """The smallest change of flux that meets the eigenvalues to first order, and stays valid.

        With ``rows``, the derivatives of other quantities by the flux, it also tries to ``change``
        those, as far as ``damping`` allows.
        """
        unit, (first, second) = self._unit_slopes, self.family.repeated
        jacobian = np.vstack([unit**2, unit[first] * unit[second]])
        wanted = np.append(np.expm1(np.clip(self.misfit, -1, 1)), np.zeros(len(first)))
        # The slight ridge keeps the equations solvable where some depend on others.
        ridge = np.full(len(wanted), 1e-13)
        if rows is not None and change is not None:
            jacobian, wanted = np.vstack([jacobian, rows]), np.append(wanted, change)
            ridge = np.append(ridge, np.full(len(change), damping))
        jacobian /= self.resistance
        share = self.flux * self.resistance
        mobility = np.maximum(share, 0) + MOBILITY_OF_EMPTY_LINK
        emptied = share < 0
        for _ in range(8):  # Links that would turn negative are emptied, and the rest solved again.
            weighted = jacobian * np.where(emptied, 0, mobility)
            normal = weighted @ jacobian.T
            normal.flat[:: len(ridge) + 1] += ridge + 1e-14 * normal.diagonal()
            pull = np.linalg.solve(normal, wanted + jacobian @ (share * emptied))
            moved = np.where(emptied, 0, share + pull @ weighted)
            if moved.min() >= 0:
                break
            emptied |= moved < 0
        return Member(self.family, np.maximum(moved, 0) / self.resistance)

    def restored(self, steps: int = 60, tolerance: float = EXACT) -> "Member | None":
        """A nearby chain with the wanted eigenvalues, or None if Newton's method finds none."""
        member = self
        for _ in range(steps):
            if member.error < tolerance or not member.flux.any():
                break
            goal = member.step().flux
            for fraction in (1, 0.5, 0.2, 0.05):
                trial = Member(self.family, member.flux + fraction * (goal - member.flux))
                if trial.flux.any() and trial.misfit @ trial.misfit < member.misfit @ member.misfit:
                    break
            else:
                break
            member = trial
        return member if member.flux.any() and member.error < max(tolerance, MET) else None
