"""A checked input that can be read in chunks, and a run, which is made of frames of such."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._provenance import Provenance
from ...runs import Part, Recording, provenance_of
from ._frames import Frames


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckedInput(Recording):
    """``width`` counts the atoms or the features that each of its frames gives."""

    width: int
    file_state: tuple[int, ...] | None = None

    @property
    def divisible(self) -> bool:
        """Whether stretches of it can be read on their own at no extra cost."""
        return False

    @property
    def identity(self) -> object:
        """What changes whenever its frames do; None if it is not a file."""
        return self.file_state and (self.name, self.file_state, self.n_frames)

    def chunks(self, numbers: np.ndarray, chunk_size: int | None = None) -> Iterator[Any]:
        """The frames with these rising numbers, a few at a time: ``Frames``, or ready features."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Run:
    """Evenly spaced frames that follow each other. They count from 0, whatever files hold them."""

    parts: tuple[Part, ...]

    @classmethod
    def whole(cls, checked: CheckedInput) -> "Run":
        """Every frame of an input, whatever its times."""
        return cls((Part(checked, range(checked.n_frames)),))

    @cached_property
    def provenance(self) -> Provenance:
        """Where its frames are in the user's inputs."""
        return provenance_of(self.parts)

    @property
    def name(self) -> str:
        """That of its first input."""
        return self.parts[0].input.name

    @property
    def n_frames(self) -> int:
        return sum(len(part.frames) for part in self.parts)

    @property
    def width(self) -> int:
        """The atoms or the features of each frame."""
        return self.parts[0].input.width

    @property
    def divisible(self) -> bool:
        """Whether stretches of it can be read on their own at no extra cost."""
        return all(part.input.divisible for part in self.parts)

    @property
    def identity(self) -> object:
        """What changes whenever its frames do; None unless they are all in files."""
        identities = [(checked.identity, frames) for checked, frames in self.parts]
        return identities if all(identity for identity, _ in identities) else None

    def length(self, stride: int) -> int:
        """The number of frames in use."""
        return len(range(0, self.n_frames, stride))

    def after(self, n_skipped: int) -> "Run":
        """Without its first frames."""
        parts = []
        for checked, frames in self.parts:
            if frames[n_skipped:]:
                parts.append(Part(checked, frames[n_skipped:]))
            n_skipped = max(n_skipped - len(frames), 0)
        return Run(tuple(parts))

    def chunks(
        self, numbers: np.ndarray, chunk_size: int | None = None
    ) -> Iterator[tuple[np.ndarray, Any]]:
        """These rising numbers, a few at a time, with their ``Frames`` or their ready features."""
        starts = np.cumsum([0, *(len(part.frames) for part in self.parts)])
        shares = np.split(numbers, np.searchsorted(numbers, starts[1:-1]))
        wanted: dict[CheckedInput, list[np.ndarray]] = {}  # So each file is opened only once.
        for (checked, frames), start, share in zip(self.parts, starts, shares, strict=False):
            if len(share):
                wanted.setdefault(checked, []).append(frames.start + (share - start) * frames.step)
        for checked, own in wanted.items():
            for chunk in checked.chunks(np.concatenate(own), chunk_size):
                size = len(chunk.xyz if isinstance(chunk, Frames) else chunk)
                yield numbers[:size], chunk
                numbers = numbers[size:]

    def first_frames(self, count: int) -> Frames:
        """Up to so many, from its first part."""
        numbers = np.arange(min(count, len(self.parts[0].frames)))
        return Frames.joined([frames for _, frames in self.chunks(numbers)])


def state_of(origin: Any) -> tuple[int, ...] | None:
    """What changes whenever a file does; None for what is in memory."""
    if not isinstance(origin, str):
        return None
    status = Path(origin).stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def require_finite(run: Provenance, numbers: np.ndarray, values: np.ndarray, what: str) -> None:
    """Refuse the first of these frames of a run that has a value that is not finite."""
    finite = np.isfinite(values)
    if not finite.all():
        row = finite.reshape(len(values), -1).all(axis=1).argmin()
        stretch, number = run.locate(numbers[row])
        raise InputError(
            f"Frame {number} of {stretch.name} has NaN or infinite {what} (frames count from 0). "
            "Cut the trajectory before that frame, or leave it out."
        )
