"""What a file's name says of its format, and the file under a name that mdtraj takes."""

import bz2
import gzip
import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..._errors import InputError
from ..._scratch import scratch_folder

SEEKABLE = (".xtc", ".trr", ".dcd", ".dtr", ".nc", ".h5")
_PACKED: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open}
_SYNONYMS = {
    **dict.fromkeys((".ncdf", ".netcdf"), ".nc"),
    **dict.fromkeys((".crd", ".trj"), ".mdcrd"),
    **dict.fromkeys((".parm7", ".prm7", ".parm", ".top"), ".prmtop"),
    **dict.fromkeys((".dump", ".lammpsdump"), ".lammpstrj"),
    ".hdf5": ".h5",
    ".ent": ".pdb",
}
_LIBRARIES = {".h5": "tables", ".lh5": "tables", ".gsd": "gsd", ".mol2": "pandas"}
_CONVERSIONS = {
    ".tpr": "gmx editconf -f {file} -o {stem}.gro",
    ".tng": "gmx trjconv -f {file} -o {stem}.xtc",
    ".data": "python -c 'import sys, MDAnalysis as m; m.Universe(sys.argv[1]).atoms.write("
    "sys.argv[2])' {file} {stem}.pdb",
}


def extension(path: str) -> str:
    """The usual ending of the file's format, whatever its case, synonym or compression."""
    file = Path(path.lower())
    ending = Path(file.stem).suffix if file.suffix in _PACKED else file.suffix
    ending = _SYNONYMS.get(ending, ending)
    # Amber writes NetCDF by default, under whatever name it is given.
    return ".nc" if ending == ".mdcrd" and first_bytes(path, 3) == b"CDF" else ending


def open_bytes(path: str) -> Any:
    """Open a file, unpacking it if its name says so."""
    return _PACKED.get(Path(path).suffix.lower(), open)(path, "rb")


def first_bytes(path: str, count: int) -> bytes:
    """None at all if the file cannot be read: its reader will say why."""
    with suppress(Exception), open_bytes(path) as file:
        return file.read(count)
    return b""


def require_readable(path: str) -> None:
    """Refuse a format that needs converting or a missing library, before mdtraj prints a banner."""
    kind, file = extension(path), Path(path)
    if kind in _CONVERSIONS:
        command = _CONVERSIONS[kind].format(file=shlex.quote(path), stem=shlex.quote(file.stem))
        raise InputError(f"mdtraj cannot read {kind} files. Convert this one: {command}")
    if (package := _LIBRARIES.get(kind)) and find_spec(package) is None:
        raise InputError(f"Reading {path} needs the package {package}: pip install {package}")
    if kind in SEEKABLE and (packing := file.suffix.lower()) in _PACKED:
        tool = "gunzip" if packing == ".gz" else "bunzip2"
        raise InputError(f"Only text is read packed. Unpack this file: {tool} {shlex.quote(path)}")


@contextmanager
def plain_file(path: str, may_be_cut: bool = False) -> Iterator[str]:
    """The file unpacked, with its usual ending, and in ASCII for mdtraj's compiled readers."""
    kind, file = extension(path), Path(path)
    if file.suffix == kind and (path.isascii() or kind not in SEEKABLE):
        yield path
        return
    with scratch_folder() as folder:
        plain = folder / f"file{kind}"
        if file.suffix.lower() in _PACKED:
            cut = suppress(EOFError) if may_be_cut else nullcontext()
            with open_bytes(path) as packed, plain.open("wb") as unpacked, cut:
                while block := packed.read1(2**20):
                    unpacked.write(block)
        else:
            _link_or_copy(file, plain)
        yield str(plain)


def _link_or_copy(file: Path, link: Path) -> None:
    """Windows lets few users make symbolic links, and a hard link cannot leave its drive."""
    for make in (link.symlink_to, link.hardlink_to):
        with suppress(OSError, NotImplementedError):
            make(file.absolute())
            return
    shutil.copyfile(file, link)
