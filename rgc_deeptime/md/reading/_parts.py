"""Telling which files are consecutive parts of one run, and reading them as one trajectory."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ._checked_trajectory import Source
from ._frames import Frames

_REMEDY = "join_parts=True (--join-parts)"


@dataclass(frozen=True, eq=False)
class JoinedSource(Source):
    """``origin`` holds the parts. Each gives its frames until the next one starts."""

    starts: tuple[int, ...] = ()

    @property
    def divisible(self) -> bool:
        return all(part.divisible for part in self.origin)

    @property
    def identity(self) -> object:
        identities = [part.identity for part in self.origin]
        return (identities, self.starts) if all(identities) else None

    def locate(self, number: int) -> tuple[str, int]:
        index = int(np.searchsorted(self.starts, number, side="right")) - 1
        return self.origin[index].name, number - self.starts[index]

    def chunks(
        self, numbers: np.ndarray, chunk_size: int | None = None
    ) -> Iterator[tuple[np.ndarray, Any]]:
        shares = np.split(numbers, np.searchsorted(numbers, self.starts[1:]))
        for part, start, share in zip(self.origin, self.starts, shares, strict=True):
            for some, chunk in part.chunks(share - start, chunk_size) if len(share) else ():
                if isinstance(chunk, Frames) and chunk.time is not None:
                    chunk = chunk._replace(time=chunk.time + self._clock_shift(part, start))
                yield some + start, chunk

    def _clock_shift(self, part: Source, start: int) -> float:
        """Some programs start the clock again in each part."""
        first, own = self.origin[0].ends, part.ends
        if not (start and self.spacing and first.times and own and own.times):
            return 0.0
        restarted = own.times[0] <= first.times[0]
        return first.times[0] + start * self.spacing.ps - own.times[0] if restarted else 0.0


def warn_of_parts(sources: list[Source], doubts: list[str]) -> None:
    found = [
        (before, after)
        for before, after in pairwise(sources)
        if before.file_state
        and after.file_state
        and (
            _repeated(before, after) is not None
            or (
                _numbers_changed(before, after) == 1 and _overlap_in_time(before, after) is not None
            )
        )
    ]
    if found:
        others = f", and so do {len(found) - 1} more files" * (len(found) > 1)
        doubts.append(
            f"{found[0][1].name} goes on where {found[0][0].name} ends{others}. They are taken as "
            f"separate runs, so transitions from one to the next are lost. To join them, pass "
            f"{_REMEDY}."
        )


def joined_parts(sources: list[Source], doubts: list[str], notes: list[str]) -> list[Source]:
    """Each source that goes on from the one before is joined to it. Its frames win an overlap."""
    pairs = list(pairwise(sources))
    overlaps = [_overlap(*pair) for pair in pairs]
    if all(overlap is None for overlap in overlaps):
        overlaps = [0 if _may_follow_unseen(*pair) else None for pair in pairs]
    runs, starts = [sources[:1]], [[0]]
    for (before, after), overlap in zip(pairs, overlaps, strict=True):
        if overlap is not None:
            runs[-1].append(after)
            starts[-1].append(starts[-1][-1] + before.n_frames - overlap)
            continue
        runs.append([after])
        starts.append([0])
        if (steps := _steps_between(before, after)) is not None and steps > 1:
            doubts.append(
                f"{after.name} starts {steps:.0f} frames after {before.name} ends, so the two are "
                "not joined. Check whether a part is missing."
            )
    if len(runs) < len(sources):
        notes.append(
            f"The {len(sources)} parts are joined into {len(runs)} run{'s' * (len(runs) > 1)}, "
            f"without the frames that they repeat ({sum(filter(None, overlaps))})."
        )
    elif pairs:
        doubts.append(
            "Nothing was joined: by their times and frames, no file goes on from the one before "
            f"it. Give the parts in order, or leave out {_REMEDY}."
        )
    return [_joined(*run) for run in zip(runs, starts, strict=True)]


def _joined(parts: list[Source], starts: list[int]) -> Source:
    if len(parts) == 1:
        return parts[0]
    spacings = [part.spacing for part in parts if part.spacing]
    return JoinedSource(
        parts[0].name,
        parts,
        starts[-1] + parts[-1].n_frames,
        parts[0].width,
        min(spacings, key=lambda spacing: spacing.error, default=None),
        starts=tuple(starts),
    )


def _overlap(before: Source, after: Source) -> int | None:
    """How many frames at the end of one part the next replaces; None if it does not go on."""
    in_time = _overlap_in_time(before, after)
    return _repeated(before, after) if in_time is None else in_time


def _repeated(before: Source, after: Source) -> int | None:
    """By the one frame near the end of a part with which the next begins."""
    if not (before.ends and after.ends):
        return None
    differences = np.abs(before.ends.last - after.ends.first)
    for precision in (0, after.ends.precision):  # It may have been rounded on the way.
        shares = np.mean(differences <= precision, axis=1)
        # A few atoms may have been wrapped, but no other frame is to come close.
        if np.count_nonzero(shares > 0.5) == 1 and shares.max() > 0.8:
            return len(shares) - int(shares.argmax())
    return None


def _steps_between(before: Source, after: Source) -> float | None:
    """From the last frame of one to the first of the other, if the second starts later."""
    first, second = (source.ends and source.ends.times for source in (before, after))
    if not (first and second) or second[0] <= first[0]:
        return None
    spacing = before.spacing or after.spacing
    if spacing:
        return round((second[0] - first[1]) / spacing.ps)
    step = (first[1] - first[0]) / max(before.n_frames - 1, 1)
    return round((second[0] - first[1]) / step) if step > 0 else None


def _overlap_in_time(before: Source, after: Source) -> int | None:
    """Replicas that were cut at different times overlap too, but mostly."""
    steps = _steps_between(before, after)
    if steps is None or steps > 1:
        return None
    overlap = min(1 - int(steps), before.n_frames)
    named_so = "part" in Path(after.name).name.lower() and _numbers_changed(before, after) == 1
    return overlap if 2 * overlap <= before.n_frames + 1 or named_so else None


def _may_follow_unseen(before: Source, after: Source) -> bool:
    """Without times or a repeated frame there is only the user's word, and the names."""
    stamped = all(source.spacing and not source.spacing.doubtful for source in (before, after))
    together = Path(before.name).parent == Path(after.name).parent
    return not stamped and together and _numbers_changed(before, after) <= 1


def _numbers_changed(before: Source, after: Source) -> int:
    """In how many numbers two names differ; 0 if they differ in more than numbers."""
    first, second = (re.split(r"(\d+)", source.name) for source in (before, after))
    return sum(map(str.__ne__, first, second)) if first[::2] == second[::2] else 0
