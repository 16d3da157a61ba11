"""The model of each group of runs, numbered and sized as the pooled model is."""

from dataclasses import replace

import numpy as np

from .._errors import InputError
from .._findings import Finding, finding
from .._wording import listed
from ..core import Array
from ..markov.reduced import FEW, PartialKinetics, Record, RGCModel
from ..validation import Verdict, disagreeing_runs
from ._comparison import Comparison, runs_of, some_runs
from ._result import AnalysisModel
from ._route import analyse_on_sets
from ._settings import AnalysisSettings

# A 95% interval needs about this many.
_SAMPLES = 100
# These findings name macrostates by the group's own order, or say what is said here already.
_RESTATED = ("few-visits", "reweighted")
_LEFT_OUT = ("state-only-left", "state-only-entered", "runs-apart", "frames-unused")
_OF_THE_MIXTURE = ("runs-disagree", "predictions", "not-settled")
# A verdict begins with so many checks of the lag.
_LAG_CHECKS = 3
# Runs that should have made fewer visits than this make none by chance over 5% of the time.
_TELLING_VISITS = 3
_STATUSES = ("passed", "not run", "doubtful", "failed")


def compared(pooled: AnalysisModel, groups: dict[str, list[int]]) -> Comparison:
    """``groups`` hold the checked indices of the inputs."""
    runs, joined, m = runs_of(groups, pooled._frames), pooled._runs(), pooled.rgc.n_metastable
    basis = pooled._basis
    assert basis.store is not None  # Without trajectories, there would have been no runs.
    findings = disagreeing_runs(pooled.rgc._record, joined, basis.store, basis.provenances, runs)
    models, unvisited, results = {}, {}, {}
    for place, (name, members) in enumerate(runs.items()):
        sizes = some_runs(joined, members)[0].histogram()
        if not sizes.any():
            raise InputError(
                f"No frame of the group {name!r} is in the model: it shares no connected "
                "microstate with the rest. Analyse it on its own, or use other features."
            )
        frames = np.bincount(pooled.rgc.assignments, sizes, m)
        try:
            results[name], record = _estimated(pooled, members, place)
            cause = ""
        except InputError as error:
            record = _in_one_macrostate(pooled.rgc._record, sizes, int(frames.argmax()))
            cause = f" {error}"
        own = _findings(name, record, frames, cause) + _too_short(name, frames, pooled.rgc)
        models[name] = RGCModel(record.with_findings(own))
        unvisited[name] = np.flatnonzero(frames == 0).tolist()
        findings += own
    return Comparison(models, groups, unvisited, tuple(findings), results)


def judged_in_groups(pooled: AnalysisModel, comparison: Comparison) -> AnalysisModel:
    """The pooled result, with the verdict that it has once its runs are known to differ.

    A mixture of systems is not Markovian at any lag, so the checks of the lag are the groups' own.
    """
    kept = [found for found in pooled.findings if found.code not in _OF_THE_MIXTURE]
    message = (
        "The pooled model mixes the groups, so its populations and times are those of no one "
        "system. The checks of the lag are those of the groups' own models."
    )
    grouped = pooled._with_findings([*kept, finding("groups", message), *comparison.findings])
    checks = list(grouped.verdict.checks)
    for place in range(_LAG_CHECKS if comparison._results else 0):
        own = {name: result.verdict.checks[place] for name, result in comparison._results.items()}
        worst = max(own, key=lambda name: _STATUSES.index(own[name].status))
        checks[place] = own[worst]._replace(finding=f"In the group {worst!r}: {own[worst].finding}")
    grouped.verdict = Verdict(checks, None, grouped.findings)
    return grouped


def _estimated(
    pooled: AnalysisModel, members: list[int], place: int
) -> tuple[AnalysisModel, Record]:
    """A group's result in its own order, and its record in that of the pooled model."""
    settings = pooled._basis.settings

    def with_settings(used: AnalysisSettings) -> tuple[AnalysisModel, Record]:
        given = AnalysisModel(pooled.rgc, replace(pooled._basis, settings=used))
        result, numbers = analyse_on_sets(given, members)
        return result, _renumbered(result.rgc._record, numbers, pooled.rgc._record)

    n_samples, seed = settings.n_samples or _SAMPLES, settings.seed + place
    sampled = with_settings(replace(settings, estimator="msm", n_samples=n_samples, seed=seed))
    if settings.estimator == "msm":
        return sampled
    result, record = with_settings(settings)  # A rate matrix has no samples of its own.
    return result, replace(record, samples=sampled[1].samples)


