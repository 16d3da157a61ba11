"""The RGC estimator."""

from typing import Any

import numpy as np
from deeptime.base import EstimatorTransformer

from ..._errors import InputError
from ..._findings import announce
from ...core import Array
from ...core.counting import JoinedRuns
from ...core.memory import climb
from ..estimation import with_unassigned
from ..intake import Microstates, as_label_arrays, each_trajectory
from ._assembly import Fitted, completed, kept_spectrum, reduce_corrected, reduce_microstates
from ._corrected import corrected_size, not_correctable
from ._evidence import with_trajectories
from ._rare_macrostates import rare_microstates, without
from ._record import Record, state_values
from ._rgc_model import RGCModel
from ._settings import Settings, partition_indices


class RGC(EstimatorTransformer):
    """Renormalization Group Clustering: reduce a Markov model to a few macrostates.

    Parameters
    ----------
    n_macrostates : int, optional
        M. By default it is chosen at the best spectral gap.
    method : {"isospectral", "paper"}, default "isospectral"
        The default gives a valid model with exactly the slow timescales of the input
        and the populations of its sets. ``"paper"`` is the algorithm as published [1]_.
    timestep : str, optional
        The time between frames, such as ``"10 ns"``. By default, the input's own if it has one;
        otherwise times are frames.
    max_macrostates : int, default 20
        The largest M to consider when choosing.
    symmetrize : bool, default False
        Accept a model that violates detailed balance, and average the two directions of its flux.
    min_visits : int, default 1
        Leave out each macrostate with fewer visits, say so, and reduce again. It needs ``dtrajs``.
    reversible : bool, default True
        With False, no detailed balance is assumed. The result keeps the net fluxes, and has the
        exact slow eigenvalues wherever a valid matrix with them is found; if not, it warns.
    memory_correction : bool, default False
        Give the reduced model the long-time timescales and populations of the trajectories, in
        place of the microstate model's. It needs ``dtrajs``.

    References
    ----------
    .. [1] S. Orioli and P. Faccioli (2016), arXiv:1604.07614.

    Examples
    --------
    >>> from rgc_deeptime import RGC
    >>> matrix = [[0.90, 0.10, 0.00], [0.10, 0.89, 0.01], [0.00, 0.01, 0.99]]
    >>> RGC().fit_fetch(matrix).sets
    [array([0, 1]), array([2])]
    """

    # deeptime's guard against changed input refuses sparse matrices. We work on copies instead.
    _MUTABLE_INPUT_DATA = True

    def __init__(
        self,
        n_macrostates: int | None = None,
        method: str = "isospectral",
        timestep: Any = None,
        *,
        max_macrostates: int = 20,
        symmetrize: bool = False,
        min_visits: int = 1,
        reversible: bool = True,
        memory_correction: bool = False,
    ) -> None:
        super().__init__()
        self.n_macrostates = n_macrostates
        self.method = method
        self.timestep = timestep
        self.max_macrostates = max_macrostates
        self.symmetrize = symmetrize
        self.min_visits = min_visits
        self.reversible = reversible
        self.memory_correction = memory_correction

    def fit(self, data: Any, partition: Any = None, *, dtrajs: Any = None) -> "RGC":
        """Reduce a microstate model, which is left unchanged.

        Parameters
        ----------
        data : model, or matrix of shape (N, N)
            A deeptime MSM, collection or Bayesian posterior; a :class:`RateModel`; a dense or
            sparse transition matrix; a fitted PyEMMA or MSMBuilder model; or an
            :class:`RGCModel`, whose macrostates then serve as the microstates.
        partition : array of shape (N,), optional
            Your own sets, as a label for each matrix index, or as a list of sets of indices. They
            are numbered by population.
        dtrajs : array or list of arrays, optional
            The trajectories behind the model, to count visits and crossings in.

        Returns
        -------
        RGC
            This estimator. :meth:`fetch_model` gives the result.
        """
        settings = self._settings()
        microstates = settings.microstates(data)
        sets = partition_indices(partition, settings, microstates.chain.n_states)
        if dtrajs is not None:
            dtrajs = as_label_arrays(dtrajs)
        self._model = RGCModel(reduce_given(microstates, settings, sets, dtrajs))
        announce(self._model.findings)
        return self

    def _settings(self) -> Settings:
        return Settings.checked(**self.get_params())

    def fetch_model(self) -> RGCModel | None:
        """The result of the latest :meth:`fit`.

        Returns
        -------
        RGCModel or None
            None before the first fit.
        """
        return self._model

    def transform(self, dtrajs: Any) -> Any:
        """The macrostate of each frame, by the latest model.

        Parameters
        ----------
        dtrajs : array of shape (frames,), or a list of them
            Microstate labels, as the microstate model was estimated from.

        Returns
        -------
        ndarray of int, or a list of them
            In the shape of the input, with -1 for a label that is not in the model.
        """
        if self._model is None:
            raise InputError("This RGC estimator is not fitted. Call fit(msm) first.")
        return self._model.transform(dtrajs)

    def fit_transform(self, data: Any, partition: Any = None, *, dtrajs: Any = None) -> Any:
        """:meth:`fit` to a model, then :meth:`transform` the trajectories ``dtrajs``.

        Parameters
        ----------
        data : model, or matrix of shape (N, N)
            As for :meth:`fit`.
        partition : array of shape (N,), optional
            As for :meth:`fit`.
        dtrajs : array of shape (frames,), or a list of them
            The trajectories behind the model.

        Returns
        -------
        ndarray of int, or a list of them
            The macrostate of each frame, as from :meth:`transform`.
        """
        if dtrajs is None:
            raise TypeError("fit_transform needs the trajectories too: pass dtrajs=...")
        dtrajs = each_trajectory(lambda dtraj: dtraj, dtrajs)
        return self.fit(data, partition, dtrajs=dtrajs).transform(dtrajs)


