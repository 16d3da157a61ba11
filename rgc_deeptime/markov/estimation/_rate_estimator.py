"""Estimating a rate matrix from discrete trajectories."""

from typing import Any

from deeptime.base import Estimator
from deeptime.markov import TransitionCountModel
from scipy import sparse

from ..._errors import InputError, warn, whole_number
from ..._limits import MAX_RATE_FIT_STATES
from ...core.likelihood import fit_rates
from ..intake import RateModel, as_dtrajs
from ._counting import count_transitions, largest_connected


def require_rate_fit_size(n_states: int) -> None:
    """Refuse a fit that would take hours."""
    if n_states > MAX_RATE_FIT_STATES:
        raise InputError(
            f"A rate matrix can be fitted to at most {MAX_RATE_FIT_STATES:,} states, and there are "
            f"{n_states:,}. Use fewer states, or reduce a discrete-time model: its result has a "
            "rate_matrix too."
        )


class MaximumLikelihoodRates(Estimator):
    """The reversible rate matrix ``K`` that maximises ``Σ C log expm(lagtime K)``.

    ``C`` are the sliding counts over the lag, on the largest connected set. The likelihood is
    that of Kalbfleisch and Lawless (1985), as McGibbon and Pande applied it to molecular dynamics.

    Parameters
    ----------
    lagtime : int
        In frames.
    maxiter : int
        Past this many steps the fit stops, warns, and marks its model as not converged.
    """

    _MUTABLE_INPUT_DATA = True  # deeptime's guard refuses lists of labels; we change nothing

    def __init__(self, lagtime: int, *, maxiter: int = 5000) -> None:
        super().__init__()
        self.lagtime = lagtime
        self.maxiter = maxiter

    def fit(self, data: Any) -> "MaximumLikelihoodRates":
        """Fit to discrete trajectories (-1 is unassigned), or to a count model at the same lag."""
        lag = whole_number(self.lagtime, "lagtime", 1)
        maxiter = whole_number(self.maxiter, "maxiter", 1)
        if isinstance(data, Estimator) and data.has_model:
            data = data.fetch_model()
        if not isinstance(data, TransitionCountModel):
            data = count_transitions(as_dtrajs(data), lag)
        elif data.lagtime != lag:
            raise InputError(
                f"The counts have the lag {data.lagtime}, not {lag}. Use the same lag."
            )
        counts = largest_connected(data)
        require_rate_fit_size(counts.n_states)
        if counts.counting_mode == "sliding":  # each transition was counted about lag times
            counts = TransitionCountModel(
                counts.count_matrix / lag,
                "sliding-effective",
                lag,
                counts.state_histogram,
                counts.state_symbols,
                counts.count_matrix_full / lag,
                counts.state_histogram_full,
            )
        chain, converged = fit_rates(sparse.csr_array(counts.count_matrix).toarray(), lag, maxiter)
        self._model = RateModel(chain.matrix(), lag, count_model=counts, converged=converged)
        if not converged:
            warn(
                f"The rate matrix has not converged after {maxiter} steps. Raise maxiter, or use "
                "fewer states or a shorter lag."
            )
        return self

    def fetch_model(self) -> RateModel | None:
        """The latest model, or None before :meth:`fit`."""
        return self._model
