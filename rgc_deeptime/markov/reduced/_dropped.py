"""The frames that are not in a model: where they lie, why, and whether they could matter.

Their share says little. A state that the runs only leave, or only enter, can be the slowest
process of all, so each is weighed by how long the runs stay in it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._findings import Finding, finding
from ..._provenance import Provenance
from ..._wording import counted, listed
from ...core import Array
from ...core.counting import JoinedRuns
from ..intake import format_time, is_assigned
from ._record import Record

# A run often ends on microstates that it has no time to come back from. Up to this many frames,
# or this many lags, show no lifetime.
_STRAY_FRAMES, _STRAY_LAGS = 20, 2
# A state that lasts this share of the shortest kept timescale would close the gap below it.
_SHARE_OF_TIMESCALE = 0.2
# In short runs no stay can be that long, so this share of a typical run is enough.
_SHARE_OF_RUN = 0.5


class _Stays(NamedTuple):
    """Unbroken stays outside the model, with an entry for each in every array."""

    runs: Array
    firsts: Array
    lasts: Array
    """Frames within the run."""
    entered: Array
    left: Array
    """Whether the run is in the model before the stay, and after it."""
    groups: Array
    """Stays that share a state are in one group."""

    @property
    def lengths(self) -> Array:
        return self.lasts - self.firsts + 1

    def where(self, chosen: Array) -> "_Stays":
        return _Stays(*(column[chosen] for column in self))


def dropped_findings(
    record: Record, labels: Array, runs: JoinedRuns, provenances: Sequence[Provenance] | None
) -> Iterator[Finding]:
    """``labels`` are those of all frames, and ``runs`` has -1 where they are not in the model."""
    lag = record.kinetics.lagtime
    places = _Places(runs, provenances)
    if len(short := np.flatnonzero(runs.lengths <= lag)):
        yield finding(
            "short-runs",
            f"No transition is counted in {counted(len(short), 'run')} of at most one lag: "
            f"{listed([places.name(run) for run in short[:4]], len(short))}.",
        )
    assigned = is_assigned(labels) & (labels == labels)  # MSMBuilder's missing frames are NaN
    if labels.dtype == object or not (assigned & (runs.states < 0)).any():
        return
    stays, states_of = _stays(labels, assigned, runs)
    n_groups = len(states_of)
    entered, left = (np.bincount(stays.groups, side, n_groups) > 0 for side in stays[3:5])
    # The mean over frames, so that one long stay is not averaged away by many brief ones.
    squares, frames = (np.bincount(stays.groups, stays.lengths**k, n_groups) for k in (2.0, 1.0))
    lasting = squares / frames > _longest_stray(record, runs)
    if any(found.code == "rare-removed" for found in record.findings):
        asked_for = entered & left
    else:
        asked_for = np.zeros(n_groups, dtype=bool)
    kinds = {
        "state-only-left": lasting & left & ~entered,
        "state-only-entered": lasting & entered & ~left,
        "runs-apart": lasting & (entered == left) & ~asked_for,
        "stray-frames": ~lasting & ~asked_for,
    }
    for code, groups in kinds.items():
        if groups.any():
            own = stays.where(groups[stays.groups])
            states = np.concatenate([states_of[group] for group in np.flatnonzero(groups)])
            yield finding(code, _message(code, own, states, record, places))


def _longest_stray(record: Record, runs: JoinedRuns) -> float:
    """The longest stay, in frames, that can be left out with no harm."""
    typical_run = np.average(runs.lengths, weights=runs.lengths)
    shortest = record.kinetics.timescales()[-1]
    telling = min(_SHARE_OF_TIMESCALE * shortest, _SHARE_OF_RUN * typical_run)
    return float(max(_STRAY_FRAMES, _STRAY_LAGS * record.kinetics.lagtime, telling))


def _stays(labels: Array, assigned: Array, runs: JoinedRuns) -> tuple[_Stays, list[Array]]:
    """The stays, and the labels of each group. Unassigned frames do not break a stay."""
    frames = np.flatnonzero(assigned)
    outside = np.flatnonzero(runs.states[frames] < 0)

    def run_at(places: Array) -> Array:
        inside = (places >= 0) & (places < len(frames))
        found = np.searchsorted(runs.firsts, frames[places % len(frames)], side="right") - 1
        return np.where(inside, found, -1)

    run = run_at(outside)
    goes_on = (np.diff(outside) == 1) & (np.diff(run) == 0)
    begins, ends = np.append(True, ~goes_on), np.append(~goes_on, True)
    names, states = np.unique(labels[frames[outside]], return_inverse=True)
    steps = states[:-1][goes_on], states[1:][goes_on]
    links = sparse.csr_array((np.ones(len(steps[0])), steps), shape=(len(names),) * 2)
    group = connected_components(links, directed=False)[1]
    run, first, last = run[begins], outside[begins], outside[ends]
    stays = _Stays(
        run,
        frames[first] - runs.firsts[run],
        frames[last] - runs.firsts[run],
        run_at(first - 1) == run,
        run_at(last + 1) == run,
        group[states[begins]],
    )
    by_group = names[np.argsort(group, kind="stable")]
    return stays, np.split(by_group, np.cumsum(np.bincount(group))[:-1])


class _Places(NamedTuple):
    """Runs and frames as the user knows them."""

    runs: JoinedRuns
    provenances: Sequence[Provenance] | None

    def of(self, run: int) -> Provenance:
        if self.provenances is None:
            return Provenance.whole(f"<trajectory {run}>", int(self.runs.lengths[run]))
        return self.provenances[run]

    def name(self, run: int) -> str:
        return self.of(run).name

    def span(self, run: int, first: int, last: int) -> str:
        (start, begin), (stop, end) = self.of(run).locate(first), self.of(run).locate(last)
        if start.name != stop.name:
            return f"frame {begin} of {start.name} to frame {end} of {stop.name}"
        frames = f"frame {begin}" if begin == end else f"frames {begin} to {end}"
        return f"{frames} of {start.name}"


def _message(code: str, stays: _Stays, states: Array, record: Record, places: _Places) -> str:
    longest = np.argsort(-stays.lengths, kind="stable")[:6]
    spans = [places.span(*(int(column[stay]) for column in stays[:3])) for stay in longest]
    where = f"{listed(spans, len(stays.runs), 6)} (frames count from 0)"
    which = f"state{'s' if len(states) > 1 else ''} {listed(np.sort(states)[:8], len(states), 8)}"
    n_runs = counted(len(np.unique(stays.runs)), "run")

    def time(frames: float) -> str:
        return format_time(frames * record.timestep.value, record.timestep.unit)

    if code == "state-only-left":
        return (
            f"The model lacks {which}, which {n_runs} started in and none returned to. Leaving "
            f"took {time(stays.lengths.sum() / stays.left.sum())} on average, so the slowest "
            f"process may be missing. Left out are {where}. If that is equilibration, leave it out "
            "with skip (--skip); if not, simulate until runs return."
        )
    if code == "state-only-entered":
        return (
            f"The model lacks {which}, which {n_runs} entered and none left in "
            f"{time(stays.lengths.sum())}, so the most stable state may be missing. Left out are "
            f"{where}. Continue those runs until they return."
        )
    if code == "runs-apart":
        return (
            f"The model lacks {which}, where {n_runs} stayed for {time(stays.lengths.sum())} with "
            "no transition that links them to the rest, so the slowest process may be missing. "
            f"Left out are {where}. Check that all runs are of one system, and simulate until they "
            "meet."
        )
    return (
        f"The model lacks {which}, which the runs visit only briefly and not both ways. Left out "
        f"are {where}."
    )
