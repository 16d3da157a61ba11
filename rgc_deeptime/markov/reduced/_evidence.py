"""How much the data have seen of each macrostate and of each slow process."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..._findings import Finding, finding
from ..._provenance import Provenance
from ..._wording import counted
from ...core import Array
from ...core.counting import JoinedRuns
from ...core.reduction import indicator
from ..estimation import with_unassigned
from ._crossings import by_process, circulation, core_crossings
from ._diagnostics import Diagnostics
from ._dropped import dropped_findings
from ._record import Record

FEW = 10
"""Fewer independent events than this leave a rate uncertain by a factor of two."""
ENOUGH_FRAMES = 0.9
"""With a smaller share of the frames in the model, the rest could shift its populations."""

# A smaller net flow moves no timescale by more than a percent.
_NOTICEABLE_CIRCULATION = 0.05
# A stray excursion holds at most this share of the frames.
_STRAY_SHARE = 0.1
# A population is remarked on if it exceeds its share of the frames by this factor and this much.
_REWEIGHTED_FACTOR, _REWEIGHTED_EXCESS = 2, 0.2

_FROM_THE_DATA = {
    *("short-runs", "stray-frames", "state-only-left", "state-only-entered", "runs-apart"),
    *("frames-unused", "cycle", "few-crossings", "few-visits", "reweighted"),
}


def model_runs(record: Record, dtrajs: list[Array]) -> tuple[Array, JoinedRuns]:
    """The labels of all frames as they were counted, and the same as the model's matrix indices."""
    dtrajs = with_unassigned(dtrajs, record.unassigned)
    labels, n = np.concatenate(dtrajs), len(record.assignments)
    lengths = np.array([len(dtraj) for dtraj in dtrajs])
    return labels, JoinedRuns(record.look_up(labels, np.arange(n)), lengths, n)


def with_trajectories(
    record: Record, dtrajs: list[Array], provenances: Sequence[Provenance] | None = None
) -> Record:
    """Add the visits, the crossings and the frames in use, and the findings on them."""
    kinetics = record.kinetics
    labels, runs = model_runs(record, dtrajs)
    crossings = core_crossings(record, runs)
    macro = runs.relabelled(record.assignments, len(kinetics.populations))
    frames = macro.histogram()
    in_long_runs = np.repeat(runs.lengths > kinetics.lagtime, runs.lengths)
    found = replace(
        record.diagnostics,
        visits=tuple(crossings.sum(axis=0).tolist()),
        crossings=by_process(crossings, kinetics),
        circulation=circulation(crossings, kinetics),
        frames_used=int(np.count_nonzero(in_long_runs & (runs.states >= 0))),
        frames_total=len(labels),
    )
    if not found.frames_used:
        return replace(record, diagnostics=found)
    shares = frames / frames.sum()
    starts = macro.states[runs.firsts[runs.lengths > 0]]
    stray = (shares <= _STRAY_SHARE) & ~np.isin(np.arange(len(frames)), starts)
    findings = [
        *(earlier for earlier in record.findings if earlier.code not in _FROM_THE_DATA),
        *dropped_findings(record, labels, runs, provenances),
        *_thin_evidence(found),
        *_rare_visits(crossings.sum(axis=0), stray),
        *_reweighting(kinetics.populations, shares),
    ]
    return replace(record, diagnostics=found).with_findings(findings)


def with_counts(record: Record, counts: Any) -> Record:
    """Add the crossings that a count model shows, which include every flicker at a border.

    Counts that come from no trajectory, and are mostly small fractions, have been normalised.
    """
    kinetics = record.kinetics
    if counts is None or counts.n_states != len(record.assignments):
        return record
    matrix = sparse.csr_array(counts.count_matrix)
    if counts.state_histogram is None and np.median(matrix.sum(axis=1)) < 2:
        return record
    sets = indicator(record.assignments, np.ones(counts.n_states), len(kinetics.populations))
    between = (sets @ matrix @ sets.T).toarray()
    if counts.state_histogram is not None:  # however they were counted, one window spans a lag
        between *= min(counts.state_histogram.sum() / counts.lagtime / between.sum(), 1)
    # Other counts may come from sliding windows too, and a cycle is claimed only on the fewest.
    fewest = between / (counts.lagtime if counts.state_histogram is None else 1)
    crossings = by_process(between, kinetics)
    unsure = min(by_process(fewest, kinetics)) < FEW <= min(crossings)
    found = replace(
        record.diagnostics,
        crossings=None if unsure else crossings,
        circulation=circulation(fewest, kinetics),
    )
    findings = [*record.findings, *_thin_evidence(found)]
    return replace(record, diagnostics=found).with_findings(findings)


def _thin_evidence(found: Diagnostics) -> Iterator[Finding]:
    used, total = found.frames_used, found.frames_total
    if used is not None and total and used < ENOUGH_FRAMES * total:
        yield finding(
            "frames-unused",
            f"Only {used / total:.0%} of the frames were used. The rest are unassigned (see "
            "--unassigned), outside the largest connected set, in a macrostate with too few visits "
            "to be kept, or in trajectories no longer than the lag.",
        )
    if found.circulation > _NOTICEABLE_CIRCULATION:
        yield finding(
            "cycle",
            f"The data run round a cycle of macrostates: {found.circulation:.0%} of the crossings "
            "are a net flow that detailed balance forbids, and this reversible model averages it "
            "away. If the system is driven, estimate and reduce with reversible=False "
            "(--nonreversible).",
        )
    thin = [
        f"t{index + 2} rests on {counted(n, 'crossing')}"
        for index, n in enumerate(found.crossings or ())
        if n < FEW
    ]
    if thin:
        yield finding(
            "few-crossings",
            f"Some timescales have fewer than {FEW} crossings between macrostates behind them: "
            f"{', '.join(thin)}. They and their populations may be off by a factor of two or more, "
            "and their error bars are rough.",
        )


def _rare_visits(visits: Array, stray: Array) -> Iterator[Finding]:
    """``stray`` marks the macrostates that hold few frames, and in which no run starts."""
    rare = [f"macrostate {i} on {counted(n, 'visit')}" for i, n in enumerate(visits) if n < FEW]
    if not rare:
        return
    message = f"Some results rest on fewer than {FEW} visits: {', '.join(rare)}."
    enough = max(visits.min() + 1, 2)
    if stray[visits < enough].all():
        message += (
            f" If such a macrostate is a stray excursion, min_visits={enough} (--min-visits "
            f"{enough}) leaves it out and reduces again."
        )
    yield finding("few-visits", message)


def _reweighting(populations: Array, shares: Array) -> Iterator[Finding]:
    far = populations > np.maximum(_REWEIGHTED_FACTOR * shares, shares + _REWEIGHTED_EXCESS)
    for state in np.flatnonzero(far):
        yield finding(
            "reweighted",
            f"Macrostate {state} has {populations[state]:.0%} of the population but only "
            f"{100 * shares[state]:.2g}% of the frames, so its population rests on reweighting: it "
            "follows from the rates into and out of it, not from the time spent there.",
        )
