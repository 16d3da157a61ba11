"""Writing a file so that it appears whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._scratch import on_termination


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same ending, and move it onto ``path`` once it is written.

    After any failure or termination, ``path`` is as it was and the scratch file is gone.
    """
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".partial-{secrets.token_hex(6)}{target.suffix}")
    try:
        with on_termination(scratch.unlink):
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        scratch.unlink(missing_ok=True)
