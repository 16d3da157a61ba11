"""Where ``rgc run`` keeps its features, so that it can go on after an interruption."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from .._scratch import left_by_a_kill, scratch_folders
from ._console import Terminated, tell

_FEATURES = ".rgc-features"


@contextmanager
def resumable(work_dir: str | None, out: str | None, command: object) -> Iterator[Path | None]:
    """A folder for the features. Unless it is the user's, only a run that is cut off leaves it.

    After SIGTERM it stays only within ``out``: nobody may be there to read where else it lies.
    """
    if work_dir is not None:
        yield Path(work_dir)
        return
    if out is not None:
        folder = Path(out, _FEATURES)
    elif os.access(".", os.W_OK):  # Runs side by side must not remove each other's features.
        folder = Path(f"{_FEATURES}-{hashlib.sha256(ascii(command).encode()).hexdigest()[:12]}")
    else:
        yield None
        return
    created = [parent for parent in folder.absolute().parents if not parent.exists()]
    _take_stock(folder)
    keep = False
    try:
        yield folder
    except (KeyboardInterrupt, BrokenExecutor) as stop:
        if isinstance(stop, Terminated) and out is None:
            tell("The features are removed. With --out or --work-dir, a run can be resumed.")
        elif keep := _holds_features(folder):
            tell(f"The same command will go on from the features in {folder}.")
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)
            for parent in created:
                with suppress(OSError):  # it stays if it holds the results
                    parent.rmdir()


def _take_stock(folder: Path) -> None:
    """Say what earlier runs left: in this command's folder, and in those of other commands."""
    if _holds_features(folder):
        tell(f"Going on from the features in {folder}, as far as they still apply.")
    elif folder.exists():
        tell(f"An earlier run left {folder}. It is used again, and removed at the end.")
    for scratch, in_use in scratch_folders(folder).items():
        if not in_use:
            shutil.rmtree(scratch, ignore_errors=True)
    others = [
        other
        for other in sorted(Path().glob(f"{_FEATURES}-*"))
        if other != folder and not any(scratch_folders(other).values())
    ]
    if others:
        tell(left_by_a_kill(others))


def _holds_features(folder: Path) -> bool:
    return any(folder.glob("*/record.json"))
