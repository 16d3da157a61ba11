"""Telling which files are consecutive parts of one run, and reading them as one trajectory."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from operator import ne
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._findings import Finding, finding
from ..._paths import natural_key
from ..._provenance import Provenance, Stretch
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

    @property
    def provenance(self) -> Provenance:
        lengths = np.diff([*self.starts, self.n_frames]).tolist()
        return Provenance(
            tuple(
                Stretch(part.name, "", part.n_frames, range(length))
                for part, length in zip(self.origin, lengths, strict=True)
                if length
            )
        )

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


class _Join(NamedTuple):
    """A part replaces the last ``overlap`` frames of another. Times alone are not ``evident``."""

    before: Source
    overlap: int
    evident: bool


def warn_of_parts(sources: list[Source], findings: list[Finding]) -> None:
    joins = _joins([source for source in sources if source.file_state])
    if found := [(join.before, after) for after, join in joins.items() if join.evident]:
        others = f" (such files in all: {len(found)})" * (len(found) > 1)
        message = (
            f"{found[0][1].name} goes on where {found[0][0].name} ends{others}. They are taken as "
            f"separate runs, so transitions from one to the next are lost. To join them, pass "
            f"{_REMEDY}."
        )
        findings.append(finding("runs-not-joined", message))


def joined_parts(sources: list[Source], findings: list[Finding]) -> list[Source]:
    """Each source that goes on from another is joined to it. Its frames win an overlap."""
    joins = _joins(sources) or {
        after: _Join(before, 0, False)
        for before, after in pairwise(sources)
        if _may_follow_unseen(before, after)
    }
    for before, after in pairwise(_in_order(sources)):
        if after not in joins and (steps := _steps_between(before, after) or 0) > 1:
            message = (
                f"{after.name} starts {steps:.0f} frames after {before.name} ends, so the two are "
                "not joined. Check whether a part is missing."
            )
            findings.append(finding("runs-not-joined", message))
    following, runs = {join.before: after for after, join in joins.items()}, []
    for first in (source for source in sources if source not in joins):
        parts, starts = [first], [0]
        while parts[-1] in following:
            after = following[parts[-1]]
            starts.append(starts[-1] + parts[-1].n_frames - joins[after].overlap)
            parts.append(after)
        runs.append(_joined(parts, starts))
    if joins:
        message = (
            f"The {len(sources)} parts are joined into {len(runs)} run{'s' * (len(runs) > 1)}, "
            f"without the frames that they repeat ({sum(j.overlap for j in joins.values())})."
        )
        findings.append(finding("runs-joined", message))
    elif len(sources) > 1:
        message = (
            "Nothing was joined: by their times and frames, no file goes on from the one before "
            f"it. Give the parts in order, or leave out {_REMEDY}."
        )
        findings.append(finding("runs-not-joined", message))
    return runs


def _joins(sources: list[Source]) -> dict[Source, _Join]:
    """For each source that goes on from another, which that is.

    The candidates are the latest sources whose names differ from its own in one number, and then
    the one just before it. A repeated frame counts for more than times, which replicas share.
    """
    joins: dict[Source, _Join] = {}
    latest: dict[tuple[object, ...], Source] = {}
    open_ends: set[Source] = set()
    for previous, after in pairwise([None, *_in_order(sources)]):
        assert after is not None
        pieces = _name_pieces(after)
        series = [(*pieces[:i], None, *pieces[i + 1 :]) for i in range(1, len(pieces), 2)]
        namesakes = [latest[each] for each in series[::-1] if each in latest]
        options = []
        for before in (each for each in (*namesakes, previous) if each and each in open_ends):
            repeated, in_time = _repeated(before, after), _overlap_in_time(before, after)
            if (overlap := repeated if in_time is None else in_time) is not None:
                evident = repeated is not None or before in namesakes
                options.append((repeated is None, _Join(before, overlap, evident)))
        if options:
            joins[after] = min(options, key=lambda option: option[0])[1]
            open_ends.remove(joins[after].before)
        open_ends.add(after)
        latest |= dict.fromkeys(series, after)
    return joins


def _name_pieces(source: Source) -> list[Any]:
    """Text and numbers in turn. GROMACS's ``md.xtc`` is the part before ``md.part0002.xtc``."""
    name = re.sub(r"(?:\.part(\d+))?(\.\w+)$", lambda m: f".part{m[1] or 0}{m[2]}", source.name)
    return natural_key(name)[0]


def _in_order(sources: list[Source]) -> list[Source]:
    """As given, except that names which differ only in numbers go by those."""
    alike = defaultdict(list)
    for source in sorted(sources, key=_name_pieces, reverse=True):
        alike[tuple(_name_pieces(source)[::2])].append(source)
    return [alike[tuple(_name_pieces(source)[::2])].pop() for source in sources]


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
    first, second = _name_pieces(before), _name_pieces(after)
    return sum(map(ne, first, second)) if first[::2] == second[::2] else 0
