"""Running the checks on a model, and finding the options that would pass them."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from ..core.counting import JoinedRuns
from ..markov.estimation import LabelledRuns
from ..markov.intake import as_label_arrays
from ..markov.reduced import RGC, Record, RGCModel, Store, model_runs, with_trajectories
from . import _checks as checks
from ._advice import Advice
from ._lag import model_at
from ._predictions import ChapmanKolmogorovTest, predictions_on
from ._verdict import OVERFIT_CHECK, PREDICTION_CHECK, SETTLED_CHECK, Check, Verdict

_NO_LAG_WORKS = (
    "No lag was found that passes these checks together, so changing the lag will not help. Use "
    "better features or finer microstates, or simulate longer runs."
)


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
        return verdict_on(model._record, None)
    dtrajs = as_label_arrays(dtrajs)
    record = with_evidence(model._record, dtrajs)
    return verdict_on(record, store_for(record, dtrajs), dtrajs)


def with_evidence(record: Record, dtrajs: list[np.ndarray]) -> Record:
    """The record with what these trajectories show, which must be the model's own."""
    record = with_trajectories(record, dtrajs)
    if not record.diagnostics.frames_used:
        raise InputError(
            "No frame of these trajectories is in the model, or none is longer than its lag. "
            "Pass the microstate trajectories that it was estimated from."
        )
    return record


def store_for(record: Record, dtrajs: list[np.ndarray]) -> Store:
    """A store for a model that came without one. Its labels are the model's matrix indices."""
    runs, kinetics = model_runs(record, dtrajs)[1], record.kinetics
    indexed = LabelledRuns(np.split(runs.states, runs.firsts[1:]), labels=np.arange(runs.n_states))
    rgc = RGC(len(kinetics.populations), timestep=record.timestep, reversible=kinetics.reversible)
    return Store(indexed, rgc._settings())


def verdict_on(
    record: Record,
    store: Store | None,
    dtrajs: list[np.ndarray] | None = None,
    advice: Advice | None = None,
) -> Verdict:
    """``store`` and ``dtrajs`` go together, and the record has their evidence already."""
    test = None
    if store is None or dtrajs is None:
        by_lag = [checks.not_run(SETTLED_CHECK), checks.above_lag(record)]
        by_lag.append(checks.not_run(PREDICTION_CHECK))
        overfit = checks.not_run(OVERFIT_CHECK)
    else:
        advice, runs = advice or Advice(), model_runs(record, dtrajs)[1]
        by_lag, test = _lag_checks(record, store, runs)
        overfit = checks.overfit(record, runs)
        if unmet := [index for index, check in enumerate(by_lag) if _blames_lag(check)]:
            step = _better_options(store, advice)
            for index in unmet:
                by_lag[index] = by_lag[index]._replace(next_step=step)
    done = [*by_lag, checks.gap(record, advice), checks.crossings(record)]
    done += [checks.data_used(record), overfit]
    return Verdict([*done, *checks.other_findings(record, done)], test, record.findings)


def _lag_checks(
    record: Record, store: Store, runs: JoinedRuns
) -> tuple[list[Check], ChapmanKolmogorovTest | None]:
    """The checks that pull the lag in opposite directions, and so share their advice."""
    try:
        test = predictions_on(record, runs)
        predicted = checks.predictions(test)
    except InputError as error:
        test, predicted = None, checks.not_run(PREDICTION_CHECK, str(error))
    return [checks.settled(record, store), checks.above_lag(record), predicted], test


def _blames_lag(check: Check) -> bool:
    """A test that passes, but on too few data, has its own advice."""
    has_own_advice = check.name == PREDICTION_CHECK and check.next_step
    return check.status != "passed" and not has_own_advice


def _better_options(store: Store, advice: Advice) -> str:
    """Try the automatic choice, with the user's M and then without, and name it if it passes."""
    for n_macrostates in dict.fromkeys([store.settings.n_macrostates, None]):
        settings = store.settings._replace(n_macrostates=n_macrostates, method="isospectral")
        # A rate matrix has nearly the timescales of the transition matrix, at far greater cost.
        other = replace(store, settings=settings, estimator="msm")
        with suppress(InputError):
            record = model_at(other, None).record
            runs = model_runs(record, store.runs.dtrajs)[1]
            if not any(map(_blames_lag, _lag_checks(record, other, runs)[0])):
                return f"Use {advice.same_lag(record, len(record.kinetics.populations))}."
    return _NO_LAG_WORKS
