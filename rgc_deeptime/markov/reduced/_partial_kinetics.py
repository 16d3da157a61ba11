"""The kinetics of runs that visit only some of a model's macrostates."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._wording import listed
from ...core import Array
from ...core.chain import Chain
from ._kinetics import Kinetics


class PartialKinetics(Kinetics):
    """A macrostate that is not visited keeps its number, and has the population 0.

    It is never entered or left. Its times are NaN, and so is the last timescale.
    """

    @classmethod
    def padded(cls, kinetics: Kinetics, states: Array, m: int) -> Kinetics:
        """``kinetics``, whose macrostates are these ``states`` out of ``m``."""
        transitions, rates, populations = np.eye(m), np.zeros((m, m)), np.zeros(m)
        transitions[np.ix_(states, states)] = kinetics.transition_matrix
        rates[np.ix_(states, states)] = kinetics.rate_matrix
        populations[states] = kinetics.populations
        return cls.where_needed(
            replace(
                kinetics, transition_matrix=transitions, rate_matrix=rates, populations=populations
            )
        )

    @classmethod
    def where_needed(cls, kinetics: Kinetics) -> Kinetics:
        """The same kinetics, as this class if a population is 0."""
        return (
            kinetics if kinetics.populations.all() else cls(**vars(replace(kinetics)))
        )  # no caches

    @cached_property
    def _states(self) -> Array:
        return np.flatnonzero(self.populations)

    @cached_property
    def _visited(self) -> Kinetics:
        among = np.ix_(self._states, self._states)
        arrays = self.transition_matrix[among], self.rate_matrix[among]
        populations = self.populations[self._states]
        return Kinetics(*arrays, populations, self.lagtime, self.discrete, self.reversible)

    @property
    def chain(self) -> Chain:
        raise InputError(
            "This needs every macrostate, but the group's model lacks macrostate "
            f"{listed(np.flatnonzero(self.populations == 0))}. Analyse its runs on their own."
        )

    def _filled(self, quantity: str, shape: tuple[int, ...], places: Any) -> Array:
        values = np.full(shape, np.nan)
        if len(self._states) > 1:
            values[places] = getattr(self._visited, quantity)()
        return values

    def timescales(self) -> Array:
        return self._filled(
            "timescales", (len(self.populations) - 1,), slice(len(self._states) - 1)
        )

    def periods(self) -> Array:
        return self._filled("periods", (len(self.populations) - 1,), slice(len(self._states) - 1))

    def lifetimes(self) -> Array:
        return self._filled("lifetimes", self.populations.shape, self._states)

    def mfpt_matrix(self) -> Array:
        places = np.ix_(self._states, self._states)
        return self._filled("mfpt_matrix", self.transition_matrix.shape, places)

    def mfpt(self, origins: Array, targets: Array) -> float:
        ends = [np.flatnonzero(np.isin(self._states, end)) for end in (origins, targets)]
        if len(self._states) < 2 or not all(map(len, ends)):
            return np.nan
        return self._visited.mfpt(*ends)
