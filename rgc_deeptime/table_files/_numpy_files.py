"""NumPy's ``.npy`` and ``.npz``, read with no pickle and no trust in what headers claim."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .._errors import InputError
from .._paths import natural_key
from ._cells import in_brief
from ._opening import NPY_MAGIC, ZIP_MAGIC, FilePath, check_size, opened, peek, size_of

ShapeCheck = Callable[[tuple[int, ...]], None]

# The most that each method of NumPy can shrink data. A header that claims more is damaged.
_BEST_RATIO = {zipfile.ZIP_STORED: 1, zipfile.ZIP_DEFLATED: 1032}
_END_RECORD = b"PK\x05\x06"


def read_npz(path: FilePath, key: str | None = None) -> dict[str, np.ndarray]:
    """The arrays of an ``.npz`` file that match ``key``, or all, in natural order of their keys."""
    with opened(path) as stream:
        if not peek(stream).startswith(ZIP_MAGIC):
            raise InputError("is not an .npz file. Check that it is the file you meant.")
        return _read_archive(stream, key, None)


def array_shapes(path: FilePath) -> dict[str, tuple[int, ...]]:
    """The shape of each array of an ``.npz`` file, in natural order. No array is read."""
    shapes = {}
    with opened(path) as stream, _damage_refused(), zipfile.ZipFile(stream) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                shapes[name.removesuffix(".npy")] = _read_header(member)[0]
    return {key: shapes[key] for key in sorted(shapes, key=natural_key)}


def read_arrays(
    stream: IO[bytes], key: str | None = None, check_shape: ShapeCheck | None = None
) -> dict[str, np.ndarray] | None:
    """Return an archive's arrays that match ``key``, an ``.npy``'s under ``""``, or else None."""
    start = peek(stream)
    if start.startswith(ZIP_MAGIC):
        return _read_archive(stream, key, check_shape)
    if start.startswith(NPY_MAGIC):
        with _damage_refused():
            return {"": _read_array(stream, size_of(stream), "the array", check_shape)}
    return None


def listed(names: list[str]) -> str:
    """Quote the first few names for a message."""
    return in_brief(list(map(repr, names)))


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile and NumPy's header parser raise a dozen unrelated types.
        raise InputError(
            f"is cut short or damaged ({str(error)[:120] or type(error).__name__}). "
            "Copy or write the file again."
        ) from None


def _read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    old = npy.read_magic(stream) == (1, 0)
    return (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)


def _read_array(
    stream: IO[bytes], size: int, name: str, check_shape: ShapeCheck | None
) -> np.ndarray:
    shape, _, dtype = _read_header(stream)
    if dtype.hasobject:
        raise InputError(
            f"{name} holds Python objects, and unpickling them could run any code. Save plain "
            "arrays instead: numpy.savez(path, *dtrajs) for trajectories of unequal length, "
            "scipy.sparse.save_npz(path, matrix) for a sparse matrix."
        )
    if check_shape is not None:
        check_shape(shape)
    claimed, present = math.prod(shape) * max(dtype.itemsize, 1), size - stream.tell()
    check_size(claimed, NPY_MAGIC)
    if claimed > present:
        raise ValueError(f"{name} claims {claimed:,} bytes but has {present:,}")
    if claimed < present:
        raise InputError(
            f"{present - claimed:,} bytes follow {name}: the file is damaged, or several arrays "
            "were written to it in turn. Save them together with numpy.savez."
        )
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _read_archive(
    stream: IO[bytes], key: str | None, check_shape: ShapeCheck | None
) -> dict[str, np.ndarray]:
    with _damage_refused(), zipfile.ZipFile(stream) as archive:
        entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
        _check_directory(stream, archive.infolist(), len(entries))
        names = sorted(entries, key=natural_key)
        if key is not None:
            chosen = [key] if key in entries else [n for n in names if fnmatchcase(n, key)]
            if not chosen:
                raise InputError(f"no array matches key={key!r} (--key). It has {listed(names)}.")
            names = chosen
        arrays = {}
        for name in names:
            entry = entries[name]
            if not entry.filename.endswith(".npy"):
                raise InputError(
                    f"is a zip archive or a spreadsheet, not an .npz: it holds {name!r}. "
                    "Unpack the archive, or export the sheet as CSV."
                )
            with archive.open(entry) as member:
                arrays[name] = _read_array(member, entry.file_size, f"array {name!r}", check_shape)
        return arrays


def _check_directory(stream: IO[bytes], entries: list[zipfile.ZipInfo], n_names: int) -> None:
    """Compare the claims of the zip directory with the limit, the file's size and each other."""
    check_size(sum(entry.file_size for entry in entries), NPY_MAGIC)
    size = size_of(stream)
    if sum(entry.compress_size for entry in entries) > size:
        raise ValueError("its entries claim more bytes than it has")
    for entry in entries:
        if entry.compress_type not in _BEST_RATIO:
            raise ValueError(f"{entry.filename!r} is compressed in a way that NumPy never uses")
        if entry.file_size > entry.compress_size * _BEST_RATIO[entry.compress_type]:
            raise ValueError(f"{entry.filename!r} claims more bytes than it can hold")
    # zipfile ignores the stored count, so one bad length field could hide the later entries.
    stream.seek(max(0, size - 2**16 - 22))
    tail = stream.read()
    at = tail.rindex(_END_RECORD) + 10
    count = int.from_bytes(tail[at : at + 2], "little")
    if n_names != len(entries) or count != min(n_names, 0xFFFF):
        raise ValueError(f"it lists {count} entries but has {n_names} distinct ones")
