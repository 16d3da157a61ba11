"""One checked trajectory, and reading it in chunks."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ._file_formats import SEEKABLE, Reader, extension, open_reader
from ._frame_counts import Length, first_broken_frame, measure
from ._frames import Frames
from ._inputs import Input
from ._time_stamps import Spacing, find_spacing

_ATOMS_PER_CHUNK = 500_000
_ATOMS_WORTH_A_SEEK = 20_000
_FRAMES_FOR_SPACING = 100


@dataclass(frozen=True, eq=False)
class Source:
    """What the header of a trajectory says. ``width`` counts its atoms, or its features."""

    name: str
    origin: Any
    n_frames: int
    width: int
    spacing: Spacing | None = None
    cut_short: bool = False
    first_frame_digest: str = ""
    file_state: tuple[int, ...] | None = None

    def numbers(self, stride: int) -> np.ndarray:
        """The numbers of the frames in use."""
        return np.arange(0, self.n_frames, stride)

    def length(self, stride: int) -> int:
        return len(range(0, self.n_frames, stride))


@dataclass(frozen=True, eq=False)
class FeatureSource(Source):
    """Ready features, in memory or in a ``.npy`` file."""

    def read(self, numbers: np.ndarray) -> np.ndarray:
        return _feature_array(self.name, self.origin)[numbers]


@dataclass(frozen=True, eq=False)
class CoordinateSource(Source):
    """A trajectory file, or an ``mdtraj.Trajectory``."""

    def chunks(
        self, numbers: np.ndarray, chunk_size: int | None = None
    ) -> Iterator[tuple[np.ndarray, Frames]]:
        """The frames with these rising numbers, a few at a time, and their numbers."""
        span = chunk_size or max(_ATOMS_PER_CHUNK // self.width, 1)
        gap = (numbers[-1] - numbers[0]) / max(len(numbers) - 1, 1) - 1
        if extension(self.name) in SEEKABLE and gap * self.width > _ATOMS_WORTH_A_SEEK:
            span = 1
        with _opened(self.name, self.origin, self.width) as reader:
            if _digest(_read(self.name, reader, 0, 1)) != self.first_frame_digest:
                raise InputError(f"{self.name} has changed since it was first read. Fit again.")
            while len(numbers):
                wanted, numbers = np.split(numbers, [np.searchsorted(numbers, numbers[0] + span)])
                frames = _read(self.name, reader, int(wanted[0]), int(wanted[-1] - wanted[0]) + 1)
                if len(frames.xyz) > len(wanted):
                    frames = frames.rows(wanted - wanted[0])
                self._check(wanted, frames)
                yield wanted, frames

    def first_frames(self, count: int) -> Frames:
        [(_, frames)] = self.chunks(np.arange(min(count, self.n_frames)), count)
        return frames

    def _check(self, numbers: np.ndarray, frames: Frames) -> None:
        require_finite(self.name, numbers, frames.xyz, "coordinates")
        if frames.box is not None:
            require_finite(self.name, numbers, frames.box, "box vectors")
        for row in np.flatnonzero(~frames.xyz[:, -1].any(axis=1)):
            if self.width > 1 and not frames.xyz[row].any():
                raise InputError(
                    f"Frame {numbers[row]} of {self.name} has every atom at the origin. It may "
                    "hold only velocities or forces: save the frames with coordinates on their own."
                )


def inspect_features(given: Input) -> FeatureSource:
    return FeatureSource(*given, *_feature_array(*given).shape)


def inspect_coordinates(given: Input, n_atoms: int, topology_name: str) -> CoordinateSource:
    """Check a trajectory against the topology, and find its length and its spacing in time."""
    name, origin = given
    is_file = isinstance(origin, str)
    with _opened(name, origin, n_atoms) as reader:
        status = Path(origin).stat() if is_file else None
        first = _read(name, reader, 0, 1)
        if first.xyz.shape[1] != n_atoms:
            raise InputError(
                f"{name} has {first.xyz.shape[1]} atoms, but the topology, {topology_name}, has "
                f"{n_atoms}. Give a topology (--top) with exactly the atoms that were saved."
            )
        length = measure(origin, reader, n_atoms) if is_file else Length(len(reader))
        if not length.n_frames:
            raise _unreadable(name, 0, "it is cut short")
        spacing = None
        if first.time is not None:
            n_head = min(length.n_frames, _FRAMES_FOR_SPACING, 8 + _ATOMS_PER_CHUNK // n_atoms)
            head = _read(name, reader, 0, n_head)
            last = _read(name, reader, length.n_frames - 1, 1)
            spacing = find_spacing(head, last, length.n_frames)
    state = (status.st_size, status.st_mtime_ns, status.st_ctime_ns) if status else None
    return CoordinateSource(
        name, origin, length.n_frames, n_atoms, spacing, length.cut_short, _digest(first), state
    )


def require_finite(name: str, numbers: np.ndarray, values: np.ndarray, what: str) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        row = finite.reshape(len(values), -1).all(axis=1).argmin()
        raise InputError(
            f"Frame {numbers[row]} of {name} has NaN or infinite {what} (frames count from 0). "
            "Cut the trajectory before that frame, or leave it out."
        )


@contextmanager
def _opened(name: str, origin: Any, n_atoms: int) -> Iterator[Reader]:
    reader = None
    try:
        with open_reader(origin, n_atoms) as reader:
            yield reader
    except Exception as error:  # mdtraj's parsers raise every kind, down to plain Exception.
        if reader is not None or isinstance(error, MemoryError):
            raise
        if not Path(name).exists():
            raise InputError(
                f"There is no file {name}. It must stay in place, at a path that every worker sees."
            ) from error
        raise _unreadable(name, first_broken_frame(name), error) from error


def _read(name: str, reader: Reader, start: int, count: int) -> Frames:
    """Exactly ``count`` frames, or an error that names the first unreadable one."""
    try:
        frames = reader.read(start, count)
    except MemoryError:
        raise
    except Exception as error:
        if count > 1:
            for number in range(start, start + count):
                _read(name, reader, number, 1)
        raise _unreadable(name, start, error) from error
    if len(frames.xyz) < count:
        raise _unreadable(name, start + len(frames.xyz), "there are no more frames")
    return frames


def _unreadable(name: str, frame: int | None, cause: object) -> InputError:
    place = name if frame is None else f"frame {frame} of {name}"
    lines = str(cause).strip().splitlines() or [type(cause).__name__]
    return InputError(
        f"Cannot read {place} ({lines[-1].strip()[:200]}). The file may be empty, cut short, "
        "damaged, or not of this topology or format. Repair it or leave it out."
    )


def _digest(frames: Frames) -> str:
    return hashlib.sha256(frames.xyz.tobytes()).hexdigest()


def _feature_array(name: str, origin: Any) -> np.ndarray:
    if isinstance(origin, str):
        try:
            origin = np.lib.format.open_memmap(origin, mode="r")
        except (OSError, ValueError, EOFError) as error:
            raise InputError(
                f"Cannot read features from {name} ({error}). Save one array of numbers per "
                "trajectory, with numpy.save."
            ) from error
    if origin.dtype.kind not in "biuf" or origin.ndim not in (1, 2) or not origin.size:
        raise InputError(
            f"Features must be real numbers of shape (frames, features), but {name} has shape "
            f"{origin.shape} and type {origin.dtype}. Give several trajectories as a list."
        )
    if np.ma.is_masked(origin):
        raise InputError(f"{name} has masked entries. Fill them, or split the trajectory there.")
    return np.asarray(origin).reshape(len(origin), -1)
