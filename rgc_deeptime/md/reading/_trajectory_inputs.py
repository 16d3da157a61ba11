"""A trajectory as an input: checking it, and reading it in chunks."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._provenance import Provenance
from ...runs import Timeline, read_timeline
from ._endings import SEEKABLE, extension
from ._file_formats import LAYOUTS, Reader, open_reader
from ._frame_counts import Length, first_broken_frame, measure
from ._frames import Frames, Hints
from ._inputs import Input
from ._periodic import pair_distances
from ._run import CheckedInput, require_finite, state_of
from ._time_stamps import gro_times, lammps_steps

# 6 MB of coordinates, which repays a call and keeps the memory small.
_ATOMS_PER_CHUNK = 500_000
# Reading so many atoms that are not wanted costs more than a seek past them.
_ATOMS_WORTH_A_SEEK = 20_000
# The frames at each end whose marks are kept: as many as a chunk holds, but within these bounds.
_FEWEST_END_FRAMES, _MOST_END_FRAMES = 10, 100
# The frames whose backbone is checked.
_CHECKED_FRAMES = 3
# In nm. They are wide, so as to catch a wrong unit, order or box and no odd model.
_USUAL_BOND, _USUAL_BEAD_STEP, _LONGEST_BOND = (0.04, 0.4), (0.05, 3.0), 0.6
# In nm³. A box with less is flat.
_LEAST_VOLUME = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class TrajectoryInput(CheckedInput):
    """A trajectory file, or an ``mdtraj.Trajectory``.

    ``atoms`` are those that its chunks hold, if not all, and ``markers`` those that give its marks.
    """

    precision = 1.1e-3  # XTC and GRO files round to 0.001 nm.

    origin: Any
    hints: Hints
    atoms: np.ndarray | None
    markers: np.ndarray
    offsets: np.ndarray | None
    first_frame_digest: str
    cut_short: bool

    @property
    def divisible(self) -> bool:
        return self.file_state is not None and extension(self.path) in SEEKABLE

    @property
    def identity(self) -> object:
        arrays = [
            None if each is None else _digest(each) for each in (self.hints.angles, self.atoms)
        ]
        return super().identity and (super().identity, self.first_frame_digest, arrays)

    def chunks(self, numbers: np.ndarray, chunk_size: int | None = None) -> Iterator[Frames]:
        for frames in self._all_atoms(numbers, chunk_size):
            yield frames if self.atoms is None else frames.atoms(self.atoms)

    def read_marks(self, numbers: np.ndarray) -> np.ndarray:
        return np.concatenate([_marks(each, self.markers) for each in self._all_atoms(numbers)])

    def _all_atoms(self, numbers: np.ndarray, chunk_size: int | None = None) -> Iterator[Frames]:
        name, n_atoms = self.name, self.hints.n_atoms
        span = chunk_size or max(_ATOMS_PER_CHUNK // n_atoms, 1)
        gap = (numbers[-1] - numbers[0]) / max(len(numbers) - 1, 1) - 1
        if self.divisible and gap * n_atoms > _ATOMS_WORTH_A_SEEK:
            span = 1
        with _opened(name, self.origin, self.hints, self.offsets) as reader:
            if _digest(_read(name, reader, 0, 1).xyz) != self.first_frame_digest:
                raise InputError(f"{name} has changed since it was first read. Fit again.")
            while len(numbers):
                wanted, numbers = np.split(numbers, [np.searchsorted(numbers, numbers[0] + span)])
                frames = _read(name, reader, int(wanted[0]), int(wanted[-1] - wanted[0]) + 1)
                if len(frames.xyz) > len(wanted):
                    frames = frames.rows(wanted - wanted[0])
                _check(name, wanted, frames)
                yield frames


def inspect_coordinates(
    given: Input,
    hints: Hints,
    topology_name: str,
    atoms: np.ndarray | None = None,
    markers: np.ndarray | None = None,
    every_bond: bool = True,
    joining: bool = False,
) -> TrajectoryInput:
    """Check a trajectory against its topology, and find its length, its times and its ends.

    ``markers`` count among the ``atoms`` in use. Unless ``every_bond`` is to be sound, most will
    do. ``joining`` makes the last frames worth a long read.
    """
    name, origin, n_atoms = given.name, given.origin, hints.n_atoms
    markers = hints.markers if markers is None else markers if atoms is None else atoms[markers]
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
        span = max(_ATOMS_PER_CHUNK // n_atoms, 1)
        few = min(n_frames, int(np.clip(span, _FEWEST_END_FRAMES, _MOST_END_FRAMES)))
        kind = extension(name)
        slow = kind in LAYOUTS and kind not in SEEKABLE  # Any frame costs all those before it.
        head = _read(name, reader, 0, min(few, _FEWEST_END_FRAMES))
        checked = head.rows(slice(_CHECKED_FRAMES))
        _check(name, np.arange(_CHECKED_FRAMES), checked)
        _check_backbone(name, checked, hints, topology_name, every_bond)
        timeline = _timeline(given, reader, head, n_frames, span)

        first_marks = _marks(head, markers)
        last_marks = first_marks[:0]
        if slow and len(timeline.pieces) > 1:  # One pass spares one for each seam.
            chunks = _in_turn(name, reader, n_frames, span)
            first_marks = np.concatenate([_marks(chunk, markers) for chunk in chunks])
            last_marks = first_marks[-few:]
        elif not slow or joining or timeline.spacing or "part" in Path(name).name.lower():
            n_last = min(few, _FEWEST_END_FRAMES) if timeline.spacing else few
            last_marks = _marks(_read(name, reader, n_frames - n_last, n_last), markers)
    return TrajectoryInput(
        path=name,
        origin=origin,
        n_frames=n_frames,
        width=n_atoms if atoms is None else len(atoms),
        timeline=timeline,
        head=first_marks,
        tail=last_marks,
        file_state=state,
        hints=hints,
        atoms=atoms,
        markers=markers,
        offsets=offsets,
        first_frame_digest=_digest(first.xyz),
        cut_short=cut_short,
    )


def _timeline(given: Input, reader: Reader, head: Frames, n_frames: int, span: int) -> Timeline:
    """From the stamps of every frame. Those that are had cheaply must agree with the first few."""
    kind, n_atoms = extension(given.name), head.xyz.shape[1]
    if kind == ".lammpstrj":
        return read_timeline(lammps_steps(given.name, n_atoms, n_frames), None, printed=False)
    if head.time is None:
        # mdtraj numbers the frames where a file has no times, and so shows where it joined files.
        numbers = getattr(given.origin, "time", None)
        return (
            Timeline.untimed(n_frames) if numbers is None else read_timeline(numbers, None, False)
        )
    cheap = [gro_times(given.name, n_atoms, n_frames)] if kind == ".gro" else reader.times(n_frames)
    agreeing = (t for t in cheap if np.allclose(t[: len(head.time)], head.time, rtol=1e-6, atol=0))
    times = next(agreeing, None)
    if times is None or len(times) != n_frames:
        times = np.hstack([chunk.time for chunk in _in_turn(given.name, reader, n_frames, span)])
    timeline = read_timeline(times, "ps", printed=kind == ".gro")
    counts_md_steps = head.step is not None and np.any(np.diff(head.step) > 1)
    return timeline if counts_md_steps else timeline.suspecting("mdtraj")


def _in_turn(name: str, reader: Reader, n_frames: int, span: int) -> Iterator[Any]:
    for start in range(0, n_frames, span):
        yield _read(name, reader, start, min(span, n_frames - start))


def _marks(frames: Frames, markers: np.ndarray) -> np.ndarray:
    return frames.xyz[:, markers].reshape(len(frames.xyz), -1)


def _check(name: str, numbers: np.ndarray, frames: Frames) -> None:
    whole = Provenance.whole(name, numbers[-1] + 1)
    require_finite(whole, numbers, frames.xyz, "coordinates")
    if frames.box is not None:
        require_finite(whole, numbers, frames.box, "box vectors")
        if len(flat := np.flatnonzero(np.abs(np.linalg.det(frames.box)) < _LEAST_VOLUME)):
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


def _digest(array: np.ndarray) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()
