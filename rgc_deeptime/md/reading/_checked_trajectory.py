"""One checked trajectory, and reading it in chunks."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._provenance import Provenance
from ._endings import SEEKABLE, extension
from ._file_formats import LAYOUTS, Reader, open_reader
from ._frame_counts import Length, first_broken_frame, measure
from ._frames import Frames, Hints
from ._inputs import Input
from ._periodic import pair_distances
from ._time_stamps import Spacing, find_spacing

_ATOMS_PER_CHUNK = 500_000
_ATOMS_WORTH_A_SEEK = 20_000
_FRAMES_FOR_SPACING = 100
_VALUES_PER_CHUNK = 2**18
_MARKER_ATOMS = 12
# In nm. They are wide, so as to catch a wrong unit, order or box and no odd model.
_USUAL_BOND = (0.04, 0.4)
_USUAL_BEAD_STEP = (0.05, 3.0)
_LONGEST_BOND = 0.6


class Ends(NamedTuple):
    """What shows whether one trajectory goes on from another.

    These are the first and last time, and a few values of the first frame and of the last ones.
    """

    times: tuple[float, float] | None
    first: np.ndarray
    last: np.ndarray
    precision: float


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
    ends: Ends | None = None

    @property
    def divisible(self) -> bool:
        """Whether stretches of it can be read on their own at no extra cost."""
        return False

    @property
    def identity(self) -> object:
        """What changes whenever its frames do; None if it is not a file."""
        state = self.file_state
        return state and (self.name, state, self.n_frames, self.first_frame_digest)

    @property
    def provenance(self) -> Provenance:
        """The frames of the user's inputs that this run is made of."""
        return Provenance.whole(self.name, self.n_frames)

    def numbers(self, stride: int) -> np.ndarray:
        """The numbers of the frames in use."""
        return np.arange(0, self.n_frames, stride)

    def length(self, stride: int) -> int:
        return len(range(0, self.n_frames, stride))

    def locate(self, number: int) -> tuple[str, int]:
        """The file that holds a frame, and its number there."""
        return self.name, number

    def chunks(
        self, numbers: np.ndarray, chunk_size: int | None = None
    ) -> Iterator[tuple[np.ndarray, Any]]:
        """These rising numbers, a few at a time, with their ``Frames`` or their ready features."""
        raise NotImplementedError

    def first_frames(self, count: int) -> Frames:
        chunks = self.chunks(np.arange(min(count, self.n_frames)), count)
        return [frames for _, frames in chunks][0]  # noqa: RUF015  (the file is to be closed)


