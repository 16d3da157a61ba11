"""One way to read a run of frames from any file that mdtraj knows.

mdtraj's ``stride``, ``seek`` and chunked reads differ from format to format, and some give the
wrong frames. Only plain reads of consecutive frames, and the seeks listed here, are relied on.
"""

import ctypes
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol

import mdtraj
import numpy as np
from mdtraj.formats.registry import FormatRegistry

from ..._errors import InputError
from ._frames import Frames, box_of

NETCDF = (".nc", ".ncdf", ".netcdf")
HDF5 = (".h5", ".hdf5")
MDCRD = (".mdcrd", ".crd")
SEEKABLE = (".xtc", ".trr", ".dcd", ".dtr", *NETCDF, *HDF5)

# What the ``read`` method of each streamed format returns, in order.
LAYOUTS = {
    ".xtc": ("xyz", "time", "step", "box"),
    ".trr": ("xyz", "time", "step", "box"),
    ".dcd": ("xyz", "lengths", "angles"),
    ".gro": ("xyz", "time", "box"),
    ".lammpstrj": ("xyz", "lengths", "angles"),
    **dict.fromkeys((".xyz", ".xyz.gz"), ("xyz",)),
    **dict.fromkeys(MDCRD, ("xyz", "lengths")),
    **dict.fromkeys((".dtr", *NETCDF, *HDF5), ("xyz", "time", "lengths", "angles")),
}

# Standard output, the warning filters and the HDF5 library are shared by all threads.
_PROCESS_WIDE = threading.RLock()


class Reader(Protocol):
    def __len__(self) -> int: ...

    def read(self, start: int, count: int) -> Frames:
        """Up to ``count`` consecutive frames."""


def extension(path: str) -> str:
    file = Path(path.lower())
    return Path(file.stem).suffix + ".gz" if file.suffix == ".gz" else file.suffix


def is_known(path: str) -> bool:
    return extension(path) in FormatRegistry.loaders


@contextmanager
def open_reader(origin: str | mdtraj.Trajectory, n_atoms: int) -> Iterator[Reader]:
    """Open a file or a trajectory. ``n_atoms`` serves the formats that do not record it."""
    if not isinstance(origin, str):
        yield _Loaded(origin)
    elif extension(origin) not in LAYOUTS:
        yield _Loaded(_load_whole(origin, n_atoms))
    else:
        with ExitStack() as stack:
            reader = _Streamed(stack.enter_context(_plain_name(origin)), n_atoms)
            stack.callback(reader.close)
            yield reader


def require_library(path: str) -> None:
    """Refuse a format whose optional library is missing, before mdtraj prints its banner."""
    package = {".h5": "tables", ".hdf5": "tables", ".lh5": "tables", ".gsd": "gsd"}.get(
        extension(path)
    )
    if package and find_spec(package) is None:
        raise InputError(f"Reading {path} needs the package {package}: pip install {package}")


class _Loaded:
    def __init__(self, trajectory: mdtraj.Trajectory) -> None:
        self._frames = Frames.of(trajectory)

    def __len__(self) -> int:
        return len(self._frames.xyz)

    def read(self, start: int, count: int) -> Frames:
        return self._frames.rows(slice(start, start + count))


class _Streamed:
    def __init__(self, path: str, n_atoms: int) -> None:
        self._extension = extension(path)
        self._lock = _PROCESS_WIDE if self._extension in NETCDF + HDF5 else nullcontext()
        self._path, self._n_atoms = path, n_atoms
        self._open()

    def _open(self) -> None:
        options = {"n_atoms": self._n_atoms} if self._extension in MDCRD else {}
        kind = FormatRegistry.fileobjects[".h5" if self._extension in HDF5 else self._extension]
        silence = _without_c_output() if self._extension == ".dcd" else nullcontext()
        with _PROCESS_WIDE, silence, warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="(?s).*netCDF4")
            self._file = kind(self._path, **options)
        self._position: float = 0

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
            frames = self._convert(self._file.read(n_frames=count))
        self._position = start + len(frames.xyz)
        return frames

    def _seek(self, frame: int) -> bool:
        if self._extension in SEEKABLE:
            with suppress(AssertionError):  # mdtraj cannot index a cut XTC of under ten atoms.
                self._file.seek(frame)
                return True
        return False

    def _convert(self, raw: Any) -> Frames:
        values = (raw,) if isinstance(raw, np.ndarray) else raw
        parts = {
            name: np.ma.filled(value, np.nan)
            for name, value in zip(LAYOUTS[self._extension], values, strict=False)
            if value is not None
        }
        if not len(parts.get("xyz", ())):
            return Frames(np.empty((0, 0, 3), np.float32))
        to_nm = np.float32(0.1 if self._file.distance_unit == "angstroms" else 1)
        box = parts.get("box", box_of(parts.get("lengths"), parts.get("angles")))
        return Frames(
            parts["xyz"].astype(np.float32, copy=False) * to_nm,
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
def _plain_name(path: str) -> Iterator[str]:
    """The file under an ASCII name, since mdtraj's compiled readers take no other."""
    if path.isascii() or extension(path) not in SEEKABLE:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="rgc-") as folder:
        link = Path(folder, f"trajectory{extension(path)}")
        link.symlink_to(path)
        yield str(link)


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
