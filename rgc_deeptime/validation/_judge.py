"""Running the checks on a model, and finding the options that would pass them."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._findings import finding
from ..core.counting import JoinedRuns
from ..markov.estimation import LabelledRuns
from ..markov.intake import as_label_arrays
from ..markov.reduced import (
    RGC,
    Record,
    RGCModel,
    Store,
    corrected_size,
    model_runs,
    with_trajectories,
)
from . import _checks as checks
from ._advice import Advice
from ._disagreement import disagreeing_runs, has_disagreeing_runs
from ._lag import model_at
from ._long_time import agreeing_lag
from ._predictions import ChapmanKolmogorovTest, predictions_on
from ._verdict import OVERFIT_CHECK, PREDICTION_CHECK, SETTLED_CHECK, Check, Verdict

_NO_LAG_WORKS = (
    "No lag was found that passes these checks together, so changing the lag will not help. Use "
    "better features or finer microstates, or simulate longer runs."
)
_LAG_FIRST = "The gaps move with the lag, so follow the advice above first."
_MIXTURE = "No lag suits runs that disagree, so settle that first."


def judge(model: Any, dtrajs: Any = None) -> Verdict:
    """Say whether a model can be trusted: is it sound, doubtful or unsound?

    Parameters
    ----------
    model : RGCModel, AnalysisModel or PipelineModel
        The model to judge.
    dtrajs : array or list of arrays, optional
        The microstate trajectories behind an ``RGCModel``. Without them, some checks cannot be
        run, and the model is doubtful at best.

    Returns
    -------
    Verdict
        Its ``level``, and the ``checks`` and ``findings`` behind that.

    Examples
    --------
    >>> import numpy as np
    >>> from rgc_deeptime import RGC, MaximumLikelihoodTransitions, validation
    >>> rng = np.random.default_rng(0)
    >>> dtraj = 2 * (np.cumsum(rng.random(50_000) < 0.01) % 2) + rng.integers(0, 2, 50_000)
    >>> model = RGC().fit_fetch(MaximumLikelihoodTransitions(lagtime=2).fit_fetch(dtraj))
    >>> validation.judge(model, dtraj).level
    'sound'
    """
    if not isinstance(model, RGCModel):
        if not isinstance(getattr(model, "rgc", None), RGCModel):
            raise TypeError(
                "Pass an RGCModel, an AnalysisModel or a PipelineModel, not a "
                f"{type(model).__name__}."
            )
        if dtrajs is None:
            return model.verdict
        model = model.rgc
    if dtrajs is None:
        return verdict_without_data(model._record)
    dtrajs = as_label_arrays(dtrajs)
    store = store_for(model._record, dtrajs)
    record = with_evidence(model._record, dtrajs, store)
    return verdict_on(tested(record, dtrajs), store, Advice())


def with_evidence(record: Record, dtrajs: list[np.ndarray], store: Store) -> Record:
    """The record with what these trajectories show, which must be the model's own."""
    record = with_trajectories(record, dtrajs)
    if not record.diagnostics.frames_used:
        raise InputError(
            "No frame of these trajectories is in the model, or none is longer than its lag. "
            "Pass the microstate trajectories that it was estimated from."
        )
    kept = [found for found in record.findings if found.code != "runs-disagree"]
    disagreement = disagreeing_runs(record, model_runs(record, dtrajs)[1], store)
    return replace(record, findings=(*kept, *disagreement))


def store_for(record: Record, dtrajs: list[np.ndarray]) -> Store:
    """A store for a model that came without one. Its labels are the model's matrix indices."""
    runs, kinetics = model_runs(record, dtrajs)[1], record.kinetics
    indexed = LabelledRuns(np.split(runs.states, runs.firsts[1:]), labels=np.arange(runs.n_states))
    rgc = RGC(len(kinetics.populations), timestep=record.timestep, reversible=kinetics.reversible)
    return Store(indexed, rgc._settings())


