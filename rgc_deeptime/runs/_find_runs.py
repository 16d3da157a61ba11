"""From inputs to runs, with a finding for all that is cut, joined, thinned or in doubt."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._findings import Finding, finding
from .._provenance import Provenance, Stretch
from .._wording import counted, listed
from ._file_names import in_order
from ._joining import Ground, Join, join_segments
from ._recording import Recording, Segment

_REMEDY = "join_parts=True (--join-parts)"
# So many frames show whether the rows of several series are interleaved.
_INTERLEAVED_FRAMES = 2000
# In one series, frames further apart differ at least as much. This leaves room for noise.
_INTERLEAVED_RATIO = 0.7


class Part(NamedTuple):
    """Evenly spaced frames of one input, which is a :class:`Recording`."""

    input: Any
    frames: range


def find_runs(
    recordings: Sequence[Recording], findings: list[Finding], join_parts: bool | None = None
) -> list[tuple[Part, ...]]:
    """The runs that the inputs hold, each as its parts.

    A restart within an input is always joined. Separate inputs are joined if ``join_parts`` is
    true. If it is false, those that could be are reported; if None, they are not compared.
    """
    runs = [run for recording in recordings for run in _runs_within(recording, findings)]
    if join_parts is not None and len(recordings) > 1:
        order = in_order([run.first.name for run in runs])
        segments = [runs[place] for place in order]
        if join_parts:
            places = {run.first: place for place, run in reversed(list(enumerate(runs)))}
            runs = sorted(_joined(segments, findings), key=lambda run: places[run.first])
        else:
            _report_parts(join_segments(segments, Ground.CLOCK)[1], findings)
    return [
        tuple(Part(recording, each) for recording, frames in run.parts for each in _ranges(frames))
        for run in runs
    ]


def written_last(recording: Recording) -> tuple[Part, ...]:
    """Every frame of an input, uncut, but for those that a restart within it wrote again."""
    kept = np.ones(recording.n_frames, dtype=bool)
    for join in join_segments(_pieces(recording), Ground.CLOCK)[1]:
        for _, frames in join.before.between(join.n_kept, join.before.n_frames):
            kept[frames[0] : frames[-1] + 1] = False
    ends = np.flatnonzero(np.diff(kept, prepend=False, append=False)).reshape(-1, 2)
    return tuple(Part(recording, range(*each)) for each in ends.tolist())


def provenance_of(parts: Sequence[Part]) -> Provenance:
    """Which frames of the user's inputs a run is made of."""
    return Provenance(tuple(Stretch(i.path, i.key, i.n_frames, frames) for i, frames in parts))


def outlasting(skip: int, runs: Sequence[Provenance], findings: list[Finding]) -> list[int]:
    """The places of the runs that have frames left without their first ``skip``."""
    kept = [place for place, run in enumerate(runs) if len(run) > skip]
    if not kept:
        raise InputError(
            f"skip (--skip) is {counted(skip, 'frame')}, but the longest trajectory has only "
            f"{max(map(len, runs)):,}. Skip less."
        )
    message = f"The first {counted(skip, 'frame')} of every run are left out."
    findings.append(finding("frames-skipped", message))
    if emptied := [_described(run) for run in runs if len(run) <= skip]:
        message = f"With skip (--skip), nothing is left of {listed(emptied)}."
        findings.append(finding("frames-dropped", message))
    return kept


def _described(run: Provenance) -> str:
    first = run.stretches[0]
    whole = len(run) >= first.n_frames
    return run.name if whole else f"the run from frame {first.frames[0]} of {run.name}"


def _pieces(recording: Recording) -> list[Segment]:
    return [Segment(((recording, frames),), *times) for frames, *times in recording.timeline.pieces]


