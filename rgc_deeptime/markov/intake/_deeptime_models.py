"""Reading deeptime's fitted models."""

from typing import Any

import numpy as np
from deeptime.markov import BayesianMSMPosterior, PCCAModel, ReactiveFlux, TransitionCountModel
from deeptime.markov.hmm import HiddenMarkovModel
from deeptime.markov.msm import MarkovStateModel, MarkovStateModelCollection, TRAMModel

from ..._errors import InputError
from ..._findings import Finding, finding
from ._early_stop import early_stop_findings
from ._estimates import Estimate
from ._peer_models import NOT_THE_MSM
from ._source import Source

_REMEDIES = {
    TransitionCountModel: "These are transition counts. Estimate a model from them first, with "
    "rgc_deeptime.MaximumLikelihoodTransitions(counts.lagtime).fit_fetch(counts).",
    TRAMModel: "It has a Markov model for each thermodynamic state. Take its .msm_collection, "
    "call select(k) on that for state k, and pass the collection.",
    PCCAModel: NOT_THE_MSM,
    ReactiveFlux: NOT_THE_MSM,
}


def describe_deeptime(model: Any) -> Source | None:
    """The :class:`Source` of a deeptime model, or None for anything else."""
    if isinstance(model, BayesianMSMPosterior):
        if (prior := describe_deeptime(model.prior)) is None:
            raise InputError(
                f"This {type(model).__name__} has no estimate as its prior. Give it one, or pass "
                "one of its samples."
            )
        samples = (getattr(sample, "transition_model", sample) for sample in model.samples or ())
        return prior._replace(samples=[sample.transition_matrix for sample in samples])
    if isinstance(model, HiddenMarkovModel):
        return _hidden(model)
    if isinstance(model, MarkovStateModel):
        source = with_findings_of(_observed(model), model)
        return source._replace(findings=(*source.findings, *_hidden_findings(model)))
    for kind, remedy in _REMEDIES.items():
        if isinstance(model, kind):
            raise TypeError(f"Cannot reduce this {type(model).__name__}. {remedy}")
    return None


def with_findings_of(source: Source, model: Any) -> Source:
    """Add what one of our own estimators has seen, and whether the model says that it converged."""
    findings = list(source.findings)
    if isinstance(model, Estimate):
        findings += model.findings
        source = source._replace(unassigned=model.unassigned)
    said = any(found.code == "not-converged" for found in findings)
    if not getattr(model, "converged", True) and not said:
        message = (
            "The estimate of the microstate model has not converged to its optimum, so its "
            "populations and timescales may be wrong."
        )
        findings.append(finding("not-converged", message))
    return source._replace(findings=findings)


def _observed(msm: Any) -> Source:
    matrix, counts = msm.transition_matrix, msm.count_model
    findings: list[Finding] = []
    if counts is None:
        return Source(matrix, True, msm.lagtime)
    if counts.n_states != msm.n_states:
        raise InputError(
            f"This {type(msm).__name__} has {msm.n_states} states, but its count model has "
            f"{counts.n_states}, so their labels are not known. Estimate it on connected counts."
        )
    # Only deeptime's maximum-likelihood estimator and its TRAM return collections.
    if isinstance(msm, MarkovStateModelCollection):
        matrix, counts = _without_unseen(matrix, counts)
        if msm.reversible:
            findings = early_stop_findings(matrix, msm.stationary_distribution, counts.count_matrix)
    return Source(matrix, True, msm.lagtime, counts.state_symbols, counts=counts, findings=findings)


def _without_unseen(matrix: Any, counts: Any) -> tuple[Any, Any]:
    """TRAM keeps a row for each label below the largest, even if no frame has that label."""
    if not (stuck := matrix.diagonal() == 1).any():
        return matrix, counts
    totals = sum(np.asarray(counts.count_matrix.sum(axis=axis)).ravel() for axis in (0, 1))
    kept = np.flatnonzero(~stuck | (totals > 0))
    if len(kept) in (0, len(stuck)):
        return matrix, counts
    return matrix[kept][:, kept], counts.submodel(kept)


def _hidden_findings(msm: Any) -> list[Finding]:
    """A hidden Markov model's ``transition_model`` is a plain MSM. Only its counts hint at more.

    They are expectations, so each state's total is a fraction, while the grand total is whole.
    """
    counts = msm.count_model
    if type(msm) is not MarkovStateModel or counts is None:
        return []
    expected = counts.count_matrix_full
    if counts.counting_mode is not None or not isinstance(expected, np.ndarray):
        return []
    totals = np.append(expected.sum(axis=1), expected.sum())
    whole = np.abs(totals - totals.round()) < 1e-10 * totals
    if not whole[-1] or whole.all() or totals[-1] < 2 or np.array_equal(expected, expected.T):
        return []
    message = (
        "This may be the transition_model of a hidden Markov model, as its counts are fractions "
        "of that kind. If so, pass the HiddenMarkovModel itself: its states are hidden ones, and "
        "not the labels in your trajectories."
    )
    return [finding("hidden-states", message)]


def _hidden(hmm: Any) -> Source:
    source = _observed(hmm.transition_model)._replace(hidden=True)
    if source.labels is None or np.array_equal(source.labels, np.arange(len(source.labels))):
        return source
    message = (
        "This is a submodel, and its hidden states keep the numbers that they have in its "
        "hidden_state_trajectories. Its compute_viterbi_paths() numbers them anew: convert such a "
        "path with hmm.count_model.states_to_symbols(path) before you transform it."
    )
    return source._replace(findings=(*source.findings, finding("hidden-states", message)))
