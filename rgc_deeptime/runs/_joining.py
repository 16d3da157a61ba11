"""Which segments go on from which. In doubt they stay apart: a false join invents a crossing.

There are three grounds for a join. From the strongest, they are:

1. The later segment begins with a frame of the earlier one, as chance would not have it.
2. Its clock says where it goes on, and the step from there is an ordinary one.
3. There is no clock, the user says that the files are parts, and the step is an ordinary one.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ._evidence import goes_on, repeats, same_frames, takes_few_values
from ._file_names import may_be_consecutive, named_as_parts, series_of
from ._recording import Segment

# A true seam fails the test of an ordinary step a few times in a hundred. If more than this share
# fail, the segments are of different runs, and those that passed did so by chance.
_MOST_FAILURES = 0.2
# So many segments, whose last frames are nearest, are tried as parents whatever their names.
_NEAREST = 3
# A frame that matches more often than this near the end of a segment marks no one place.
_MOST_MATCHES = 3


class Ground(IntEnum):
    """The grounds above."""

    REPEAT = 1
    CLOCK = 2
    WORD = 3


class Join(NamedTuple):
    """``after`` replaces all but the first ``n_kept`` frames of ``before``."""

    before: Segment
    n_kept: int
    after: Segment
    ground: Ground

    @property
    def n_replaced(self) -> int:
        return self.before.n_frames - self.n_kept


def join_segments(
    segments: list[Segment], weakest: Ground, any_parent: bool = False
) -> tuple[list[Segment], list[Join]]:
    """The runs, in the order of their first segments, and the joins that made them.

    A segment may go on from the one before it, or from one whose file's name differs in one number.
    With ``any_parent`` it may go on from any, as in adaptive sampling.
    """
    attempt = _Attempt(segments, min(weakest, Ground.CLOCK), any_parent).made()
    if weakest == Ground.WORD and not attempt.joins:
        attempt = _Attempt(segments, weakest, any_parent).made()
    if attempt.passed and np.mean(attempt.passed) < 1 - _MOST_FAILURES:
        attempt = _Attempt(segments, Ground.REPEAT, any_parent).made()
    return attempt.runs, attempt.joins


@dataclass
class _Attempt:
    """One pass over the segments. ``passed`` says of each tested step if it was ordinary."""

    segments: list[Segment]
    weakest: Ground
    any_parent: bool
    runs: list[Segment] = field(default_factory=list)
    joins: list[Join] = field(default_factory=list)
    passed: list[bool] = field(default_factory=list)

    def made(self) -> "_Attempt":
        starts = Counter(segment.start for segment in self.segments)
        ends = Counter(segment.end for segment in self.segments)
        latest: dict[object, int] = {}  # For each series of names, the run that was last in it.
        last_marks = np.empty((len(self.segments), self.segments[0].first.head.shape[1]))
        previous: list[int] = []
        for after in self.segments:
            series = [after.first.name, *series_of(after.first.name)]
            namesakes = [latest[each] for each in series if each in latest]
            nearest = []
            if self.any_parent:
                distances = np.abs(last_marks[: len(self.runs)] - after.marks(0, 1)).sum(axis=1)
                nearest = np.argsort(distances)[:_NEAREST].tolist()
            options = {}
            for place in dict.fromkeys(namesakes + previous + nearest):
                before = self.runs[place]
                if (
                    before.spacing
                    and after.spacing
                    and after.spacing.differs_from(before.spacing.ps)
                ):
                    continue
                # Where several start or end at one time, the clock cannot say who follows whom.
                contested = starts[after.start] > 1 or ends[before.end] > 1
                join = _repeat(before, after)
                if not join and (place in namesakes or (place in previous and not contested)):
                    join = _by_clock(before, after, contested)
                if not join and place in previous and _by_word(before, after):
                    join = Join(before, before.n_frames, after, Ground.WORD)
                if join:
                    options[place] = join
            place = self._add(after, options)
            latest |= dict.fromkeys(series, place)
            previous = [place]
            if self.any_parent:
                last_marks[place] = after.marks(after.n_frames - 1, after.n_frames)
        return self

    def _add(self, after: Segment, options: dict[int, Join]) -> int:
        """Join the segment by the best of the options, or begin a run. Return that run's place."""
        fitting = [place for place, join in options.items() if _loses_little(join)]
        grounds = [join.ground for join in options.values()]
        if fitting:
            place = min(fitting, key=lambda p: (options[p].ground, options[p].n_replaced))
            join = options[place]
            # A segment that is known to branch from one run goes on from no other.
            if join.ground == Ground.REPEAT or (Ground.REPEAT not in grounds and self._holds(join)):
                self.runs[place] = join.before.continued(join.n_kept, after)
                self.joins.append(join)
                return place
        self.runs.append(after)
        return len(self.runs) - 1

    def _holds(self, join: Join) -> bool:
        """Whether a join without a repeated frame is allowed, and its step is an ordinary one."""
        vouched = join.ground == Ground.CLOCK and _are_parts(join.before, join.after)
        if join.ground > self.weakest and not vouched:
            return False
        ordinary = goes_on(join.before, join.n_kept, join.after)
        self.passed.append(ordinary)
        return ordinary


