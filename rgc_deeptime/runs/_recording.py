"""One input as far as its runs depend on it, and a run while it is being put together."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ._timeline import Spacing, Timeline


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """One file, or one trajectory in memory or in an archive.

    Frames are compared by their *marks*: a few of their values, such as some atoms' coordinates.

    Attributes
    ----------
    path, key : str
        As for ``Stretch``.
    n_frames : int
    timeline : Timeline
    head, tail : ndarray of shape (frames, marks)
        The marks of as many first and last frames as are cheap to have. Without a clock to say
        where, a repeated frame is looked for in the tail alone.
    """

    precision: ClassVar[float] = 0.0
    """How far a mark may be off in a copy of its frame."""
    categorical: ClassVar[bool] = False
    """Whether marks are labels, between which there is no distance."""

    path: str
    key: str = ""
    n_frames: int
    timeline: Timeline
    head: np.ndarray
    tail: np.ndarray

    @property
    def name(self) -> str:
        """The input, as messages call it."""
        return f"{self.path} [{self.key}]" if self.key else self.path

    @property
    def spacing(self) -> Spacing | None:
        """The time between its frames, once they are thinned to one step."""
        return self.timeline.spacing

    @property
    def n_thinned(self) -> int:
        """The frames that are left out to reach that step."""
        return self.n_frames - sum(len(piece.frames) for piece in self.timeline.pieces)

    def marks(self, numbers: np.ndarray) -> np.ndarray:
        """Those of the frames with these rising numbers."""
        if numbers[-1] < len(self.head):
            return self.head[numbers]
        if numbers[0] >= self.n_frames - len(self.tail):
            return self.tail[numbers - self.n_frames]
        return self.read_marks(numbers)

    def read_marks(self, numbers: np.ndarray) -> np.ndarray:
        """As :meth:`marks`, from the input itself."""
        raise NotImplementedError


class Segment(NamedTuple):
    """Frames of one or more inputs that follow each other. Its times are those of a ``Piece``."""

    parts: tuple[tuple[Recording, range | np.ndarray], ...]
    start: float
    end: float
    slack: float

    @property
    def n_frames(self) -> int:
        return sum(len(frames) for _, frames in self.parts)

    @property
    def first(self) -> Recording:
        return self.parts[0][0]

    @property
    def last(self) -> Recording:
        return self.parts[-1][0]

    @property
    def spacing(self) -> Spacing | None:
        return next((part.spacing for part, _ in self.parts if part.spacing), None)

    def between(self, start: int, stop: int) -> tuple[tuple[Recording, range | np.ndarray], ...]:
        """The parts of the frames from ``start`` to before ``stop``, as far as there are such."""
        parts = []
        for recording, frames in self.parts:
            if len(some := frames[max(start, 0) : max(stop, 0)]):
                parts.append((recording, some))
            start, stop = start - len(frames), stop - len(frames)
        return tuple(parts)

    def marks(self, start: int, stop: int) -> np.ndarray:
        """Those of the same frames."""
        marks = [part.marks(np.asarray(frames)) for part, frames in self.between(start, stop)]
        return np.concatenate(marks) if marks else self.first.head[:0]

    def continued(self, n_kept: int, later: "Segment") -> "Segment":
        """Its first ``n_kept`` frames, and then the later segment."""
        return Segment(self.between(0, n_kept) + later.parts, self.start, later.end, later.slack)
