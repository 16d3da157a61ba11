"""Where ``rgc run`` keeps its features, so that it can go on after an interruption."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from ._console import tell

_FEATURES = ".rgc-features"


@contextmanager
def resumable(work_dir: str | None, out: str | None, command: object) -> Iterator[Path | None]:
    """A folder for the features. Unless it is the user's, only a run that is cut off leaves it."""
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
    if _holds_features(folder):
        tell(f"Going on from the features in {folder}, as far as they still apply.")
    keep = False
    try:
        yield folder
    except (KeyboardInterrupt, BrokenExecutor):
        if keep := _holds_features(folder):
            tell(f"The same command will go on from the features in {folder}.")
        raise
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)
            for parent in created:
                with suppress(OSError):  # it stays if it holds the results
                    parent.rmdir()


def _holds_features(folder: Path) -> bool:
    return any(folder.glob("*/record.json"))
