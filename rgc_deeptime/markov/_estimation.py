"""From discrete trajectories or counts to a microstate model, and on to its reduction."""

from typing import Any

import numpy as np
from deeptime.markov import BayesianMSMPosterior, TransitionCountModel
from deeptime.markov.msm import MarkovStateModel
from deeptime.markov.tools.estimation import transition_matrix
from deeptime.markov.tools.estimation.dense.tmat_sampling.tmatrix_sampler import (
    TransitionMatrixSampler,
)
from scipy import sparse

from .._errors import InputError, one_of, whole_number
from .._limits import MAX_POSTERIOR_ENTRIES
from ._counting import count_transitions, largest_connected
from ._estimator import RGC
from ._labels import as_dtrajs
from ._model import RGCModel
from ._rate_estimator import MaximumLikelihoodRates, require_rate_fit_size
from ._rate_model import RateModel
from ._settings import Settings

ESTIMATORS = ("msm", "rates")
_MOST_DENSE = 2000


def check_settings(rgc: RGC, estimator: str, n_samples: int, n_states: int | None = None) -> None:
    """Refuse what cannot work, before the work."""
    settings = Settings.checked(**rgc.get_params())
    one_of(estimator, "estimator", ESTIMATORS)
    if whole_number(n_samples, "n_samples", 0) == 1:
        raise InputError(
            "One sample gives no error bars. Ask for about 100 (n_samples, --samples)."
        )
    if estimator == "rates" and n_samples:
        raise InputError(
            "Posterior samples need estimator 'msm'. A rate matrix has standard errors instead: "
            "leave n_samples (--samples) out."
        )
    if n_states is None:
        return
    settings.require_states(n_states)
    if estimator == "rates":
        require_rate_fit_size(n_states)
    if n_samples * n_states**2 > MAX_POSTERIOR_ENTRIES:
        raise InputError(
            f"{n_samples:,} samples of {n_states:,} states would take "
            f"{8e-9 * n_samples * n_states**2:,.0f} GB, above the limit of "
            f"{8e-9 * MAX_POSTERIOR_ENTRIES:.0f} GB. Use fewer samples or fewer states."
        )


def estimate(counts: TransitionCountModel, estimator: str) -> MarkovStateModel | RateModel:
    """The reversible maximum-likelihood model of connected counts. A large one stays sparse."""
    if estimator == "rates":
        return MaximumLikelihoodRates(counts.lagtime).fit_fetch(counts)
    matrix, populations = transition_matrix(
        sparse.csr_array(counts.count_matrix), reversible=True, return_statdist=True, maxerr=1e-8
    )
    matrix = matrix.toarray() if counts.n_states <= _MOST_DENSE else matrix
    return MarkovStateModel(matrix, populations, reversible=True, count_model=counts)


def _posterior(
    model: MarkovStateModel, effective: TransitionCountModel, n_samples: int, seed: int
) -> BayesianMSMPosterior:
    """deeptime's reversible sampler, driven directly because ``BayesianMSM`` takes no seed."""
    sampler = TransitionMatrixSampler(
        effective.count_matrix.toarray(),
        reversible=True,
        P0=estimate(effective, "msm").transition_matrix,  # type: ignore[union-attr]
        n_steps=max(int(np.sqrt(model.n_states)), 10),
        seed=whole_number(seed, "seed", 0) % 2**31,
    )
    drawn = zip(*sampler.sample(n_samples, return_statdist=True), strict=True)
    samples = [MarkovStateModel(p, pi, reversible=True, count_model=effective) for p, pi in drawn]
    return BayesianMSMPosterior(model, samples)


def reduce_counts(
    counts: TransitionCountModel,
    rgc: RGC,
    *,
    estimator: str = "msm",
    n_samples: int = 0,
    seed: int = 0,
    dtrajs: Any = None,
) -> tuple[Any, RGCModel]:
    """Estimate on the largest connected set, and reduce. Returns both models.

    Samples are drawn on the effective counts of ``dtrajs``, or else on ``counts`` as they are.
    """
    counts = largest_connected(counts)
    check_settings(rgc, estimator, n_samples, counts.n_states)
    data = model = estimate(counts, estimator)
    if n_samples:
        if dtrajs is not None:
            counts = count_transitions(dtrajs, counts.lagtime, "effective", counts.state_symbols)
        data = _posterior(model, counts, n_samples, seed)
    return model, rgc.fit_fetch(data, dtrajs=dtrajs)


def reduce_dtrajs(dtrajs: Any, lag: int, rgc: RGC, **options: Any) -> tuple[Any, RGCModel]:
    """:func:`reduce_counts` on the sliding counts at a lag in frames."""
    dtrajs = as_dtrajs(dtrajs)
    return reduce_counts(count_transitions(dtrajs, lag), rgc, dtrajs=dtrajs, **options)
