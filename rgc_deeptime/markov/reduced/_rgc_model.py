"""The reduced model."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from deeptime.base import Model, Transformer
from deeptime.markov import BayesianMSMPosterior
from deeptime.markov.msm import MarkovStateModel

from ..._atomic import atomic_path
from ..._errors import InputError, one_of, whole_number
from ...core import Array
from ...core.reduction import indicator
from ...core.spectrum import Gap, gap_at, ranked_gaps
from ..intake import ONE_FRAME, Source, each_trajectory, look_up, require_hidden_paths
from . import _display as _summary
from . import _saving as _format
from ._diagnostics import Diagnostics
from ._kinetics import Kinetics
from ._record import Record

_QUANTITIES = ("populations", "timescales", "transition_matrix", "rate_matrix", "mfpt")


@dataclass(eq=False, repr=False)
class RGCModel(Model, Transformer):
    """M macrostates of a model of N microstates, and the kinetics between them.

    Get one from :class:`RGC` or :func:`load`. Macrostates are numbered by falling population.
    It has the attributes of deeptime's ``PCCAModel``, so it can stand in for ``msm.pcca(n)``.
    """

    _record: Record

    @cached_property
    def msm(self) -> MarkovStateModel:
        """The reduced deeptime model, at the input's lag. Its times are frames."""
        return self._record.kinetics.msm()

    @cached_property
    def posterior(self) -> BayesianMSMPosterior | None:
        """For Bayesian input, the reduced samples, all on the same sets."""
        samples = [sample.msm() for sample in self._record.samples]
        return BayesianMSMPosterior(self.msm, samples) if samples else None

    @property
    def method(self) -> str:
        """``"isospectral"`` or ``"paper"``."""
        return self._record.method

    @property
    def diagnostics(self) -> Diagnostics:
        """What was measured about this reduction."""
        return self._record.diagnostics

    @property
    def n_metastable(self) -> int:
        """The number of macrostates, M."""
        return len(self._record.kinetics.populations)

    @property
    def populations(self) -> Array:
        """The stationary probability of each macrostate, the paper's ``Z``, (M,)."""
        return self._record.kinetics.populations.copy()

    @property
    def coarse_grained_stationary_probability(self) -> Array:
        """deeptime's name for :attr:`populations`."""
        return self.populations

    @property
    def coarse_grained_transition_matrix(self) -> Array:
        """The reduced transition matrix over one lag, (M, M)."""
        return self._record.kinetics.transition_matrix.copy()

    @property
    def rate_matrix(self) -> Array:
        """Valid rates per ``time_unit``, with the same timescales and populations, (M, M)."""
        return self._rates_of(self._record.kinetics)

    @property
    def truncation_matrix(self) -> Array:
        """The paper's ``G``, (M, N)."""
        return self._record.truncation_matrix

    @property
    def memberships(self) -> Array:
        """How much each microstate belongs to each macrostate, (N, M). Rows sum to 1."""
        return self._record.memberships

    @property
    def assignments(self) -> Array:
        """The macrostate of each matrix index, (N,)."""
        return self._record.assignments

    @property
    def sets(self) -> list[Array]:
        """The matrix indices in each macrostate."""
        return [np.flatnonzero(self.assignments == state) for state in range(self.n_metastable)]

    @property
    def state_labels(self) -> Array:
        """The user's label for each matrix index, (N,)."""
        return self._record.state_labels

    @property
    def state_names(self) -> Array | None:
        """The name of each matrix index, (N,), if the matrix came with names."""
        return self._record.state_names

    @property
    def label_sets(self) -> list[Array]:
        """:attr:`sets`, in the user's labels."""
        return [self.state_labels[members] for members in self.sets]

    @property
    def micro_populations(self) -> Array:
        """The stationary distribution of the microstates, (N,)."""
        return self._record.micro_populations

    @property
    def metastable_distributions(self) -> Array:
        """The probability of each microstate within each macrostate, (M, N). Rows sum to 1."""
        weights = self.memberships.T * self.micro_populations
        if not weights.any(axis=1).all():
            weights = indicator(self.assignments, self.micro_populations, len(weights)).toarray()
        return weights / weights.sum(axis=1, keepdims=True)

    @property
    def time_unit(self) -> str:
        """``"frames"``, or the unit of the time step: ``"ps"``, ``"ns"``, ``"us"``, ..."""
        return self._record.timestep.unit

    @property
    def timestep(self) -> float:
        """The time between frames, in ``time_unit``."""
        return self._record.timestep.value

    @property
    def lag(self) -> float:
        """The lag of :attr:`msm`, in ``time_unit``."""
        return self._record.kinetics.lagtime * self.timestep

    @property
    def gap_ratio(self) -> float:
        """The paper's Δ: the first discarded timescale over the last kept one."""
        record = self._record
        return gap_at(record.micro_rates, self.n_metastable, record.kinetics.discrete).ratio

    @property
    def gaps(self) -> list[Gap]:
        """The alternatives for M, best first, as ``(n_macrostates, ratio, resolved)``."""
        return ranked_gaps(self._record.micro_rates, self._record.kinetics.discrete)

    def timescales(self, k: int | None = None) -> Array:
        """The ``k`` slowest timescales of the reduced model (by default all), in ``time_unit``."""
        return self._record.kinetics.timescales()[_first(k)] * self.timestep

    def micro_timescales(self, k: int | None = None) -> Array:
        """The slowest timescales of the microstate model, in ``time_unit``.

        By default the M - 1 that were kept; with ``k``, up to as many as were computed. They are
        ordered by eigenvalue, and an eigenvalue of 0 or less has the timescale 0.
        """
        rates = self._record.micro_rates[1:][_first(self.n_metastable - 1 if k is None else k)]
        return self._record.kinetics.step * self.timestep / rates

    def mfpt(self, A: Any, B: Any) -> float:
        """The mean first passage time from macrostate(s) A to macrostate(s) B, in ``time_unit``."""
        return self._mfpt_of(self._record.kinetics, A, B)

    def confidence_interval(
        self, quantity: str, *args: Any, level: float = 0.95
    ) -> tuple[Any, Any]:
        """Lower and upper bounds from the posterior, in the units of the quantity itself.

        Parameters
        ----------
        quantity
            ``"populations"``, ``"timescales"``, ``"transition_matrix"``, ``"rate_matrix"``, or
            ``"mfpt"`` followed by ``A`` and ``B``.
        level
            The share of the samples between the bounds.
        """
        measure: Any = {
            "populations": lambda sample: sample.populations,
            "timescales": lambda sample: sample.timescales() * self.timestep,
            "transition_matrix": lambda sample: sample.transition_matrix,
            "rate_matrix": self._rates_of,
            "mfpt": self._mfpt_of,
        }[one_of(quantity, "quantity", _QUANTITIES)]
        if not self._record.samples:
            raise InputError(
                "This model has no posterior. Fit a Bayesian MSM, or ask for samples with "
                "n_samples (--samples)."
            )
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        values = [measure(sample, *args) for sample in self._record.samples]
        # These plotting positions give the stated coverage with few samples too.
        tails = [(1 - level) / 2, (1 + level) / 2]
        lower, upper = np.quantile(values, tails, axis=0, method="weibull")
        return lower, upper

    def transform(self, dtrajs: Any) -> Any:
        """The macrostate of each frame, in the input's shape; -1 for a label not in the model."""
        return each_trajectory(self._macrostates_of, dtrajs)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to exactly this path, as a versioned ``.npz`` that :func:`load` opens."""
        arrays: dict[str, Any] = _format.to_arrays(self._record)
        with atomic_path(path) as scratch, scratch.open("wb") as stream:
            np.savez(stream, **arrays)

    def __str__(self) -> str:
        return _summary.as_text(self)

    def __repr__(self) -> str:
        return _summary.headline(self)

    def _repr_html_(self) -> str:
        return _summary.as_html(self)

    def _as_source(self) -> Source:
        """This model as the input of another reduction: its macrostates become the states."""
        record = self._record
        discrete = record.kinetics.discrete
        matrix, *samples = (
            kinetics.transition_matrix if discrete else kinetics.rate_matrix
            for kinetics in (record.kinetics, *record.samples)
        )
        lag = record.kinetics.lagtime if record.has_lag else None
        timestep = None if record.timestep == ONE_FRAME else record.timestep
        return Source(matrix, discrete, lag, timestep=timestep, samples=samples)

    def _macrostates_of(self, dtraj: Array) -> Array:
        labels, names = self.state_labels, self.state_names
        if self._record.hidden:
            require_hidden_paths([dtraj], labels)
        if names is not None and dtraj.size and isinstance(dtraj.flat[0], str):
            labels = names
        return look_up(dtraj, labels, self.assignments)

    def _rates_of(self, kinetics: Kinetics) -> Array:
        if not kinetics.has_rates:
            raise InputError(
                "A kept eigenvalue of this model, or of one of its samples, is not positive, so no "
                "rate matrix matches it. Use fewer macrostates or a shorter lag."
            )
        return kinetics.rate_matrix / self.timestep

    def _mfpt_of(self, kinetics: Kinetics, origins: Any, targets: Any) -> float:
        ends = []
        for name, given in (("A", origins), ("B", targets)):
            states = np.unique(list(given) if isinstance(given, set) else given)
            if states.dtype.kind not in "iu" or not set(states) <= set(range(self.n_metastable)):
                raise InputError(
                    f"{name} must be one or more macrostates from 0 to {self.n_metastable - 1}, "
                    f"not {given!r}."
                )
            ends.append(states)
        return kinetics.mfpt(*ends) * self.timestep


def _first(k: int | None) -> slice:
    return slice(None if k is None else whole_number(k, "k", 1))
