"""How much the data have seen of each macrostate and of each slow process."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, rel_entr

from ...core import Array
from ...core.chain import largest_component
from ...core.likelihood import fit_transitions
from ...core.reduction import indicator
from ..estimation import with_unassigned
from ._diagnostics import Diagnostics
from ._kinetics import Kinetics
from ._quantities import Record

FEW = 10
_CORE_MEMBERSHIP = 0.8
_BY_CHANCE = 1e-4
_NOTICEABLE = 0.05


def with_trajectories(record: Record, dtrajs: list[Array]) -> Diagnostics:
    """The record's diagnostics, with the visits, the crossings and the frames in use."""
    found, kinetics = record.diagnostics, record.kinetics
    dtrajs = with_unassigned(dtrajs, record.unassigned)
    lag, m = kinetics.lagtime, len(kinetics.populations)
    cores = np.where(_in_core(record), record.assignments, m)
    states = [record.look_up(dtraj, cores) for dtraj in dtrajs if len(dtraj) > lag]
    crossings = sum((_crossings(each, m, lag) for each in states), np.zeros((m, m), dtype=int))
    return replace(
        found,
        visits=tuple(crossings.sum(axis=0).tolist()),
        crossings=_by_process(crossings, kinetics),
        circulation=_circulation(crossings, kinetics),
        frames_used=sum(int(np.sum(each >= 0)) for each in states),
        frames_total=sum(map(len, dtrajs)),
    )


def with_counts(record: Record, counts: Any) -> Diagnostics:
    """Add the crossings that a count model shows, which include every flicker at a border.

    Counts that come from no trajectory, and are mostly small fractions, have been normalised.
    """
    found, kinetics = record.diagnostics, record.kinetics
    if counts is None or counts.n_states != len(record.assignments):
        return found
    matrix = sparse.csr_array(counts.count_matrix)
    if counts.state_histogram is None and np.median(matrix.sum(axis=1)) < 2:
        return found
    sets = indicator(record.assignments, np.ones(counts.n_states), len(kinetics.populations))
    between = (sets @ matrix @ sets.T).toarray()
    if counts.state_histogram is not None:  # however they were counted, one window spans a lag
        between *= min(counts.state_histogram.sum() / counts.lagtime / between.sum(), 1)
    # Other counts may come from sliding windows too, and a cycle is claimed only on the fewest.
    fewest = between / (counts.lagtime if counts.state_histogram is None else 1)
    crossings, circulation = _by_process(between, kinetics), _circulation(fewest, kinetics)
    unsure = min(_by_process(fewest, kinetics)) < FEW <= min(crossings)
    return replace(found, crossings=None if unsure else crossings, circulation=circulation)


def _in_core(record: Record) -> Array:
    """The states that clearly belong to their macrostate, and at least half its population."""
    sets = record.assignments
    own = record.memberships[np.arange(len(sets)), sets]
    in_core = own >= _CORE_MEMBERSHIP
    for state in range(len(record.kinetics.populations)):
        members = np.flatnonzero(sets == state)
        members = members[np.argsort(-own[members], kind="stable")]
        held = np.cumsum(record.micro_populations[members])
        in_core[members[: np.searchsorted(held, held[-1] / 2) + 1]] = True
    return in_core


def _crossings(states: Array, m: int, lag: int) -> Array:
    """Passages from core to core, (M, M). ``m`` marks a frame in no core, and -1 one left out.

    Each stretch of one lag belongs to the core that holds most of it, so that neither a flicker nor
    a stray label counts. Nor does a passage over a lag of frames left out, which no window spans.
    """
    present = np.flatnonzero(states >= 0)
    pieces = np.cumsum(np.diff(present, prepend=0) > lag)
    in_core = states[present] < m
    frames, pieces = present[in_core], pieces[in_core]
    keys, firsts, sizes = np.unique(
        frames // lag * m + states[frames], return_index=True, return_counts=True
    )
    order = np.lexsort((-sizes, keys // m))
    main = order[np.diff(keys[order] // m, prepend=-1) > 0]
    cores = keys[main] % m
    steps = np.flatnonzero((np.diff(cores) != 0) & (np.diff(pieces[firsts[main]]) == 0))
    return np.bincount(cores[steps] * m + cores[steps + 1], minlength=m * m).reshape(m, m)


def _by_process(crossings: Array, kinetics: Kinetics) -> tuple[int, ...]:
    """Each rate is a sum over crossings, weighted by the square of its mode's change in each.

    This is the effective number of terms in that sum (Kish, Survey Sampling, 1965).
    """
    effective = []
    for mode in kinetics.modes().T:
        weights = np.abs(mode[:, None] - mode) ** 2
        weights /= weights.max()
        total = np.sum(crossings * weights)
        effective.append(total**2 / np.sum(crossings * weights**2) if total > 0 else 0)
    return tuple(np.round(effective).astype(int).tolist())


def _circulation(crossings: Array, kinetics: Kinetics) -> float:
    """The share of the crossings that detailed balance cannot explain; 0 if chance could.

    This is a likelihood-ratio test against the reversible estimate, which allows for runs that
    start out of equilibrium.
    """
    kept = largest_component(crossings)
    seen = (crossings * ~np.eye(len(crossings), dtype=bool))[np.ix_(kept, kept)].astype(float)
    n_cycles = np.count_nonzero(seen + seen.T) // 2 - len(kept) + 1
    if n_cycles < 1 or not kinetics.reversible:
        return 0.0
    expected = seen.sum(axis=1)[:, None] * fit_transitions(seen).matrix.toarray()
    chance = chdtrc(n_cycles, 2 * rel_entr(seen, expected).sum())
    return float(np.abs(seen - expected).sum() / seen.sum()) if chance < _BY_CHANCE else 0.0


def evidence_doubts(found: Diagnostics) -> Iterator[str]:
    """What the data have against the macrostates."""
    used, total = found.frames_used, found.frames_total
    if used is not None and total and used < 0.9 * total:
        yield (
            f"Only {used / total:.0%} of the frames were used. The rest are unassigned, outside "
            "the largest connected set, in a macrostate with too few visits to be kept, or in "
            "trajectories no longer than the lag."
        )
    if found.circulation > _NOTICEABLE:
        yield (
            f"The data run round a cycle of macrostates: {found.circulation:.0%} of the crossings "
            "are a net flow that detailed balance forbids, and this reversible model averages it "
            "away. If the system is driven, estimate and reduce with reversible=False "
            "(--nonreversible)."
        )
    thin = [
        f"t{index + 2} rests on {_so_many(n, 'crossing')}"
        for index, n in enumerate(found.crossings or ())
        if n < FEW
    ]
    if thin:
        yield (
            f"Some timescales have fewer than {FEW} crossings between macrostates behind them: "
            f"{', '.join(thin)}. They and their populations may be off by a factor of two or more, "
            "and their error bars are rough. Simulate more crossings."
        )
    visits = found.visits or ()
    rare = [f"macrostate {i} on {_so_many(n, 'visit')}" for i, n in enumerate(visits) if n < FEW]
    if rare:
        enough = max(min(visits) + 1, 2)
        remedy = (
            f" If such a macrostate is a stray excursion, min_visits={enough} (--min-visits "
            f"{enough}) leaves it out and reduces again."
        )
        yield (
            f"Some results rest on fewer than {FEW} visits: "
            f"{', '.join(rare)}.{remedy if max(visits) >= enough else ''}"
        )


def _so_many(n: int, what: str) -> str:
    return f"{n} {what}{'s' * (n != 1)}"
