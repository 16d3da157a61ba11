"""From discrete trajectories or counts to a microstate model, and on to its reduction."""

from typing import Any

from deeptime.markov import TransitionCountModel
from deeptime.markov.msm import MarkovStateModel

from .._errors import InputError, one_of, whole_number
from .._limits import MAX_POSTERIOR_ENTRIES
from ._counting import count_transitions, largest_connected
from ._estimator import RGC
from ._labels import as_dtrajs
from ._maximum_likelihood import reversible_matrix
from ._microstates import describe
from ._model import RGCModel
from ._rate_estimator import MaximumLikelihoodRates, require_rate_fit_size
from ._rate_model import RateModel
from ._sampling import draw_samples
from ._settings import Settings

ESTIMATORS = ("msm", "rates")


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
    matrix, populations = reversible_matrix(counts.count_matrix)
    return MarkovStateModel(matrix, populations, reversible=True, count_model=counts)


def reduce_counts(
    counts: TransitionCountModel,
    rgc: RGC,
    *,
    estimator: str = "msm",
    n_samples: int = 0,
    seed: int = 0,
    dtrajs: Any = None,
) -> tuple[Any, RGCModel]:
    """Estimate on the largest connected set, and reduce. Returns both models."""
    counts = largest_connected(counts)
    check_settings(rgc, estimator, n_samples, counts.n_states)
    model = estimate(counts, estimator)
    data = describe(model)
    if n_samples:
        samples, sampler = draw_samples(counts, dtrajs, n_samples, whole_number(seed, "seed", 0))
        data = data._replace(samples=samples, sampler=sampler)
    return model, rgc.fit_fetch(data, dtrajs=dtrajs)


def reduce_dtrajs(dtrajs: Any, lag: int, rgc: RGC, **options: Any) -> tuple[Any, RGCModel]:
    """:func:`reduce_counts` on the sliding counts at a lag in frames."""
    dtrajs = as_dtrajs(dtrajs)
    return reduce_counts(count_transitions(dtrajs, lag), rgc, dtrajs=dtrajs, **options)