class Tested(NamedTuple):
    """A record with the result of its Chapman-Kolmogorov test, among its findings too."""

    record: Record
    test: ChapmanKolmogorovTest | None
    runs: JoinedRuns
    """The trajectories, as the model's matrix indices."""


def tested(record: Record, dtrajs: list[np.ndarray]) -> Tested:
    """Compare the model's predictions with the trajectories."""
    runs = model_runs(record, dtrajs)[1]
    findings = [found for found in record.findings if found.code != "predictions"]
    try:
        test = predictions_on(record, runs)
    except InputError as error:
        test = None
        findings.append(finding("predictions", str(error)))
    if test is not None and not test.passed:
        findings.append(finding("predictions", test._sentences()))
    return Tested(replace(record, findings=tuple(findings)), test, runs)


def verdict_without_data(record: Record) -> Verdict:
    """The checks that need no trajectories. The others are not run."""
    above_lag = checks.above_lag(record)
    if above_lag.status in ("doubtful", "failed"):
        step = "Estimate the model at a shorter lag, or use fewer macrostates."
        above_lag = above_lag._replace(next_step=step)
    done = [
        checks.not_run(SETTLED_CHECK),
        above_lag,
        checks.not_run(PREDICTION_CHECK),
        checks.gap(record, None),
        checks.crossings(record),
        checks.data_used(record),
        checks.not_run(OVERFIT_CHECK),
    ]
    return Verdict([*done, *checks.other_findings(record, done)], None, record.findings)


def verdict_on(model: Tested, store: Store, advice: Advice) -> Verdict:
    """All checks. The record has the evidence of the store's trajectories already."""
    record, by_lag = model.record, _lag_checks(model, store)
    gap = checks.gap(record, advice)
    if any(map(_blames_lag, by_lag)):
        step = _MIXTURE if has_disagreeing_runs(record) else _better_options(store, advice)
        by_lag = [c._replace(next_step=step) if _blames_lag(c) else c for c in by_lag]
        if gap.next_step and step not in (_MIXTURE, _NO_LAG_WORKS):
            gap = gap._replace(next_step=_LAG_FIRST)
    done = [
        *by_lag,
        gap,
        checks.crossings(record),
        checks.data_used(record),
        checks.overfit(record, model.runs),
    ]
    return Verdict([*done, *checks.other_findings(record, done)], model.test, record.findings)


def _lag_checks(model: Tested, store: Store) -> list[Check]:
    """The checks that pull the lag in opposite directions, and so share their advice."""
    return [
        checks.settled(model.record, store),
        checks.above_lag(model.record),
        checks.predictions(model.test),
    ]


def _blames_lag(check: Check) -> bool:
    """A check that has only too few data to pass gives its own advice."""
    return check.status != "passed" and not check.next_step


def _better_options(store: Store, advice: Advice) -> str:
    """Try the models that could pass the checks on the lag, and name the first that does."""
    for n_macrostates in dict.fromkeys([store.settings.n_macrostates, None]):
        settings = store.settings._replace(n_macrostates=n_macrostates, method="isospectral")
        # A rate matrix has nearly the timescales of the transition matrix, at far greater cost.
        other = replace(store, settings=settings, estimator="msm")
        lags: list[int | None] = [None]
        if not settings.reversible:  # Without the correction, only a long lag can be right.
            lags.append(agreeing_lag(other.ladder(), corrected_size(other.ladder(), settings)))
        for lag in dict.fromkeys(lags):
            with suppress(InputError):
                record = model_at(other, lag, corrects=True).record
                if not any(map(_blames_lag, _lag_checks(tested(record, store.runs.dtrajs), other))):
                    m, method = len(record.kinetics.populations), store.settings.method
                    options = advice.same_lag(record, m, method)
                    correction = "the memory correction, with " if record.is_corrected else ""
                    return f"Use {correction}{options}."
    return _NO_LAG_WORKS
