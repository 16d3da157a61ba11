"""The reduced model."""

import os
from functools import cached_property
from typing import Any

import numpy as np
from deeptime.base import Model, Transformer
from deeptime.markov import BayesianMSMPosterior
from deeptime.markov.msm import MarkovStateModel

from ..._findings import announce, finding
from ..._printing import printable
from ...core import Array
from ...core.reduction import indicator
from ..intake import ONE_FRAME, Source, each_trajectory
from ._display import as_html, as_text, headline
from ._oscillations import rate_caveat
from ._quantities import Quantities
from ._saving import save_arrays, to_arrays


class RGCModel(Quantities, Model, Transformer):
    """M macrostates of a model of N microstates, and the kinetics between them.

    Get one from :class:`RGC` or :func:`load`. Macrostates are numbered by falling population.
    It has the attributes of deeptime's ``PCCAModel``, so it can stand in for ``msm.pcca(n)``.
    """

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
    def rate_matrix(self) -> Array:
        """Valid rates per ``time_unit``, with the same timescales and populations, (M, M)."""
        if caveat := rate_caveat(self._record.kinetics):
            announce([finding("nearly-exact", caveat)])
        return super().rate_matrix

    @property
    def coarse_grained_stationary_probability(self) -> Array:
        """deeptime's name for :attr:`populations`."""
        return self.populations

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

    def transform(self, dtrajs: Any) -> Any:
        """The macrostate of each frame.

        Parameters
        ----------
        dtrajs : array of shape (frames,), or a list of them
            Microstate labels, as the microstate model was estimated from.

        Returns
        -------
        ndarray of int, or a list of them
            In the shape of the input, with -1 for a label that is not in the model.
        """
        return each_trajectory(lambda dtraj: self._record.look_up(dtraj, self.assignments), dtrajs)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as a versioned ``.npz`` archive, which :func:`load` opens.

        Parameters
        ----------
        path : str or path
            The file. No ending is added, and an earlier file is replaced only by a whole one.
        """
        save_arrays(path, to_arrays(self._record))

    def __str__(self) -> str:
        return printable(as_text(self))

    def __repr__(self) -> str:
        return printable(headline(self))

    def _repr_html_(self) -> str:
        return as_html(self)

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
