"""One way to read a run of frames from any file that mdtraj knows.

mdtraj's ``stride``, ``seek`` and chunked reads differ from format to format, and some give the
wrong frames. Only plain reads of consecutive frames, and the seeks listed here, are relied on.
"""

import ctypes
import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Protocol

import mdtraj
import numpy as np
from mdtraj.formats.registry import FormatRegistry

from ._boxes import box_of
from ._corrected_files import DcdHeader, LammpsFile, MdcrdFile, in_charmm_cell
from ._endings import SEEKABLE, extension, plain_file
from ._frames import Frames, Hints
from ._time_stamps import xdr_times

# What the ``read`` method of each streamed format returns, in order.
LAYOUTS = {
    ".xtc": ("xyz", "time", "step", "box"),
    ".trr": ("xyz", "time", "step", "box"),
    ".dcd": ("xyz", "lengths", "angles"),
    ".gro": ("xyz", "time", "box"),
    ".lammpstrj": ("xyz", "lengths", "angles"),
    ".xyz": ("xyz",),
    ".mdcrd": ("xyz", "lengths", "angles"),
    **dict.fromkeys((".dtr", ".nc", ".h5"), ("xyz", "time", "lengths", "angles")),
}

# Standard output, the warning filters and the HDF5 library are shared by all threads.
_PROCESS_WIDE = threading.RLock()


class Reader(Protocol):
    def __len__(self) -> int: ...

    def read(self, start: int, count: int) -> Frames:
        """Up to ``count`` consecutive frames."""

    def offsets(self) -> np.ndarray | None:
        """Where each frame starts, in a format that needs a search for that."""

    def times(self, n_frames: int) -> Iterable[np.ndarray]:
        """What may be the times of all frames, if the format gives them without the coordinates."""


def is_known(path: str) -> bool:
    return extension(path) in FormatRegistry.loaders


@contextmanager
def open_reader(
    origin: str | mdtraj.Trajectory, hints: Hints, offsets: np.ndarray | None = None
) -> Iterator[Reader]:
    """Open a file or a trajectory. The ``offsets`` of its frames save a search for them."""
    if not isinstance(origin, str):
        yield _Loaded(origin)
        return
    streamed = extension(origin) in LAYOUTS
    with plain_file(origin, may_be_cut=streamed) as path:
        if streamed:
            with closing(_Streamed(path, hints, offsets)) as reader:
                yield reader
        else:
            yield _Loaded(_load_whole(path, hints.n_atoms))


class _Loaded:
    def __init__(self, trajectory: mdtraj.Trajectory) -> None:
        self._frames = Frames.of(trajectory)

    def __len__(self) -> int:
        return len(self._frames.xyz)

    def read(self, start: int, count: int) -> Frames:
        return self._frames.rows(slice(start, start + count))

    def offsets(self) -> None:
        return None

    def times(self, n_frames: int) -> Iterable[np.ndarray]:
        return [] if self._frames.time is None else [self._frames.time]


