"""How many whole frames a file holds, and whether it was cut short.

mdtraj drops a partial last frame of a DCD or text file without a word, and fills one of a NetCDF
file with zeros. So the size of those files is checked against their own layout.
"""

import gzip
import math
import struct
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from ._file_formats import MDCRD, NETCDF, Reader, extension

_LINES_BESIDE_ATOMS = {".gro": 3, ".lammpstrj": 9, ".xyz": 2, ".xyz.gz": 2}


class Length(NamedTuple):
    n_frames: int
    cut_short: bool = False


def measure(path: str, reader: Reader, n_atoms: int) -> Length:
    """The length of an open file that has at least one readable frame."""
    kind = extension(path)
    if kind in _LINES_BESIDE_ATOMS or kind in MDCRD:
        return _text_length(path, n_atoms)
    if kind in (".xtc", ".trr"):
        return _xdr_length(reader)
    if kind == ".dcd":
        return Length(len(reader), _dcd_is_cut(path, len(reader), n_atoms))
    return (_netcdf_length(path) if kind in NETCDF else None) or Length(len(reader))


def first_broken_frame(path: str) -> int | None:
    """Where a file that mdtraj will not open breaks off, if its bytes tell."""
    kind = extension(path)
    try:
        if kind in NETCDF:
            length = _netcdf_length(path)
            return length.n_frames if length and length.cut_short else None
        if kind == ".pdb":
            with _open(path) as file:
                marks = [line[:1] for line in file if line.startswith((b"MODEL", b"ENDMDL"))]
            return marks.count(b"E") if marks[-1:] == [b"M"] else None
    except (OSError, struct.error, KeyError):
        pass
    return None


def _open(path: str) -> Any:
    return gzip.open(path) if path.lower().endswith(".gz") else Path(path).open("rb")


def _xdr_length(reader: Reader) -> Length:
    """Read on from just before the last frame header, or from the start if the index fails."""
    try:
        n_frames = max(len(reader) - 2, 0)
    except (RuntimeError, AssertionError, OSError):
        n_frames = 0
    try:
        while len(reader.read(n_frames, 1).xyz):
            n_frames += 1
    except (RuntimeError, OSError):
        return Length(n_frames, True)
    return Length(n_frames)


def _dcd_is_cut(path: str, n_frames: int, n_atoms: int) -> bool:
    with _open(path) as file:
        head = file.read(96)
    order = "<" if head[0] == 84 else ">"
    marker, magic, *control, _, title_bytes = struct.unpack(f"{order}i4s20iii", head)
    claimed, n_fixed, charmm = control[0], control[8], control[19]
    if (marker, magic) != (84, b"CORD"):
        return False
    if n_fixed:
        return claimed > n_frames
    has_box, has_fourth_axis = (bool(charmm and flag) for flag in control[10:12])
    frame_bytes = (3 + has_fourth_axis) * (4 * n_atoms + 8) + 56 * has_box
    spare = Path(path).stat().st_size - (112 + title_bytes) - n_frames * frame_bytes
    return spare > 0 or claimed > n_frames


def _text_length(path: str, n_atoms: int) -> Length:
    n_lines, tail, intact = 0, b"", True
    with _open(path) as file:
        try:
            while block := file.read1(2**20):
                n_lines += block.count(b"\n")
                tail = (tail + block)[-4096:]
        except EOFError:
            intact = False
    ending = tail[len(tail.rstrip()) :].count(b"\n")
    n_lines += 1 - ending
    if extension(path) in MDCRD:
        n_lines -= 1
        per_frame = math.ceil(3 * n_atoms / 10)
        with _open(path) as file:
            per_frame += len(next(islice(file, per_frame + 1, None), b"").split()) == 3
    else:
        per_frame = n_atoms + _LINES_BESIDE_ATOMS[extension(path)]
    if not ending and n_lines > per_frame:  # The last number may have lost digits.
        return Length((n_lines - 1) // per_frame, True)
    return Length(n_lines // per_frame, n_lines % per_frame > 0 or not intact)


def _netcdf_length(path: str) -> Length | None:
    """From the header of a classic NetCDF file; None for the other kinds."""
    with _open(path) as file:
        magic = file.read(4)
        if magic not in (b"CDF\x01", b"CDF\x02"):
            return None
        claimed = _integer(file)
        dimensions = [_integer(file) for _ in _named_entries(file)]
        _skip_attributes(file)
        starts, frame_bytes = [], 0
        for _ in _named_entries(file):
            shape = [dimensions[_integer(file)] for _ in range(_integer(file))]
            _skip_attributes(file)
            _, size, start = _integer(file), _integer(file), _integer(file, 4 * magic[3])
            if shape[:1] == [0]:
                starts.append(start)
                frame_bytes += size
    if not frame_bytes:
        return None
    present = max(Path(path).stat().st_size - min(starts), 0) // frame_bytes
    return Length(min(claimed, present), present < claimed)


def _integer(file: IO[bytes], size: int = 4) -> int:
    return struct.unpack(">I" if size == 4 else ">Q", file.read(size))[0]


def _skip_padded(file: IO[bytes], size: int) -> None:
    file.seek(size + -size % 4, 1)


def _named_entries(file: IO[bytes]) -> Any:
    """Step through a list in a NetCDF header, stopping just after each entry's name."""
    _integer(file)
    for _ in range(_integer(file)):
        _skip_padded(file, _integer(file))
        yield


def _skip_attributes(file: IO[bytes]) -> None:
    for _ in _named_entries(file):
        item_bytes = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8}[_integer(file)]
        _skip_padded(file, item_bytes * _integer(file))
