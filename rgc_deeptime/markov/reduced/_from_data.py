"""From discrete trajectories or counts to a microstate model, and on to its reduction."""

from typing import Any

import numpy as np
from deeptime.markov.msm import MarkovStateModel

from ..._errors import InputError, one_of, whole_number
from ..._limits import MAX_SAMPLES
from ..estimation import (
    Counted,
    MaximumLikelihoodRates,
    count_dtrajs,
    draw_samples,
    largest_connected,
    most_likely_msm,
    require_rate_fit_size,
)
from ..intake import RateModel, as_dtrajs, describe
from ._rare_macrostates import without_rare_macrostates
from ._rgc import RGC
from ._rgc_model import RGCModel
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
    if n_samples > MAX_SAMPLES:
        raise InputError(f"{n_samples:,} samples are above the limit of {MAX_SAMPLES:,}. Try 100.")
    if estimator == "rates" and not settings.reversible:
        raise InputError(
            "Estimator 'rates' fits only rate matrices with detailed balance. With "
            "reversible=False (--nonreversible), use estimator 'msm'."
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


def estimate(
    counted: Counted, estimator: str, reversible: bool = True
) -> MarkovStateModel | RateModel:
    """The maximum-likelihood model of connected counts. A large one stays sparse."""
    counts = counted.counts
    if estimator == "rates":
        return counted.noted_on(MaximumLikelihoodRates(counts.lagtime).fit_fetch(counts))
    return counted.noted_on(most_likely_msm(counts, reversible=reversible))


def reduce_counts(
    counted: Counted,
    rgc: RGC,
    *,
    estimator: str = "msm",
    n_samples: int = 0,
    seed: int = 0,
    names: list[str] | None = None,
) -> tuple[Any, RGCModel]:
    """Estimate and reduce. Returns both models. ``names`` go by label."""
    counts, dtrajs = counted.counts, counted.dtrajs
    check_settings(rgc, estimator, n_samples, counts.n_states)
    model = estimate(counted, estimator, rgc.reversible)
    if rgc.min_visits > 1:  # The microstate model is to have the same states as its reduction.
        settings = Settings.checked(**rgc.get_params())
        kept = without_rare_macrostates(settings.microstates(model), settings, None, dtrajs)[0]
        if len(kept.labels) < counts.n_states:
            counts = counts.submodel(np.flatnonzero(np.isin(counts.state_symbols, kept.labels)))
            counted = counted._replace(
                counts=largest_connected(counts), doubts=(*kept.source.doubts,)
            )
            return reduce_counts(
                counted, rgc, estimator=estimator, n_samples=n_samples, seed=seed, names=names
            )
    data = describe(model)._replace(names=names and [names[i] for i in counts.state_symbols])
    if n_samples:
        samples, sampler = draw_samples(
            counted, n_samples, whole_number(seed, "seed", 0), rgc.reversible
        )
        data = data._replace(samples=samples, sampler=sampler, resampled=True)
    # Rare macrostates are gone already, and the samples can be drawn only once.
    return model, RGC(**{**rgc.get_params(), "min_visits": 1}).fit_fetch(data, dtrajs=dtrajs)


def reduce_dtrajs(
    dtrajs: Any, lag: int, rgc: RGC, *, unassigned: str = "break", **options: Any
) -> tuple[Any, RGCModel]:
    """:func:`reduce_counts` on the sliding counts at a lag in frames."""
    counted = count_dtrajs(as_dtrajs(dtrajs), lag, unassigned, reversible=rgc.reversible)
    return reduce_counts(counted, rgc, **options)