def _runs_within(recording: Recording, findings: list[Finding]) -> list[Segment]:
    name, timeline = recording.name, recording.timeline
    _check_evenness(recording, findings)
    runs = _pieces(recording)
    if n_thinned := recording.n_thinned:
        message = (
            f"{name} was not saved at one interval throughout. It is thinned to a frame every "
            f"{timeline.spacing}, which leaves out {n_thinned:,} of its {recording.n_frames:,}."
        )
        findings.append(finding("frames-dropped", message))
    if len(runs) == 1:
        return runs
    runs, joins = join_segments(runs, Ground.CLOCK)
    if joins:
        message = (
            f"{name} restarts at frame {joins[0].after.parts[0][1][0]} (from 0; restarts in all: "
            f"{len(joins):,}). The frames that were written again "
            f"({sum(join.n_replaced for join in joins):,}) count once, as they were written last."
        )
        findings.append(finding("runs-joined", message))
    if len(runs) == 1:
        return runs
    kept = [run for run in runs if run.n_frames > 1] or runs
    seam = f"{name} begins another run"
    if not np.isnan(jump := runs[1].start - runs[0].end):
        seam = f"The time in {name} {'jumps ahead' if jump > 0 else 'goes back'}"
    message = (
        f"{seam} at frame {runs[1].parts[0][1][0]} (from 0; such places in all: "
        f"{len(runs) - 1:,}). It is cut there, and no transition is counted across a cut."
    )
    if len(kept) < len(runs):
        message += f" Frames that then stand alone ({len(runs) - len(kept):,}) are left out."
    findings.append(finding("runs-cut", message))
    return kept


def _check_evenness(recording: Recording, findings: list[Finding]) -> None:
    name, timeline = recording.name, recording.timeline
    if timeline.uneven:
        message = (
            f"The frames of {name} are taken as evenly spaced, but {timeline.uneven}. Save frames "
            "at a fixed interval, with their times in full, and each run in its own file."
        )
        findings.append(finding("uneven-times", message))
    elif (n := timeline.frames_per_stamp) > 1:
        marks = recording.marks(np.arange(min(recording.n_frames, _INTERLEAVED_FRAMES)))
        changes = [np.abs(marks[lag:] - marks[:-lag]) for lag in (1, n)]
        near, far = (np.mean(each > 0 if recording.categorical else each) for each in changes)
        message = f"About {n} rows of {name} share each time, which is taken to be rounded."
        if far < _INTERLEAVED_RATIO * near:
            message += " But the rows seem to be of several series in turn. Give each its own file."
            findings.append(finding("uneven-times", message))
        else:
            findings.append(finding("timestep-unconfirmed", message))


def _joined(segments: list[Segment], findings: list[Finding]) -> list[Segment]:
    runs, joins = join_segments(segments, Ground.WORD, any_parent=True)
    for before, after in pairwise(runs):
        spacing = before.spacing
        if spacing and before.last is not after.first and after.start > before.end + spacing.ps / 2:
            n_steps = round((after.start - before.end) / spacing.ps)
            if n_steps > 1:
                cause = f"starts {n_steps} frames after {before.last.name} ends"
            else:
                cause = f"follows {before.last.name} in time, but nothing shows that its frames do"
            message = (
                f"{after.first.name} {cause}, so the two are not joined. Check whether a part is "
                "missing."
            )
            findings.append(finding("runs-not-joined", message))
    if joins:
        message = (
            f"{joins[0].after.first.name} is joined to {joins[0].before.last.name}. In all, "
            f"{len(segments):,} parts make {counted(len(runs), 'run')}, without the frames that "
            f"a later part wrote again ({sum(join.n_replaced for join in joins):,})."
        )
        findings.append(finding("runs-joined", message))
    else:
        message = (
            "Nothing was joined: by their times and frames, no file goes on from the one before "
            f"it. Give the parts in order, or leave out {_REMEDY}."
        )
        findings.append(finding("runs-not-joined", message))
    return runs


def _report_parts(joins: list[Join], findings: list[Finding]) -> None:
    """Of files. Whoever slices a trajectory in memory knows that the slices are parts."""
    joins = [join for join in joins if join.n_kept and not join.after.first.path.startswith("<")]
    if joins:
        message = (
            f"{joins[0].after.first.name} goes on where {joins[0].before.last.name} ends (such "
            f"files in all: {len(joins)}). They are taken as separate runs, so transitions from "
            f"one to the next are lost. To join them, pass {_REMEDY}."
        )
        findings.append(finding("runs-not-joined", message))


def _ranges(frames: range | np.ndarray) -> list[range]:
    """Rising frame numbers as stretches of one step each."""
    if isinstance(frames, range):
        return [frames]
    steps = np.diff(frames, append=frames[-1] + 1)
    bounds = [0, *(np.flatnonzero(np.diff(steps)) + 1), len(frames)]
    return [range(frames[a], frames[b - 1] + 1, steps[a]) for a, b in pairwise(bounds)]
