"""Temporary files that go even if the process is terminated, and that are named if it is killed."""

import os
import re
import shutil
import signal
import socket
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ._findings import Finding, finding

_SCRATCH = re.compile(r"rgc-(?P<host>[0-9a-f]{8})-(?P<process>[0-9]{1,9})-.+")
_cleanups: dict[object, Callable[[], object]] = {}

if hasattr(os, "register_at_fork"):  # A forked worker must not remove its parent's files.
    os.register_at_fork(after_in_child=_cleanups.clear)


@contextmanager
def on_termination(cleanup: Callable[[], object]) -> Iterator[None]:
    """Call ``cleanup`` if SIGTERM ends the process during the block, as at a job's time limit.

    By default that signal ends Python at once, and no ``finally`` runs. The process still dies of
    it here. A program that has a handler of its own keeps it, and only the main thread can set one.
    """
    key = object()
    _cleanups[key] = cleanup
    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _clean_up_and_end)
    try:
        yield
    finally:
        _cleanups.pop(key, None)
        may_restore = not _cleanups and threading.current_thread() is threading.main_thread()
        if may_restore and signal.getsignal(signal.SIGTERM) is _clean_up_and_end:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def clean_up() -> None:
    """Run the pending cleanups, latest first. The process must end after this."""
    for cleanup in reversed(list(_cleanups.values())):
        with suppress(OSError):
            cleanup()


def _clean_up_and_end(*_: object) -> None:
    clean_up()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.raise_signal(signal.SIGTERM)
    os._exit(128 + signal.SIGTERM)  # The first process of a container outlives its own signal.


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Yield a new folder in ``parent`` or the temporary folder, and remove it afterwards.

    Its name says which process owns it, so that a later run can tell that it was abandoned.
    """
    folder = Path(tempfile.mkdtemp(prefix=f"rgc-{_host()}-{os.getpid()}-", dir=parent))

    def remove() -> None:
        renamed = Path(f"{folder}-done")
        with suppress(OSError):  # Once it is renamed, a task that still runs can add nothing.
            folder.rename(renamed)
        # A signal can start this again midway, and the folder then has its new name already.
        for each in (renamed, folder):
            shutil.rmtree(each, ignore_errors=True)

    with on_termination(remove):
        try:
            yield folder
        finally:
            remove()


def scratch_folders(parent: Path) -> dict[Path, bool]:
    """This user's scratch folders in ``parent``, and whether each one's run is known to go on."""
    folders = {}
    for folder in sorted(parent.glob("rgc-*")):
        if (owner := _SCRATCH.fullmatch(folder.name)) and os.access(folder, os.W_OK):
            folders[folder] = owner["host"] == _host() and _is_running(int(owner["process"]))
    return folders


def name_leftovers(work_dir: Path | None, findings: list[Finding]) -> None:
    """Name the scratch folders that killed runs left in ``work_dir`` and the temporary folder."""
    folders = scratch_folders(Path(tempfile.gettempdir()))
    if work_dir is not None:
        folders |= scratch_folders(work_dir)
    if left := [folder for folder, in_use in folders.items() if not in_use]:
        findings.append(finding("execution", left_by_a_kill(left)))


def left_by_a_kill(folders: list[Path]) -> str:
    """What to say about them. A run on another machine cannot be told from one that was killed."""
    return (
        f"A run that was cut off left temporary files in {', '.join(map(str, folders))}. "
        "Remove them, unless that run is still going or you mean to resume it."
    )


def _host() -> str:
    return f"{zlib.crc32(os.fsencode(socket.gethostname())):08x}"


def _is_running(process: int) -> bool:
    if os.name != "posix":  # On Windows, os.kill would stop the process rather than ask about it.
        return process == os.getpid()
    try:
        os.kill(process, 0)
    except OSError:
        return False
    return True
