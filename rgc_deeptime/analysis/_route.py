"""The order of the steps: intake, the lag, the estimate, the reduction, samples and checks."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._findings import Finding, distinct, finding
from .._provenance import Provenance
from ..core import Array
from ..markov.estimation import LabelledRuns, counts_from
from ..markov.intake import Source, as_dtrajs
from ..markov.reduced import (
    Fitted,
    Record,
    RGCModel,
    Store,
    estimate,
    model_runs,
    not_correctable,
    reduce_given,
    reduce_microstates,
    with_bootstrap,
    with_counts,
)
from ..validation import Advice, disagreeing_runs, model_at, store_for, tested, with_evidence
from ._result import IN_STORE, AnalysisModel, Basis
from ._settings import AnalysisSettings


def analyse_labels(
    dtrajs: list[Array],
    settings: AnalysisSettings,
    provenances: Sequence[Provenance],
    findings: Iterable[Finding] = (),
    advice: Advice | None = None,
    inputs: Sequence[Provenance] = (),
) -> AnalysisModel:
    """From discrete trajectories to a model. ``findings`` are those of the steps before.

    ``inputs`` are the whole of each of the user's inputs, in the user's order.
    """
    settings.check()
    dtrajs = as_dtrajs(dtrajs)
    runs = LabelledRuns(dtrajs, settings.unassigned, provenances)
    store = Store(runs, settings.reduction(), settings.estimator)
    store, fitted = store.without_rare(lambda fewer: _model_of(fewer, settings))
    fitted = store.with_error_bars(fitted, settings.n_samples, settings.seed)
    msm = store.msm(fitted.record.kinetics.lagtime)
    model = tested(fitted.record, dtrajs)
    findings = [*findings, *disagreeing_runs(model.record, model.runs, store, provenances)]
    basis = Basis(settings, msm, dtrajs, provenances, store, advice or Advice(), model, inputs)
    return AnalysisModel(_finished(model.record, findings), basis)


def _model_of(store: Store, settings: AnalysisSettings) -> Fitted:
    """The memory correction is left out where runs disagree, as it takes that for a slow process.

    The model at the shortest lag is looked at first, since the choice of a lag costs more.
    """

    def disagree(fitted: Fitted) -> bool:
        runs = model_runs(fitted.record, store.runs.dtrajs)[1]
        return bool(disagreeing_runs(fitted.record, runs, store))

    if settings.corrects and len(store.runs.dtrajs) > 1:
        with suppress(InputError):
            if disagree(store.reduced(settings.lag or 1, estimator="msm")) and disagree(
                plain := model_at(store, settings.lag)
            ):
                message = (
                    "The memory correction was not applied to all the runs together, since it "
                    "would take the difference between them for a slow process."
                )
                return plain.with_findings([finding("memory", message)])
    return model_at(store, settings.lag, settings.corrects)


def analyse_on_sets(pooled: AnalysisModel, chosen: Sequence[int]) -> tuple[AnalysisModel, Array]:
    """The model of some of a result's trajectories, on its sets and with its settings.

    It has the macrostates that these trajectories connect, by their own populations. Returned with
    it is the number that each of those has in the pooled model.
    """
    basis, record = pooled._basis, pooled.rgc._record
    settings, lag = basis.settings, record.kinetics.lagtime
    dtrajs, provenances = [basis.dtrajs[i] for i in chosen], [basis.provenances[i] for i in chosen]
    runs = LabelledRuns(dtrajs, settings.unassigned, provenances).among(record.state_labels)
    reduction = settings.reduction()._replace(n_macrostates=None, method="isospectral")
    partition = record.look_up(runs.labels, record.assignments)
    store = Store(runs, reduction, settings.estimator, partition=partition)
    # Corrected kinetics can be compared across lags, and those of the lag cannot.
    corrected = settings.corrects and not not_correctable(reduction)
    fitted = model_at(store, settings.lag if corrected else lag, settings.corrects)
    fitted = store.with_error_bars(fitted, settings.n_samples, settings.seed)
    model = _finished(fitted.record)
    own = Basis(settings, IN_STORE, dtrajs, provenances, store, basis.advice)
    result = AnalysisModel(model, own)
    return result, pooled.rgc.transform(np.array([labels[0] for labels in model.label_sets]))


def analyse_counts(
    counts: Any, names: list[str] | None, settings: AnalysisSettings, findings: Iterable[Finding]
) -> AnalysisModel:
    """From a square matrix of counts at the settings' lag. ``names`` are those of its states."""
    _require_no_trajectories(settings)
    counted, reduction = counts_from(counts, settings.lag), settings.reduction()
    kept = counted.counts.state_symbols
    settings.check(len(kept))
    msm = estimate(counted, settings.estimator, reduction.reversible)
    source = reduction.source(msm)._replace(names=names and [names[state] for state in kept])
    fitted = reduce_microstates(reduction.microstates(source), reduction)
    fitted = with_bootstrap(fitted, counted, settings.n_samples, settings.seed)
    findings = list(findings)
    if lost := counts.shape[0] - len(kept):
        share = counted.counts.count_matrix.sum() / counts.sum()
        message = (
            f"{lost:,} of the {counts.shape[0]:,} states are outside the largest connected set, "
            f"and are left out. {share:.1%} of the counts were used."
        )
        if share < 1:
            message += " A state that is only left, or only entered, can be the slowest process."
        findings.append(finding("frames-unused" if share < 1 else "stray-frames", message))
    message = (
        "Crossings and error bars take the counts as independent. If they come from sliding "
        "windows, divide them by the lag in frames first."
    )
    findings.append(finding("counts", message))
    record = with_counts(fitted.record, source.counts)
    return AnalysisModel(_finished(record, findings), Basis(settings, msm))


