"""A results folder that gets a whole result or none, and loses no earlier one on the way.

Files are written in a hidden folder and then renamed into place. ``summary.json`` lists them, and
is the first to leave and the last to arrive, so it is there exactly when its result is whole.
"""

import json
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._scratch import on_termination
from ._json_and_csv import strict_json

SUMMARY = "summary.json"
_FILES = (SUMMARY, "model.npz", "report.html", "microstates.csv")
_MORE_FILES = re.compile(
    r"pipeline\.npz|(macrostates|timescales|pathways|features|(mfpt|net_flux)\w*"
    r"|groups|averages|restart_frames)\.csv"
)
_FOLDERS = ("figures", "macrostates", "dtrajs", "structures", "models", "restarts", "weights")
_STAGE = ".rgc-partial-"


class OutputFolder:
    """Checks at once that results can go to ``path``; :meth:`staged` writes them later.

    Files that are not part of a result are left alone, and inputs are never replaced.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        overwrite: bool,
        inputs: Iterable[str | Path] = (),
        from_python: bool = False,
    ) -> None:
        self.path, self._overwrite = Path(path), overwrite
        self._replacing = "overwrite=True" if from_python else "--overwrite"
        self._inputs = {Path(name).resolve() for name in inputs}
        existing = next(p for p in (self.path, *self.path.absolute().parents) if os.path.lexists(p))
        try:
            Path(tempfile.mkdtemp(prefix=".rgc-probe-", dir=existing)).rmdir()
        except OSError as error:
            raise InputError(
                f"Cannot write results to {self.path}: {error.strerror} ({existing}). "
                "Choose another folder."
            ) from error
        for stage in self.path.glob(f"{_STAGE}*"):  # left by a run that was killed
            self._undo(stage)
        more = (Path(p.name) for p in self.path.glob("*") if _MORE_FILES.fullmatch(p.name))
        self._require_replaceable([*map(Path, _FILES), *more])

    def _require_replaceable(self, names: Iterable[Path]) -> None:
        present = [self.path / name for name in names if os.path.lexists(self.path / name)]
        for target in present:
            if target.resolve() in self._inputs or target.is_dir():
                what = "a folder" if target.is_dir() else "an input"
                raise InputError(
                    f"{target} is {what}, and is never replaced. Choose another folder."
                )
        if present and not self._overwrite:
            raise InputError(
                f"{present[0]} already exists. Pass {self._replacing} to replace the results in "
                f"{self.path}, or choose another folder."
            )

    def _earlier_files(self) -> list[Path]:
        """Those that the summary in place lists, as far as they can be ours."""
        try:
            names = list(map(Path, json.loads((self.path / SUMMARY).read_bytes())["files"]))
        except (OSError, ValueError, KeyError, TypeError):
            return []
        return [
            name
            for name in names
            if (
                str(name) in _FILES
                or _MORE_FILES.fullmatch(str(name))
                or str(name.parent) in _FOLDERS
            )
            and (self.path / name).is_file()
            and (self.path / name).resolve() not in self._inputs
        ]

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Yield a folder to write the result in, and move it into place if all goes well."""
        created = [p for p in (self.path, *self.path.absolute().parents) if not p.exists()]
        stage = None
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            stage = Path(tempfile.mkdtemp(prefix=_STAGE, dir=self.path))
            with on_termination(partial(self._undo, stage)):
                (stage / "new").mkdir()
                yield stage / "new"
                self._commit(stage)
        except OSError as error:
            raise InputError(
                f"Could not write the results to {self.path}: {error.strerror or error}. Earlier "
                "results are unchanged. Free some space, or choose another folder."
            ) from error
        finally:
            with _uninterrupted():
                if stage is not None:
                    self._undo(stage)
                for folder in created:
                    with suppress(OSError):  # it stays if it holds the result
                        folder.rmdir()

    def _commit(self, stage: Path) -> None:
        arriving = sorted(_files_in(stage / "new"), key=lambda name: str(name) == SUMMARY)
        for name in arriving:
            with (stage / "new" / name).open("rb+") as written:
                os.fsync(written.fileno())
        self._require_replaceable(arriving)
        leaving = {*self._earlier_files(), *(n for n in arriving if (self.path / n).exists())}
        with _uninterrupted():
            for name in sorted(leaving, key=lambda name: str(name) != SUMMARY):
                _move(self.path / name, stage / "old" / name)
            (stage / "journal").write_text(json.dumps(list(map(str, arriving))), encoding="ascii")
            (stage / "journal").replace(stage / "arriving")
            for name in arriving:
                _move(stage / "new" / name, self.path / name)

    def _undo(self, stage: Path) -> None:
        """Remove a stage. If its result had only begun to arrive, put the earlier one back."""
        if (stage / "new" / SUMMARY).exists():
            with suppress(FileNotFoundError):
                for name in json.loads((stage / "arriving").read_bytes()):
                    if not (stage / "new" / name).exists():
                        _move(self.path / name, stage / "new" / name)
                (stage / "arriving").unlink()
            for name in sorted(_files_in(stage / "old"), key=lambda name: str(name) == SUMMARY):
                _move(stage / "old" / name, self.path / name)
        shutil.rmtree(stage, ignore_errors=True)


def write_summary(folder: Path, summary: dict[str, Any]) -> dict[str, Any]:
    """Write the last file of a staged result, with the list of all its files. Returns it."""
    summary = {**summary, "files": [*(name.as_posix() for name in _files_in(folder)), SUMMARY]}
    (folder / SUMMARY).write_text(strict_json(summary) + "\n", encoding="ascii")
    return summary


def _files_in(folder: Path) -> list[Path]:
    """The files below a folder, relative to it."""
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, lambda caught, _: held.append(caught)) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