def reduce_given(
    microstates: Microstates,
    settings: Settings,
    sets: Array | None = None,
    dtrajs: list[Array] | None = None,
) -> Record:
    """Reduce a model that was estimated elsewhere, without its rarely visited macrostates."""
    if dtrajs is None:
        settings.require_no_correction()
    fitted = _reduced(microstates, settings, sets, dtrajs)
    while settings.min_visits > 1:
        record = fitted.record if dtrajs is None else with_trajectories(fitted.record, dtrajs)
        rare = rare_microstates(record, settings, microstates.source.matrix, sets is not None)
        if rare is None:
            break
        microstates = without(microstates, *rare, settings)
        if sets is not None:
            sets = np.unique(np.delete(sets, rare[0]), return_inverse=True)[1]
            settings = settings._replace(n_macrostates=None)
        fitted = _reduced(microstates, settings, sets, dtrajs)
    return completed(fitted, dtrajs)


def _reduced(
    microstates: Microstates, settings: Settings, sets: Array | None, dtrajs: list[Array] | None
) -> Fitted:
    if dtrajs is None or not settings.memory_correction:
        return reduce_microstates(microstates, settings, sets)
    if note := not_correctable(settings):
        return reduce_microstates(microstates, settings, sets).with_findings([note])
    source, n = microstates.source, microstates.chain.n_states
    names = None if source.names is None else np.array(source.names, dtype=str)
    joined = np.concatenate(with_unassigned(dtrajs, source.unassigned))
    states = state_values(joined, np.arange(n), microstates.labels, names, source.hidden)
    runs = JoinedRuns(states, np.array([len(dtraj) for dtraj in dtrajs]), n)
    if sets is not None:
        settings = settings._replace(n_macrostates=int(sets.max()) + 1)
    ladder = climb(runs, max(settings.max_macrostates, settings.n_macrostates or 0))
    if ladder.processes:
        settings = settings._replace(n_macrostates=corrected_size(ladder, settings))
    spectrum = kept_spectrum(microstates.chain, settings, sets)
    return reduce_corrected(microstates, spectrum, settings, ladder, np.arange(n), sets)
