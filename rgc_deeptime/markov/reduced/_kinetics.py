"""One reduced model's matrices, and the times that follow from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from deeptime.markov import TransitionCountModel
from deeptime.markov.msm import MarkovStateModel

from ...core import Array
from ...core.chain import (
    Chain,
    all_passage_times,
    frequencies,
    passage_times,
    power,
    propagator,
    relaxation_rates,
)
from ...core.reduction import circulating_generator, decompose, generator
from ...core.spectrum import eigensystem


@dataclass(frozen=True, eq=False)
class Kinetics:
    """The estimate, or one posterior sample. All times are frames."""

    transition_matrix: Array
    rate_matrix: Array
    """NaN where no rate matrix has the model's eigenvalues."""
    populations: Array
    lagtime: int
    discrete: bool
    """Whether the transition matrix is the model and the rates follow, or the other way round."""
    reversible: bool = True

    @classmethod
    def of(cls, chain: Chain, lagtime: int) -> "Kinetics":
        if not chain.discrete:
            transitions = propagator(chain, lagtime).matrix()
            return cls(
                transitions, chain.matrix(), chain.populations, lagtime, False, chain.reversible
            )
        rates = generator(chain) if chain.reversible else circulating_generator(chain)
        per_lag = np.full((chain.n_states,) * 2, np.nan) if rates is None else rates.matrix()
        return cls(
            chain.matrix(), per_lag / lagtime, chain.populations, lagtime, True, chain.reversible
        )

    @property
    def has_rates(self) -> bool:
        return not np.isnan(self.rate_matrix).any()

    @property
    def step(self) -> int:
        """Frames in one step of :attr:`chain`."""
        return self.lagtime if self.discrete else 1

    @cached_property
    def chain(self) -> Chain:
        matrix = self.transition_matrix if self.discrete else self.rate_matrix
        flux = self.populations[:, None] * matrix
        np.fill_diagonal(flux, 0)
        flux = (flux + flux.T) / 2 if self.reversible else flux
        return Chain.from_flux(flux, self.populations, self.discrete, self.reversible)

    def msm(self) -> MarkovStateModel:
        """Several of deeptime's tools need a count model. The stationary flux stands in."""
        matrix, populations = self.transition_matrix.copy(), self.populations.copy()
        flux = TransitionCountModel(populations[:, None] * matrix, lagtime=self.lagtime)
        return MarkovStateModel(matrix, populations, reversible=self.reversible, count_model=flux)

    @cached_property
    def _eigen(self) -> tuple[Array, Array]:
        if self.reversible:
            return decompose(self.chain)
        laplacian_eigenvalues, modes, _ = eigensystem(self.chain)
        order = np.argsort(relaxation_rates(laplacian_eigenvalues, self.discrete), kind="stable")
        return laplacian_eigenvalues[order], modes[:, order]

    @property
    def laplacian_eigenvalues(self) -> Array:
        """One for each timescale."""
        return self._eigen[0]

    def timescales(self) -> Array:
        return self.step / relaxation_rates(self._eigen[0], self.discrete)

    def periods(self) -> Array:
        with np.errstate(divide="ignore"):
            return (
                2
                * np.pi
                * self.step
                / np.abs(frequencies(self.laplacian_eigenvalues, self.discrete))
            )

    def modes(self) -> Array:
        """The right eigenvector of each timescale, (M, M - 1)."""
        return self._eigen[1] / self.chain.roots[:, None]

    def propagators(self, times: Array) -> Array:
        """The transition matrix over each of these numbers of steps, (n_times, M, M)."""
        if self.discrete:
            return np.array([power(self.transition_matrix, int(k)) for k in times])
        return np.array([propagator(self.chain, time).matrix() for time in times])

    def lifetimes(self) -> Array:
        return self.step / self.chain.escape

    def mfpt_matrix(self) -> Array:
        return self.step * all_passage_times(self.chain)

    def mfpt(self, origins: Array, targets: Array) -> float:
        times = passage_times(self.chain, targets)[origins]
        return self.step * float(np.average(times, weights=self.populations[origins]))