def analyse_matrix(
    source: Source, settings: AnalysisSettings, findings: Iterable[Finding]
) -> AnalysisModel:
    """From a transition or rate matrix, for which some checks cannot be run."""
    _require_no_trajectories(settings)
    reduction = settings.reduction()
    record = reduce_given(reduction.microstates(source), reduction)
    return AnalysisModel(_finished(record, findings), Basis(settings, source))


def analysis_of(model: RGCModel, dtrajs: Any = None, msm: Any = None) -> AnalysisModel:
    """A model that the user has reduced, with whatever they have of its origin."""
    record, kinetics = model._record, model._record.kinetics
    settings = AnalysisSettings(
        kinetics.lagtime,
        record.timestep,
        model.n_metastable,
        method=model.method,
        reversible=model.reversible,
        unassigned=record.unassigned,
        memory_correction=record.is_corrected,
    )
    if dtrajs is None:
        return AnalysisModel(_finished(record), Basis(settings, msm))
    dtrajs = as_dtrajs(dtrajs)
    store = store_for(record, dtrajs)
    checked = tested(with_evidence(record, dtrajs, store), dtrajs)
    basis = Basis(settings, msm, dtrajs, in_memory(dtrajs), store, tested=checked)
    return AnalysisModel(_finished(checked.record), basis)


def restored_analysis(
    model: RGCModel,
    dtrajs: list[Array],
    settings: AnalysisSettings,
    provenances: Sequence[Provenance],
    findings: Iterable[Finding],
    advice: Advice,
    inputs: Sequence[Provenance] = (),
) -> AnalysisModel:
    """What :func:`analyse_labels` gave, from the saved model. Its store starts empty."""
    runs = LabelledRuns(dtrajs, settings.unassigned, provenances)
    if settings.min_visits > 1:
        runs = runs.among(model.state_labels)
    store = Store(runs, settings.reduction(), settings.estimator)
    basis = Basis(settings, IN_STORE, dtrajs, provenances, store, advice, inputs=inputs)
    return AnalysisModel(_finished(model._record, findings), basis)


def in_memory(dtrajs: list[Array]) -> list[Provenance]:
    """The provenance of trajectories that come from no file."""
    return [Provenance.whole(f"<trajectory {i}>", len(dtraj)) for i, dtraj in enumerate(dtrajs)]


def _require_no_trajectories(settings: AnalysisSettings) -> None:
    if settings.memory_correction:
        raise InputError(
            "The memory correction (--memory-correction) needs the discrete trajectories, since it "
            "compares several lags, and a matrix holds only one. Give them, or leave it out."
        )


def _finished(record: Record, earlier: Iterable[Finding] = ()) -> RGCModel:
    """The model with all the findings of the run, so that they are saved with it."""
    own = [*record.findings, *RGCModel(record)._interval_findings()]
    return RGCModel(replace(record, findings=distinct([*earlier, *own])))