class _Streamed:
    def __init__(self, path: str, hints: Hints, offsets: np.ndarray | None) -> None:
        self._extension = extension(path)
        self._lock = _PROCESS_WIDE if self._extension in (".nc", ".h5") else nullcontext()
        self._path, self._hints, self._offsets = path, hints, offsets
        self._open()

    def _open(self) -> None:
        corrected: dict[str, Any] = {
            ".lammpstrj": LammpsFile,
            ".mdcrd": partial(MdcrdFile, hints=self._hints),
        }
        kind = corrected.get(self._extension) or FormatRegistry.fileobjects[self._extension]
        silence = _without_c_output() if self._extension == ".dcd" else nullcontext()
        with _PROCESS_WIDE, silence, warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="(?s).*netCDF4")
            self._file = kind(self._path)
        if self._offsets is not None:
            self._file.offsets = self._offsets
        self._position: float = 0

    def offsets(self) -> np.ndarray | None:
        if self._offsets is None and self._extension in (".xtc", ".trr"):
            with suppress(RuntimeError, AssertionError, OSError):
                self._offsets = np.array(self._file.offsets)
        return self._offsets

    def times(self, n_frames: int) -> Iterable[np.ndarray]:
        if (offsets := self.offsets()) is not None:
            return xdr_times(self._path, self._extension, offsets[:n_frames])
        # mdtraj has no public way to one variable. If this one goes, all frames are read instead.
        with self._lock, suppress(AttributeError, KeyError):
            handle = self._file._handle
            stored = handle.root.time if self._extension == ".h5" else handle.variables["time"]
            return [np.array(np.ma.filled(stored[:n_frames], np.nan))]
        return []

    @cached_property
    def _charmm(self) -> DcdHeader | None:
        header = (
            DcdHeader.of(self._path, self._hints.n_atoms) if self._extension == ".dcd" else None
        )
        return header if header and header.has_shape_matrices() else None

    @cached_property
    def _was_rewrapped(self) -> bool:
        """What the first frames of a CHARMM file show. They are the same for every reader."""
        assert self._charmm is not None
        with _PROCESS_WIDE, _without_c_output():
            file = FormatRegistry.fileobjects[".dcd"](self._path)
        with closing(file):
            xyz = file.read(n_frames=min(100, 1 + 200_000 // self._hints.n_atoms))[0] / 10
        records = self._charmm.cell_records(0, len(xyz))
        return bool(in_charmm_cell(xyz, records, self._hints)[1].sum() > 0)

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def __len__(self) -> int:
        with self._lock:
            return len(self._file)

    def read(self, start: int, count: int) -> Frames:
        if start < self._position:
            self.close()
            self._open()
        skipped = start - int(self._position)
        self._position = np.inf  # A failed read leaves the file anywhere: the next one reopens it.
        with self._lock:
            if skipped and not self._seek(start):
                for _ in range(skipped):
                    self._file.read(n_frames=1)
            frames = self._convert(self._file.read(n_frames=count), start)
        self._position = start + len(frames.xyz)
        return frames

    def _seek(self, frame: int) -> bool:
        if self._extension in SEEKABLE:
            with suppress(AssertionError):  # mdtraj cannot index a cut XTC of under ten atoms.
                self._file.seek(frame)
                return True
        return False

    def _convert(self, raw: Any, start: int) -> Frames:
        values = (raw,) if isinstance(raw, np.ndarray) else raw
        parts = {
            name: np.ma.filled(value, np.nan)
            for name, value in zip(LAYOUTS[self._extension], values, strict=False)
            if value is not None
        }
        if not len(parts.get("xyz", ())):
            return Frames(np.empty((0, 0, 3), np.float32))
        to_nm = np.float32(0.1 if self._file.distance_unit == "angstroms" else 1)
        xyz = parts["xyz"].astype(np.float32, copy=False)
        xyz = xyz if to_nm == 1 else xyz * to_nm
        if xyz.shape[1] == self._hints.n_atoms and self._charmm:
            records = self._charmm.cell_records(start, len(xyz))
            return in_charmm_cell(xyz, records, self._hints, self._was_rewrapped)[0]
        box = parts.get("box", box_of(parts.get("lengths"), parts.get("angles")))
        return Frames(
            xyz,
            None if box is None else box.astype(np.float32, copy=False) * to_nm,
            parts.get("time"),
            parts.get("step"),
        ).without_dummy_box()


def _load_whole(path: str, n_atoms: int) -> mdtraj.Trajectory:
    loader = FormatRegistry.loaders[extension(path)]
    if extension(path) not in (".inpcrd", ".rst7", ".restrt", ".ncrst", ".xml", ".stk"):
        return loader(path)
    nameless = mdtraj.Topology()
    residue = nameless.add_residue("UNK", nameless.add_chain())
    for _ in range(n_atoms):
        nameless.add_atom("X", None, residue)
    return loader(path, top=nameless)


@contextmanager
def _without_c_output() -> Iterator[None]:
    """Discard what C code prints to standard output."""
    try:
        kept = os.dup(1)
    except OSError:
        yield
        return
    _flush_c_output()
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        _flush_c_output()
        os.dup2(kept, 1)
        os.close(kept)


def _flush_c_output() -> None:
    with suppress(OSError, AttributeError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
