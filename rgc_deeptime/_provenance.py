"""Which frames of the user's inputs a run is made of."""

from dataclasses import dataclass
from typing import NamedTuple


class Stretch(NamedTuple):
    """Evenly spaced frames of one input."""

    path: str
    """The file, or a name such as ``"<trajectory 3>"`` for what was given in memory."""
    key: str
    """The array, column or row, if the file holds several trajectories; else empty."""
    n_frames: int
    """The length of the whole input."""
    frames: range

    @property
    def name(self) -> str:
        """The input, as messages call it."""
        return f"{self.path} [{self.key}]" if self.key else self.path


@dataclass(frozen=True)
class Provenance:
    """The stretches of one run, in order. There are several where parts were joined."""

    stretches: tuple[Stretch, ...]

    @classmethod
    def whole(cls, path: str, n_frames: int, key: str = "") -> "Provenance":
        """Every frame of one input."""
        return cls((Stretch(path, key, n_frames, range(n_frames)),))

    @property
    def name(self) -> str:
        """The run's first input."""
        return self.stretches[0].name

    def __len__(self) -> int:
        return sum(len(stretch.frames) for stretch in self.stretches)

    def locate(self, index: int) -> tuple[Stretch, int]:
        """The input that holds this frame of the run, and the frame's number in that input."""
        for stretch in self.stretches:
            if index < len(stretch.frames):
                return stretch, stretch.frames[index]
            index -= len(stretch.frames)
        raise IndexError(f"{self.name} has only {len(self)} frames.")

    def thinned(self, start: int = 0, step: int = 1) -> "Provenance":
        """That of ``run[start::step]``, which must not be empty."""
        kept = []
        for stretch in self.stretches:
            frames = stretch.frames[start::step]
            start += len(frames) * step - len(stretch.frames)
            if frames:
                kept.append(stretch._replace(frames=frames))
        return Provenance(tuple(kept))
