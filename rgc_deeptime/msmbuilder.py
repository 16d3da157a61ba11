"""RGC in MSMBuilder's idiom. MSMBuilder itself is imported only by :func:`to_msmbuilder`."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from ._errors import InputError, one_of
from .markov import reduced
from .markov.estimation import estimate_from_sequences, known_pieces
from .markov.intake import as_label_arrays, describe, import_peer
from .markov.reduced import RGCModel, among

__all__ = ["RGC", "to_msmbuilder"]

_ESTIMATION = ("lag_time", "reversible_type", "ergodic_cutoff", "prior_counts", "sliding_window")


class RGC(BaseEstimator):
    """A lumper to use in place of ``msmbuilder.lumping.PCCAPlus``.

    Parameters
    ----------
    n_macrostates : int, optional
        M. By default it is chosen at the best spectral gap.
    method : {"isospectral", "paper"}, default "isospectral"
        As for :class:`rgc_deeptime.RGC`.
    timestep : str, optional
        The time between frames, such as ``"10 ns"``, for the times of ``rgc_``.
    symmetrize : bool, default False
        Accept a model that violates detailed balance, and average the two directions of its flux.
    lag_time : int, default 1
        The lag of the microstate model, in frames.
    reversible_type : {"mle", "transpose", None}, default "mle"
        How detailed balance is imposed on the counts. None means ``reversible=False`` too, unless
        you ask to symmetrize.
    ergodic_cutoff : float or {"on", "off"}, default "on"
        The counts that a transition needs to connect two states, as in MSMBuilder.
    prior_counts : float, default 0
        Added to every count.
    sliding_window : bool, default True
        Whether every frame starts a transition, or only one in each lag.
    min_visits : int, default 1
        Leave out each macrostate with fewer visits, say so, and reduce again.
    reversible : bool, default True
        Whether to assume detailed balance.
    unassigned : {"break", "last"}, default "break"
        Whether missing frames (NaN) cut a sequence, or belong to the last state visited.
    n_timescales, verbose : any
        Accepted so that calls written for ``PCCAPlus`` work. They have no effect.

    Attributes
    ----------
    rgc_ : RGCModel
        The reduced model.
    microstate_mapping_ : array of shape (N,)
        The macrostate of each matrix index.
    chi_ : array of shape (N, M)
        Memberships.
    mapping_ : dict
        The matrix index of each label.
    transmat_, populations_, n_states_, state_labels_, timescales_
        Those of the microstate model. Only its slowest timescales are there, in frames.
    """

    def __init__(
        self,
        n_macrostates: int | None = None,
        *,
        method: str = "isospectral",
        timestep: Any = None,
        symmetrize: bool = False,
        lag_time: int = 1,
        reversible_type: str | None = "mle",
        ergodic_cutoff: Any = "on",
        prior_counts: float = 0,
        sliding_window: bool = True,
        n_timescales: int | None = None,
        verbose: bool = False,
        unassigned: str = "break",
        min_visits: int = 1,
        reversible: bool = True,
    ) -> None:
        self.n_macrostates = n_macrostates
        self.method = method
        self.timestep = timestep
        self.symmetrize = symmetrize
        self.lag_time = lag_time
        self.reversible_type = reversible_type
        self.ergodic_cutoff = ergodic_cutoff
        self.prior_counts = prior_counts
        self.sliding_window = sliding_window
        self.n_timescales = n_timescales
        self.verbose = verbose
        self.unassigned = unassigned
        self.min_visits = min_visits
        self.reversible = reversible

    def fit(self, sequences: Any, y: Any = None) -> "RGC":
        """Estimate a microstate model from a list of label sequences, and lump it.

        Parameters
        ----------
        sequences : list of arrays of shape (frames,)
            The microstate of each frame, for each run.
        y : None
            Ignored, as in scikit-learn.

        Returns
        -------
        RGC
            This lumper, fitted.
        """
        arguments = {name: getattr(self, name) for name in _ESTIMATION}
        if not self.reversible and str(self.reversible_type).lower() == "mle":
            arguments["reversible_type"] = None
        source, counted = estimate_from_sequences(
            as_label_arrays(sequences), **arguments, unassigned=self.unassigned
        )
        return self._lump(source, source.matrix, counted)

    @classmethod
    def from_msm(cls, msm: Any, n_macrostates: int | None = None, **settings: Any) -> "RGC":
        """Lump a microstate model that MSMBuilder has fitted.

        Parameters
        ----------
        msm : MSMBuilder model
            A discrete, continuous-time or Bayesian one.
        n_macrostates : int, optional
            M. By default it is chosen at the best spectral gap.
        **settings : any
            Other arguments of this class. Those of the estimation are the model's own.

        Returns
        -------
        RGC
            A fitted lumper.
        """
        inherited = {name: getattr(msm, name) for name in _ESTIMATION if hasattr(msm, name)}
        if fixed := settings.keys() & _ESTIMATION:
            raise InputError(f"{min(fixed)} is the fitted model's own. Leave it out, or use fit.")
        lumper = cls(n_macrostates, **{**inherited, **settings})
        return lumper._lump(msm, getattr(msm, "transmat_", None))

    def _lump(self, msm: Any, transmat: Any, dtrajs: Any = None) -> "RGC":
        settings = self.n_macrostates, self.method, self.timestep
        unconstrained = str(self.reversible_type).lower() == "none" and not self.symmetrize
        rgc = reduced.RGC(
            *settings,
            symmetrize=self.symmetrize,
            min_visits=self.min_visits,
            reversible=self.reversible and not unconstrained,
        )
        model = rgc.fit_fetch(msm, dtrajs=dtrajs)
        self.rgc_: RGCModel = model
        self.microstate_mapping_ = model.assignments
        self.chi_ = model.memberships
        self.mapping_ = {label: index for index, label in enumerate(model.state_labels.tolist())}
        self.state_labels_ = model.state_labels.tolist()
        self.timescales_ = model.micro_timescales(len(model.assignments)) / model.timestep
        self.populations_ = model.micro_populations
        self.n_states_ = len(model.assignments)
        transmat = describe(msm).matrix if transmat is None else transmat
        if transmat.shape[0] > self.n_states_:  # rarely visited states were left out
            transmat = among(transmat, np.flatnonzero(np.isin(msm.labels, model.state_labels)))
        self.transmat_ = transmat if sparse.issparse(transmat) else np.array(transmat)
        return self

    def _fitted(self) -> RGCModel:
        if not hasattr(self, "rgc_"):
            raise NotFittedError("This RGC lumper is not fitted. Call fit or from_msm first.")
        return self.rgc_

    def partial_transform(self, sequence: Any, mode: str = "clip") -> Any:
        """The macrostates of one sequence.

        Parameters
        ----------
        sequence : array of shape (frames,)
            The microstate of each frame.
        mode : {"clip", "fill"}, default "clip"
            At a label that is not in the model, ``"clip"`` cuts the sequence, and ``"fill"`` puts
            NaN.

        Returns
        -------
        list of ndarray, or ndarray
            The pieces with ``"clip"``, and one array with ``"fill"``.
        """
        states = self._fitted().transform(as_label_arrays([sequence])[0]).astype(int)
        if one_of(mode, "mode", ("clip", "fill")) == "clip":
            return known_pieces(states)
        return states if np.all(states >= 0) else np.where(states >= 0, states, np.nan)

    def transform(self, sequences: Any, mode: str = "clip") -> list[Any]:
        """The macrostates of each sequence.

        Parameters
        ----------
        sequences : list of arrays of shape (frames,)
            The microstate of each frame, for each run.
        mode : {"clip", "fill"}, default "clip"
            At a label that is not in the model, ``"clip"`` cuts the sequence, and ``"fill"`` puts
            NaN.

        Returns
        -------
        list of ndarray
            One array for each sequence, or for each piece of one.
        """
        results = [
            self.partial_transform(sequence, mode) for sequence in as_label_arrays(sequences)
        ]
        return [piece for pieces in results for piece in pieces] if mode == "clip" else results

    def fit_transform(self, sequences: Any, y: Any = None) -> list[Any]:
        """:meth:`fit`, then :meth:`transform`.

        Parameters
        ----------
        sequences : list of arrays of shape (frames,)
            The microstate of each frame, for each run.
        y : None
            Ignored, as in scikit-learn.

        Returns
        -------
        list of ndarray
            The macrostates, cut where a label is not in the model.
        """
        return self.fit(sequences).transform(sequences)

    def summarize(self) -> str:
        """Describe the reduced model.

        Returns
        -------
        str
            Its macrostates, timescales and passage times.
        """
        return str(self._fitted())


def to_msmbuilder(model: RGCModel) -> Any:
    """Hand a reduced model to MSMBuilder.

    Parameters
    ----------
    model : RGCModel
        A reduced model.

    Returns
    -------
    msmbuilder.msm.MarkovStateModel
        Fitted, with times in frames. It was not estimated from counts, so ``countsmat_`` holds
        the stationary flux.
    """
    msm = import_peer("msmbuilder.msm", "msmbuilder2022").MarkovStateModel(
        lag_time=model.msm.lagtime,
        reversible_type="mle" if model.reversible else None,
        verbose=False,
    )
    msm.transmat_ = model.coarse_grained_transition_matrix
    msm.populations_ = model.populations
    msm.countsmat_ = msm.populations_[:, None] * msm.transmat_
    msm.n_states_ = model.n_metastable
    msm.mapping_ = {state: state for state in range(model.n_metastable)}
    msm.percent_retained_ = 100.0
    return msm
