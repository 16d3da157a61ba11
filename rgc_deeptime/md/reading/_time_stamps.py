"""The time stamps of every frame of a file, from its headers, without reading any coordinates."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ._endings import open_bytes

# Where the time is in a frame's header: its bytes from the start, and its possible types. A TRR
# file has the precision of the program that wrote it.
_XDR_TIMES = {".xtc": (12, (">f4",)), ".trr": (76, (">f4", ">f8"))}
# Frames up to this size are read in blocks, since a system call for each would cost more.
_SMALL_FRAME_BYTES, _BLOCK_BYTES = 2**13, 2**22
# In the title of a GRO frame.
_GRO_TIME = re.compile(rb"t= *([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)")


def xdr_times(path: str, kind: str, offsets: np.ndarray) -> Iterator[np.ndarray]:
    """Those of the XTC or TRR frames that begin at these offsets, in each type they may have."""
    place, types = _XDR_TIMES[kind]
    starts = offsets.astype(np.int64) + place
    small = starts[-1] < _SMALL_FRAME_BYTES * len(starts)
    blocks = starts // _BLOCK_BYTES if small else starts
    found = []
    with Path(path).open("rb", buffering=0) as file:
        for some in np.split(starts, np.flatnonzero(np.diff(blocks)) + 1):
            file.seek(some[0])
            data = np.frombuffer(file.read(some[-1] - some[0] + 8), np.uint8)
            found.append(data[(some - some[0])[:, None] + np.arange(8)])
    eights = np.concatenate(found)
    return (eights.view(each)[:, 0] for each in types)


def gro_times(path: str, n_atoms: int, n_frames: int) -> np.ndarray:
    """NaN for a frame whose title gives no time."""
    titles = _lines_of_frames(path, 0, n_atoms + 3, n_frames)
    return np.array([float(time[1]) if (time := _GRO_TIME.search(t)) else np.nan for t in titles])


def lammps_steps(path: str, n_atoms: int, n_frames: int) -> np.ndarray:
    """A LAMMPS dump counts MD steps. NaN for a frame that is damaged, which its reader reports."""
    lines = _lines_of_frames(path, 1, n_atoms + 9, n_frames)
    return np.array([float(line) if line.strip().isdigit() else np.nan for line in lines])


def _lines_of_frames(path: str, line: int, n_lines: int, n_frames: int) -> list[bytes]:
    with open_bytes(path) as file:
        return list(islice(file, line, (n_frames - 1) * n_lines + line + 1, n_lines))