def _renumbered(own: Record, numbers: Array, pooled: Record) -> Record:
    """On the pooled microstates and macrostates. ``numbers`` has the latter for each of its own."""
    n, m = pooled.memberships.shape
    indices = pooled.look_up(own.state_labels, np.arange(n))
    populations, truncation, visits = np.zeros(n), np.zeros((m, n)), np.zeros(m, dtype=int)
    populations[indices] = own.micro_populations
    truncation[np.ix_(numbers, indices)] = own.truncation_matrix
    visits[numbers] = own.diagnostics.visits
    memberships = np.eye(m)[pooled.assignments]
    memberships[indices] = own.memberships @ np.eye(m)[numbers]
    overlapping = tuple(indices[list(own.diagnostics.overlapping_states)].tolist())

    def at_least_m(rates: Array | None, filling: float) -> Array | None:
        return None if rates is None else np.append(rates, [filling] * (m - len(rates)))

    return replace(
        own,
        kinetics=PartialKinetics.padded(own.kinetics, numbers, m),
        samples=tuple(PartialKinetics.padded(sample, numbers, m) for sample in own.samples),
        micro_rates=at_least_m(own.micro_rates, np.inf),  # type: ignore[arg-type]
        corrected_rates=at_least_m(own.corrected_rates, np.inf),
        micro_frequencies=at_least_m(own.micro_frequencies, 0),
        micro_populations=populations,
        state_labels=pooled.state_labels,
        assignments=pooled.assignments,
        memberships=memberships,
        truncation_matrix=truncation,
        diagnostics=replace(
            own.diagnostics,
            visits=tuple(visits.tolist()),
            crossings=(*(own.diagnostics.crossings or ()), *[0] * (m - len(numbers))),
            overlapping_states=overlapping,
        ),
    )


def _in_one_macrostate(pooled: Record, sizes: Array, state: int) -> Record:
    """The model of runs that show no kinetics between macrostates. ``sizes`` count their frames."""
    m, sizes = len(pooled.kinetics.populations), sizes * (pooled.assignments == state)
    alone = replace(
        pooled.kinetics,
        transition_matrix=np.ones((1, 1)),
        rate_matrix=np.zeros((1, 1)),
        populations=np.ones(1),
    )
    kinetics = PartialKinetics.padded(alone, np.array([state]), m)
    return replace(
        pooled,
        kinetics=kinetics,
        samples=(kinetics,) * _SAMPLES,
        micro_rates=np.append(0, np.full(len(pooled.micro_rates) - 1, np.inf)),
        corrected_rates=None,
        micro_populations=sizes / sizes.sum(),
        diagnostics=replace(
            pooled.diagnostics,
            visits=(0,) * m,
            crossings=(0,) * (m - 1),
            frames_used=None,
            frames_total=None,
            sampler=None,
        ),
        findings=(),
    )


def _too_short(name: str, frames: Array, pooled: RGCModel) -> list[Finding]:
    """A finding if the group would miss a macrostate even with the other runs' rate of visits."""
    others = max((pooled.diagnostics.frames_used or 0) - frames.sum(), 1)
    expected = np.array(pooled.diagnostics.visits) * frames.sum() / others
    if not (missed := (frames == 0) & (expected < _TELLING_VISITS)).any():
        return []
    message = (
        f"The group {name!r} is too short to show whether it avoids macrostate "
        f"{listed(np.flatnonzero(missed))}: in as many frames, the other runs go there fewer than "
        f"{_TELLING_VISITS} times. Its populations may be far off. Simulate it more."
    )
    return [finding("group-incomplete", message)]


def _findings(name: str, record: Record, frames: Array, cause: str) -> list[Finding]:
    """``frames`` counts the group's in each macrostate, and ``cause`` says why it has no model."""
    group, present = f"The group {name!r}", record.kinetics.populations > 0
    findings, restated = [], set(_RESTATED)
    if not frames.all():
        message = (
            f"{group} never visits macrostate {listed(np.flatnonzero(frames == 0))}. Either its "
            "population is small there, or the runs are too short to get there."
        )
        findings.append(finding("group-unvisited", message))
    if (apart := (frames > 0) & ~present).any():
        message = (
            f"{group} has {100 * frames[apart].sum() / frames.sum():.2g}% of its frames in "
            f"macrostate {listed(np.flatnonzero(apart))}, but its runs give no rates both into and "
            "out of there. Its model leaves that out, so its populations may be far off."
        )
        findings.append(finding("group-incomplete", message + (cause or " Simulate it more.")))
        restated.update(_LEFT_OUT)
    rare = present & (np.array(record.diagnostics.visits) < FEW)
    if rare.any() and present.sum() > 1:
        message = (
            f"{group} visits macrostate {listed(np.flatnonzero(rare))} fewer than {FEW} times, so "
            "its populations and times may be off by a factor of two or more. Simulate it more."
        )
        findings.append(finding("group-incomplete", message))
        restated.add("few-crossings")
    return findings + [
        replace(found, message=f"In the group {name!r}: {found.message}")
        for found in record.findings
        if found.level != "note" and found.code not in restated
    ]
