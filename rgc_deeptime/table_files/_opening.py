"""Open a user's file, unpack it if it is compressed, and name it in every error."""

import bz2
import gzip
import io
import lzma
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from .._errors import InputError
from .._limits import MAX_TEXT_BYTES, MAX_UNPACKED_BYTES

FilePath = str | os.PathLike[str]

NPY_MAGIC = b"\x93NUMPY"
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
# The size limit is checked after each such chunk, before a file can fill the memory.
_CHUNK_BYTES = 2**24


@contextmanager
def opened(path: FilePath) -> Iterator[IO[bytes]]:
    """Yield the file's content as a seekable stream. Errors in the block gain the file's name."""
    with _named(path) as file:
        yield _unpacked(file if file.seekable() else _drained(file))


@contextmanager
def streamed(path: FilePath) -> Iterator[IO[bytes]]:
    """As :func:`opened`, for a file of any size: it is unpacked as it is read."""
    with _named(path) as file:
        unpack = _unpacker(file)
        try:
            yield file if unpack is None else unpack(file)
        except (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError) as error:
            raise _damaged(error) from None


@contextmanager
def _named(path: FilePath) -> Iterator[IO[bytes]]:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name one file, not be of type {type(path).__name__}.")
    name = os.fspath(path)
    try:
        if "\0" in name:
            raise InputError("a path cannot contain a NUL character.")
        with Path(path).open("rb") as file:
            yield file
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(
            f"{name}: cannot be read ({error.strerror or error}). Check the path and permissions."
        ) from error
    except MemoryError:
        raise InputError(
            f"{name}: does not fit in memory. Split it, or save a matrix in sparse form."
        ) from None


def peek(stream: IO[bytes]) -> bytes:
    """Return the first bytes, which tell the format, and rewind."""
    stream.seek(0)
    start = stream.read(8)
    stream.seek(0)
    return start


def size_of(stream: IO[bytes]) -> int:
    """Return the length in bytes, and rewind."""
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return size


def check_size(size: int, start: bytes) -> None:
    """Refuse ``size`` bytes of the format that begins with ``start``, if past its limit."""
    binary = start.startswith((NPY_MAGIC, *ZIP_MAGIC))
    limit = MAX_UNPACKED_BYTES if binary else MAX_TEXT_BYTES
    if size > limit:
        raise InputError(
            f"its content is over the limit of {limit / 2**30:g} GiB for "
            f"{'one file' if binary else 'text'}. Save trajectories as separate .npy files, "
            "and a large matrix with scipy.sparse.save_npz."
        )


def _drained(pipe: IO[bytes]) -> IO[bytes]:
    copy = io.BytesIO()
    start = b""
    while chunk := pipe.read(_CHUNK_BYTES):
        start = start or chunk[:8]
        check_size(copy.tell() + len(chunk), start)
        copy.write(chunk)
    return copy


def _unpacker(file: IO[bytes]) -> Callable[[IO[bytes]], Any] | None:
    start = peek(file)
    return next((f for magic, f in _UNPACKERS.items() if start.startswith(magic)), None)


def _damaged(error: Exception) -> InputError:
    return InputError(
        f"the compressed data are cut short or damaged ({error}). Copy or write the file again."
    )


def _unpacked(file: IO[bytes]) -> IO[bytes]:
    unpack = _unpacker(file)
    if unpack is None:
        return file
    try:
        with unpack(file) as stream:
            # The unpacked size is not stored reliably, so a first pass counts and keeps nothing.
            start, size = peek(stream), 0
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                check_size(size, start)
            stream.seek(0)
            return io.BytesIO(stream.read())
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise _damaged(error) from None
