"""How many whole frames a file holds, and whether it was cut short.

mdtraj drops a partial last frame of a DCD or text file without a word, and fills one of a NetCDF
file with zeros. So the size of those files is checked against their own layout.
"""

import math
import struct
from pathlib import Path
from typing import IO, Any, NamedTuple

from ._corrected_files import DcdHeader, mdcrd_box_size
from ._endings import extension, open_bytes
from ._file_formats import Reader

# The lines of a frame that are its title, its count of atoms and its box.
_LINES_BESIDE_ATOMS = {".gro": 3, ".lammpstrj": 9, ".xyz": 2}


class Length(NamedTuple):
    n_frames: int
    cut_short: bool = False


def measure(path: str, reader: Reader, n_atoms: int) -> Length:
    """The length of an open file that has at least one readable frame."""
    kind = extension(path)
    if kind in _LINES_BESIDE_ATOMS or kind == ".mdcrd":
        return _text_length(path, n_atoms)
    if kind in (".xtc", ".trr"):
        return _xdr_length(reader)
    if kind == ".dcd":
        return Length(len(reader), _dcd_is_cut(path, len(reader), n_atoms))
    return (_netcdf_length(path) if kind == ".nc" else None) or Length(len(reader))


def first_broken_frame(path: str) -> int | None:
    """Where a file that mdtraj will not open breaks off, if its bytes tell."""
    kind = extension(path)
    try:
        if kind == ".nc":
            length = _netcdf_length(path)
            return length.n_frames if length and length.cut_short else None
        if kind == ".pdb":
            with open_bytes(path) as file:
                marks = [line[:1] for line in file if line.startswith((b"MODEL", b"ENDMDL"))]
            return marks.count(b"E") if marks[-1:] == [b"M"] else None
    except (OSError, EOFError, struct.error, KeyError):
        pass
    return None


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
    header = DcdHeader.of(path, n_atoms)
    if header is None:
        return False
    spare = 0 if header.n_fixed else Path(path).stat().st_size - header.offset(n_frames)
    return spare > 0 or header.claimed_frames > n_frames


def _text_length(path: str, n_atoms: int) -> Length:
    n_lines, tail, intact = 0, b"", True
    with open_bytes(path) as file:
        try:
            while block := file.read1(2**20):
                n_lines += block.count(b"\n")
                tail = (tail + block)[-4096:]
        except EOFError:
            intact = False
    ending = tail[len(tail.rstrip()) :].count(b"\n")
    n_lines += 1 - ending
    if extension(path) == ".mdcrd":
        n_lines -= 1
        per_frame = math.ceil(3 * n_atoms / 10)
        with open_bytes(path) as file:
            per_frame += bool(mdcrd_box_size(file, n_atoms))
    else:
        per_frame = n_atoms + _LINES_BESIDE_ATOMS[extension(path)]
    if not ending and n_lines > per_frame:  # The last number may have lost digits.
        return Length((n_lines - 1) // per_frame, True)
    return Length(n_lines // per_frame, n_lines % per_frame > 0 or not intact)


def _netcdf_length(path: str) -> Length | None:
    """From the header of a classic NetCDF file; None for the other kinds."""
    with open_bytes(path) as file:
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
