"""A Markov model in continuous time."""

from typing import Any

import numpy as np
from deeptime.base import Model
from deeptime.markov import TransitionCountModel
from scipy import sparse

from ..._errors import InputError, whole_number
from ...core import Array, Matrix
from ...core.likelihood import log_likelihood, rate_errors
from ...core.spectrum import slow_modes
from ._reversibility import checked_chain
from ._valid_matrix import checked_jumps, square_matrix


class RateModel(Model):
    """A continuous-time Markov model.

    Parameters
    ----------
    rate_matrix : array or sparse matrix of shape (N, N)
        Rates per frame, with the from-state as the row. Rows sum to 0.
    lagtime : int, optional
        The lag, in frames, at which the rates were estimated.
    count_model : TransitionCountModel, optional
        The independent transition counts behind the rates. They give the labels and error bars.
    converged : bool, default True
        Whether the estimate reached its optimum.
    """

    def __init__(
        self,
        rate_matrix: Any,
        lagtime: int | None = None,
        *,
        count_model: TransitionCountModel | None = None,
        converged: bool = True,
    ) -> None:
        checked_jumps(rate_matrix, discrete=False)
        self.rate_matrix: Matrix = square_matrix(rate_matrix, "rate matrix").copy()
        if count_model is not None:
            if count_model.n_states != self.n_states:
                raise InputError(
                    f"count_model has {count_model.n_states} states, but the rate matrix has "
                    f"{self.n_states}. Pass the counts of the same states."
                )
            lagtime = count_model.lagtime if lagtime is None else lagtime
        self.lagtime = None if lagtime is None else whole_number(lagtime, "lagtime", 1)
        self.count_model = count_model
        self.converged = converged

    def __repr__(self) -> str:
        return f"RateModel({self.n_states} states, lagtime={self.lagtime})"

    @property
    def n_states(self) -> int:
        """The number of states, N."""
        return int(self.rate_matrix.shape[0])

    @property
    def state_labels(self) -> Array:
        """The user's label for each matrix index, (N,)."""
        counts = self.count_model
        return np.arange(self.n_states) if counts is None else counts.state_symbols

    @property
    def stationary_distribution(self) -> Array:
        """The stationary populations, (N,)."""
        return self._any_chain().populations

    @property
    def log_likelihood(self) -> float:
        """``Σ C log expm(lagtime K)``, on the counts of :attr:`count_model`."""
        return log_likelihood(self._chain(), *self._counts())

    def timescales(self, k: int | None = None) -> Array:
        """The slowest relaxation timescales.

        Parameters
        ----------
        k : int, optional
            How many. By default all of them, up to 20.

        Returns
        -------
        ndarray of shape (k,)
            In frames, slowest first.
        """
        n_modes = self._n_modes(k)
        return (
            1
            / slow_modes(self._any_chain(), n_modes, n_modes).laplacian_eigenvalues[1:n_modes].real
        )

    def timescale_errors(self, k: int | None = None) -> Array:
        """Standard errors of :meth:`timescales`, from the Fisher information of the counts.

        Parameters
        ----------
        k : int, optional
            How many. By default all of them, up to 20.

        Returns
        -------
        ndarray of shape (k,)
            In frames.
        """
        errors = rate_errors(self._chain(), *self._counts(), self._n_modes(k) - 1)
        return errors * self.timescales(k) ** 2

    def _chain(self) -> Any:
        self._counts()
        self._any_chain()  # Any fault but the balance gets its own error.
        try:
            return checked_chain(self.rate_matrix, discrete=False)[0]
        except InputError:
            raise InputError(
                "The likelihood and the standard errors are computed only for rates with detailed "
                "balance, which these lack. For error bars, estimate a transition matrix, with "
                "samples."
            ) from None

    def _any_chain(self) -> Any:
        return checked_chain(self.rate_matrix, discrete=False, reversible=False)[0]

    def _n_modes(self, k: int | None) -> int:
        return min(20 if k is None else whole_number(k, "k", 1), self.n_states - 1) + 1

    def _counts(self) -> tuple[Array, int]:
        if self.count_model is None:
            raise InputError(
                "This RateModel has no counts. Estimate it with MaximumLikelihoodRates."
            )
        return sparse.csr_array(self.count_model.count_matrix).toarray(), self.count_model.lagtime
