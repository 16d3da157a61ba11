"""Estimating a transition matrix from discrete trajectories or counts."""

from typing import Any

from deeptime.base import Estimator
from deeptime.markov.msm import MarkovStateModel
from scipy import sparse

from ..._errors import InputError, whole_number
from ..._findings import announce, finding
from ...core.chain import row_normalised
from ...core.likelihood import TOLERANCE, fit_transitions
from ..intake import EstimatedMSM, checked_chain, true_or_false
from ._counting import counts_from
from ._labelled_runs import Counted

# Beyond this many states, a dense matrix costs more than deeptime's dense tools are worth.
_MOST_DENSE = 2000
# The square root of a smaller population would leave double precision in products.
_SMALLEST_POPULATION = 1e-250


class MaximumLikelihoodTransitions(Estimator):
    """The transition matrix that is most likely, on the largest connected set.

    It stands in for deeptime's ``MaximumLikelihoodMSM``, whose iteration can stop far from the
    optimum where crossings are rare. The result is a deeptime ``MarkovStateModel``. Its extra
    attribute ``converged`` says that every population and probability is within a relative 1e-6
    of the optimum; if not, there is a warning.

    Parameters
    ----------
    lagtime : int, optional
        In frames. A count model has its own.
    unassigned : {"break", "last"}, default "break"
        Whether frames labelled -1 start and end no transition, or belong to the last state visited.
    reversible : bool, default True
        Whether to impose detailed balance. Without it, the estimate is the counts over their row
        sums.

    Examples
    --------
    Two states that exchange on a timescale of about 50 frames:

    >>> import numpy as np
    >>> from rgc_deeptime import MaximumLikelihoodTransitions
    >>> dtraj = np.cumsum(np.random.default_rng(0).random(100_000) < 0.01) % 2
    >>> model = MaximumLikelihoodTransitions(lagtime=5).fit_fetch(dtraj)
    >>> model.converged, round(float(model.timescales()[0]), -1)
    (True, 50.0)
    """

    _MUTABLE_INPUT_DATA = True  # deeptime's guard refuses lists of labels; we change nothing

    def __init__(
        self, lagtime: int | None = None, *, unassigned: str = "break", reversible: bool = True
    ) -> None:
        super().__init__()
        self.lagtime = lagtime
        self.unassigned = unassigned
        self.reversible = reversible

    def fit(self, data: Any) -> "MaximumLikelihoodTransitions":
        """Estimate the transition matrix.

        Parameters
        ----------
        data : array of shape (frames,), a list of them, or counts
            Discrete trajectories, in which -1 is unassigned; a deeptime count model; or a square
            array of counts. Sparse counts give a sparse matrix, and so do trajectories of over
            2,000 states.

        Returns
        -------
        MaximumLikelihoodTransitions
            This estimator. :meth:`fetch_model` gives the result.
        """
        rows = data if isinstance(data, list | tuple) else ()
        if rows and all(isinstance(row, list | tuple) and len(row) == len(rows) for row in rows):
            raise InputError(
                "This square of nested lists could be counts or trajectories. Pass counts as one "
                "NumPy array, and trajectories as a list of NumPy arrays."
            )
        lag = None if self.lagtime is None else whole_number(self.lagtime, "lagtime", 1)
        reversible = true_or_false(self.reversible, "reversible")
        counted = counts_from(data, lag, self.unassigned, reversible)
        stay_sparse = counted.dtrajs is None and sparse.issparse(counted.counts.count_matrix)
        self._model = most_likely_msm(counted, stay_sparse, reversible)
        announce(self._model.findings)
        return self

    def fetch_model(self) -> MarkovStateModel | None:
        """The result of the latest :meth:`fit`.

        Returns
        -------
        deeptime.markov.msm.MarkovStateModel or None
            None before the first fit.
        """
        return self._model


def most_likely_msm(
    counted: Counted, stay_sparse: bool = False, reversible: bool = True
) -> EstimatedMSM:
    """The model of connected counts, with its findings. A large one stays sparse."""
    counts, findings, converged = counted.counts, counted.findings, True
    if reversible:
        fit = fit_transitions(counts.count_matrix)
        matrix, populations, converged = fit.matrix, fit.populations, fit.converged
        if not populations.min() > _SMALLEST_POPULATION:
            raise InputError(
                "No reversible model fits these counts: they flow so much one way that a "
                "population vanishes. Use reversible=False (--nonreversible), longer trajectories "
                "or fewer states."
            )
        if not converged:
            message = (
                "The transition matrix has not converged: its distance from the optimum, in the "
                f"logarithm of a population, could only be bounded by {fit.distance:.1g}, not by "
                f"{TOLERANCE:g}. Populations and slow timescales may be wrong. Merge the states "
                "that exchange fastest, or use a longer lag."
            )
            findings += (finding("not-converged", message),)
    else:
        matrix = row_normalised(counts.count_matrix)
        populations = checked_chain(matrix, discrete=True, reversible=False)[0].populations
    dense = counts.n_states <= _MOST_DENSE and not stay_sparse
    matrix = matrix.toarray() if dense else sparse.csr_matrix(matrix)
    model = EstimatedMSM(matrix, populations, reversible=reversible, count_model=counts)
    model.converged, model.findings, model.unassigned = converged, findings, counted.unassigned
    return model
