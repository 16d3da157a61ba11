"""Estimating a rate matrix from discrete trajectories."""

from typing import Any

import numpy as np
from deeptime.base import Estimator
from deeptime.markov import TransitionCountModel
from scipy import sparse

from ..._errors import InputError, whole_number
from ..._findings import Finding, announced, finding
from ..._limits import MAX_RATE_FIT_STATES
from ...core.likelihood import fit_rates
from ..intake import EstimatedRates, RateModel
from ._counting import counts_from
from ._labelled_runs import Counted

# Far more Newton steps than any fit has needed, so that only a fit that is stuck meets the limit.
_MAXITER = 5000


def require_rate_fit_size(n_states: int) -> None:
    """Refuse a fit that would take hours."""
    if n_states > MAX_RATE_FIT_STATES:
        raise InputError(
            f"A rate matrix can be fitted to at most {MAX_RATE_FIT_STATES:,} states, and there are "
            f"{n_states:,}. Use fewer states, or reduce a discrete-time model: its result has a "
            "rate_matrix too."
        )


def _square_trajectories(data: Any, findings: list[Finding]) -> Any:
    """The rows of an array of labels are trajectories, also when it happens to be square."""
    shape: Any = getattr(data, "shape", ())
    if sparse.issparse(data) or len(shape) != 2 or shape[0] != shape[1]:
        return data
    rows = np.asarray(data)
    if rows.dtype.kind == "f" and np.any(rows != np.round(rows)):
        return data
    message = (
        f"The square array was read as {len(rows):,} trajectories. Pass trajectories as a list, "
        "and counts as a TransitionCountModel."
    )
    findings.append(finding("layout-guessed", message))
    return list(rows)


class MaximumLikelihoodRates(Estimator):
    """The reversible rate matrix ``K`` that maximises ``Σ C log expm(lagtime K)``.

    ``C`` are the sliding counts over the lag, on the largest connected set. The likelihood is
    that of Kalbfleisch and Lawless (1985), as McGibbon and Pande applied it to molecular dynamics.

    Parameters
    ----------
    lagtime : int
        In frames.
    maxiter : int, default 5000
        Past this many Newton steps the fit stops, warns, and marks its model as not converged.
    unassigned : {"break", "last"}, default "break"
        Whether frames labelled -1 start and end no transition, or belong to the last state visited.

    Examples
    --------
    Two states that exchange on a timescale of about 50 frames:

    >>> import numpy as np
    >>> from rgc_deeptime import MaximumLikelihoodRates
    >>> dtraj = np.cumsum(np.random.default_rng(0).random(100_000) < 0.01) % 2
    >>> model = MaximumLikelihoodRates(lagtime=5).fit_fetch(dtraj)
    >>> model.converged, round(float(model.timescales()[0]), -1)
    (True, 50.0)
    """

    _MUTABLE_INPUT_DATA = True  # deeptime's guard refuses lists of labels; we change nothing

    def __init__(self, lagtime: int, *, maxiter: int = _MAXITER, unassigned: str = "break") -> None:
        super().__init__()
        self.lagtime = lagtime
        self.maxiter = maxiter
        self.unassigned = unassigned

    def fit(self, data: Any) -> "MaximumLikelihoodRates":
        """Estimate the rates.

        Parameters
        ----------
        data : array of shape (frames,), a list of them, or TransitionCountModel
            Discrete trajectories, in which -1 is unassigned, or counts at the same lag.

        Returns
        -------
        MaximumLikelihoodRates
            This estimator. :meth:`fetch_model` gives the result.
        """
        lag = whole_number(self.lagtime, "lagtime", 1)
        maxiter = whole_number(self.maxiter, "maxiter", 1)
        with announced() as findings:
            counted = counts_from(_square_trajectories(data, findings), lag, self.unassigned)
            self._model = most_likely_rates(counted, maxiter)
            findings += self._model.findings
        return self

    def fetch_model(self) -> RateModel | None:
        """The result of the latest :meth:`fit`.

        Returns
        -------
        RateModel or None
            With rates per frame. None before the first fit.
        """
        return self._model


def most_likely_rates(counted: Counted, maxiter: int = _MAXITER) -> EstimatedRates:
    """The model of connected counts, with its findings."""
    counts, lag = counted.counts, counted.counts.lagtime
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
    model = EstimatedRates(chain.matrix(), lag, count_model=counts, converged=converged)
    model.findings, model.unassigned = counted.findings, counted.unassigned
    if not converged:
        # Only Python can lower the limit, and the fit gives up by itself before the default.
        remedy = "Raise maxiter, or use" if maxiter < _MAXITER else "Use"
        message = (
            "The rate matrix has not converged, so its populations and timescales may be wrong. "
            f"{remedy} fewer states or a shorter lag, or estimate a transition matrix instead."
        )
        model.findings += (finding("not-converged", message),)
    return model