@dataclass(frozen=True, eq=False)
class FeatureSource(Source):
    """Ready features, in memory or in a ``.npy`` file."""

    def chunks(
        self, numbers: np.ndarray, chunk_size: int | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        rows = max(_VALUES_PER_CHUNK // self.width, 256)
        for some in np.split(numbers, range(rows, len(numbers), rows)):
            yield some, _feature_array(self.name, self.origin)[some]


@dataclass(frozen=True, eq=False)
class CoordinateSource(Source):
    """A trajectory file, or an ``mdtraj.Trajectory``."""

    hints: Any = None
    offsets: np.ndarray | None = None

    @property
    def divisible(self) -> bool:
        return self.file_state is not None and extension(self.name) in SEEKABLE

    @property
    def identity(self) -> object:
        angles = self.hints.angles
        return super().identity and (super().identity, None if angles is None else angles.tolist())

    def chunks(
        self, numbers: np.ndarray, chunk_size: int | None = None
    ) -> Iterator[tuple[np.ndarray, Frames]]:
        span = chunk_size or max(_ATOMS_PER_CHUNK // self.width, 1)
        gap = (numbers[-1] - numbers[0]) / max(len(numbers) - 1, 1) - 1
        if self.divisible and gap * self.width > _ATOMS_WORTH_A_SEEK:
            span = 1
        with _opened(self.name, self.origin, self.hints, self.offsets) as reader:
            if _digest(_read(self.name, reader, 0, 1)) != self.first_frame_digest:
                raise InputError(f"{self.name} has changed since it was first read. Fit again.")
            while len(numbers):
                wanted, numbers = np.split(numbers, [np.searchsorted(numbers, numbers[0] + span)])
                frames = _read(self.name, reader, int(wanted[0]), int(wanted[-1] - wanted[0]) + 1)
                if len(frames.xyz) > len(wanted):
                    frames = frames.rows(wanted - wanted[0])
                _check(self.name, wanted, frames)
                yield wanted, frames


def state_of(origin: Any) -> tuple[int, ...] | None:
    if not isinstance(origin, str):
        return None
    status = Path(origin).stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def inspect_features(given: Input) -> FeatureSource:
    return FeatureSource(*given, *_feature_array(*given).shape)


def inspect_coordinates(
    given: Input, hints: Hints, topology_name: str, every_bond: bool = True, joining: bool = False
) -> CoordinateSource:
    """Check a trajectory against the topology, and find its length, spacing in time and ends.

    Unless ``every_bond`` is to be sound, most will do. ``joining`` makes the last frames worth a
    long read.
    """
    name, origin = given
    n_atoms = hints.n_atoms
    with _opened(name, origin, hints) as reader:
        state = state_of(origin)
        first = _read(name, reader, 0, 1)
        if first.xyz.shape[1] != n_atoms:
            raise InputError(
                f"{name} has {first.xyz.shape[1]} atoms, but the topology, {topology_name}, has "
                f"{n_atoms}. Give a topology (--top) with exactly the atoms that were saved."
            )
        offsets = reader.offsets()
        n_frames, cut_short = measure(origin, reader, n_atoms) if state else Length(len(reader))
        if not n_frames:
            raise _unreadable(name, 0, "it is cut short")
        stamped = first.time is not None
        few = min(n_frames, _FRAMES_FOR_SPACING, 8 + _ATOMS_PER_CHUNK // n_atoms)
        head = _read(name, reader, 0, few if stamped else min(few, 3))
        _check(name, np.arange(3), head.rows(slice(3)))
        _check_backbone(name, head.rows(slice(3)), hints, topology_name, every_bond)
        spacing = ends = None
        quick = extension(name) in SEEKABLE or extension(name) not in LAYOUTS
        if stamped or quick or joining or "part" in Path(name).name.lower():
            n_last = max(min(10 if stamped else few, n_frames - 1), 1)
            last = _read(name, reader, n_frames - n_last, n_last)
            spacing = find_spacing(head, last.rows(slice(-1, None)), n_frames)
            ends = _ends(first, last)
    return CoordinateSource(
        *(name, origin, n_frames, n_atoms, spacing, cut_short, _digest(first), state, ends),
        hints=hints,
        offsets=offsets,
    )


def _ends(first: Frames, last: Frames) -> Ends:
    times = None
    if first.time is not None and last.time is not None:
        times = float(first.time[0]), float(last.time[-1])
    atoms = np.unique(np.linspace(0, first.xyz.shape[1] - 1, _MARKER_ATOMS).astype(int))
    start, end = (each.xyz[:, atoms].reshape(len(each.xyz), -1) for each in (first, last))
    return Ends(times if times and np.isfinite(times).all() else None, start[0], end, 1.1e-3)


def _check(name: str, numbers: np.ndarray, frames: Frames) -> None:
    require_finite(name, numbers, frames.xyz, "coordinates")
    if frames.box is not None:
        require_finite(name, numbers, frames.box, "box vectors")
        if len(flat := np.flatnonzero(np.abs(np.linalg.det(frames.box)) < 1e-6)):
            raise _unreadable(name, int(numbers[flat[0]]), "its box has no volume")
    for row in np.flatnonzero(~frames.xyz[:, -1].any(axis=1)):
        if frames.xyz.shape[1] > 1 and not frames.xyz[row].any():
            raise InputError(
                f"Frame {numbers[row]} of {name} has every atom at the origin. It may "
                "hold only velocities or forces: save the frames with coordinates on their own."
            )


def _check_backbone(name: str, head: Frames, hints: Hints, topology: str, every_bond: bool) -> None:
    """A guard against any misreading that we do not know of."""
    atomistic = len(hints.bonds) > 0
    pairs, (low, high) = (
        (hints.bonds, _USUAL_BOND) if atomistic else (hints.links, _USUAL_BEAD_STEP)
    )
    if not len(pairs):
        return
    lengths = pair_distances(head, pairs)
    if not low < (typical := np.median(lengths)) < high:
        found = f"backbone bonds are typically {typical:.2g} nm long"
    elif atomistic and every_bond and lengths.max() > _LONGEST_BOND:
        first, second = pairs[lengths.max(axis=0).argmax()]
        found = f"the backbone bond of atoms {first} and {second} is {lengths.max():.2g} nm long"
    else:
        return
    raise InputError(
        f"In the first frames of {name}, {found}, which cannot be. Its units, its box or its "
        f"order of atoms do not fit the topology, {topology}. Check that the two belong together, "
        "or convert the file to XTC with the molecules made whole."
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
def _opened(
    name: str, origin: Any, hints: Hints, offsets: np.ndarray | None = None
) -> Iterator[Reader]:
    reader = None
    try:
        with open_reader(origin, hints, offsets) as reader:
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