def _are_parts(before: Segment, after: Segment) -> bool:
    return named_as_parts(before.last.name, after.first.name)


def _kept_by_clock(before: Segment, after: Segment) -> int | None:
    """How many frames of one segment are earlier than the other. It is more than all at a gap."""
    spacing = before.spacing or after.spacing
    if spacing is None or math.isnan(before.end + after.start):
        return None
    return before.n_frames - 1 + round((after.start - before.end) / spacing.ps)


def _repeat(before: Segment, after: Segment) -> Join | None:
    """Look for the first frame where the clock puts it, and then among the last frames."""
    n_frames, spacing = before.n_frames, before.spacing
    windows = [(n_frames - len(before.last.tail), n_frames, False)]
    if (n_kept := _kept_by_clock(before, after)) is not None:
        reach = round(max(before.slack, after.slack) / spacing.ps) if spacing else 0
        windows.insert(0, (n_kept - reach, n_kept + reach + 1, True))
    first = after.marks(0, 1)
    for start, stop, timed in windows:
        same = same_frames(before.marks(start, stop), first, after.first.precision)
        matches = (max(start, 0) + np.flatnonzero(same)).tolist()
        for match in matches if len(matches) <= _MOST_MATCHES else ():
            if repeats(before, match, after, stop - start if timed else n_frames - match):
                return Join(before, match, after, Ground.REPEAT)
    return None


def _by_clock(before: Segment, after: Segment, contested: bool) -> Join | None:
    n_kept = _kept_by_clock(before, after)
    if n_kept is None or not 0 < n_kept <= before.n_frames or after.start <= before.start:
        return None
    restart = before.last is after.first or _are_parts(before, after)
    if contested and n_kept < before.n_frames and not restart:
        return None  # A child in adaptive sampling would repeat its parent's frame of that time.
    return Join(before, n_kept, after, Ground.CLOCK)


def _by_word(before: Segment, after: Segment) -> bool:
    """Whether neither has stamps but frame numbers, and their names allow that they are parts."""
    for spacing in (before.spacing, after.spacing):
        if spacing and not spacing.default_of and (spacing.unit or spacing.value != 1):
            return False
    if after.start > before.start:  # Then their clocks are one, and do not agree with a join.
        return False
    if before.last is after.first or not may_be_consecutive(before.last.name, after.first.name):
        return False
    return _are_parts(before, after) or not takes_few_values(after)


def _loses_little(join: Join) -> bool:
    """Whether what is replaced is repeated, or is what a crash leaves, and no run of its own."""
    before, after, n_replaced = join.before, join.after, join.n_replaced
    if n_replaced == 0:
        return True
    if n_replaced <= after.n_frames:
        last = before.marks(before.n_frames - 1, before.n_frames)
        copy = after.marks(n_replaced - 1, n_replaced)
        if join.ground == Ground.REPEAT and same_frames(last, copy, after.first.precision)[0]:
            return True
    if join.n_kept == 0:  # Replicas may start from one structure.
        return False
    if _are_parts(before, after):
        return True
    n_last = len(before.parts[-1][1])
    # A whole part that is replaced may be a sibling, which is about as long as the newcomer.
    return 2 * n_replaced <= max(after.n_frames, n_last if n_replaced < n_last else 0) + 1
