"""Features on disk: for the second pass, and for a run that goes on after an interruption."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, fields
from itertools import count
from pathlib import Path

import mdtraj
import numpy as np

from ... import __version__
from ..._atomic import atomic_path
from ..._errors import InputError
from ..._findings import Finding
from ..._scratch import name_leftovers, scratch_folder
from ..features import Combined, Featurizer, UserFunction
from ..reading import Run

_REVISION = 2
"""Raise it whenever the same settings come to give other features."""


@dataclass
class ReadingLog:
    """What was amiss while a stretch was featurized. The messages follow the name of the run."""

    findings: list[Finding] = field(default_factory=list)


@dataclass(frozen=True)
class Slot:
    """The folder for one stretch's features. They count only once their record is written."""

    folder: Path

    @property
    def reachable(self) -> bool:
        """False on a worker that does not share this part of the client's file system."""
        return self.folder.parent.is_dir()

    def finished(self) -> ReadingLog | None:
        """What was found while featurizing, or None if there are no whole features.

        A record in an older layout counts as none, so its features are computed again.
        """
        try:
            record = json.loads((self.folder / "record.json").read_bytes())
            if record["bytes"] == (self.folder / "features.bin").stat().st_size:
                log = ReadingLog(**record["log"])
                log.findings = [Finding(**saved) for saved in record["log"]["findings"]]
                return log
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return None

    def read(self) -> Iterator[np.ndarray]:
        """The blocks, as they were written."""
        with (self.folder / "features.bin").open("rb") as file:
            while file.peek(1):
                yield np.lib.format.read_array(file, allow_pickle=False)

    def write(self, blocks: Iterable[np.ndarray], found: ReadingLog) -> Iterator[np.ndarray]:
        """Pass the blocks on while saving them. ``found`` may change until the last one."""
        self.folder.mkdir(exist_ok=True)
        try:
            with atomic_path(self.folder / "features.bin") as scratch, scratch.open("wb") as file:
                for block in blocks:
                    header = np.lib.format.header_data_from_array_1_0(block)
                    np.lib.format.write_array_header_1_0(file, header)
                    file.write(block.data)  # Unlike numpy.save, this reports a full disk as such.
                    yield block
                record = {"bytes": file.tell(), "log": asdict(found)}
            with atomic_path(self.folder / "record.json") as scratch:
                scratch.write_text(json.dumps(record), encoding="ascii")
        except FileNotFoundError:
            if self.finished() is None:  # Otherwise a run beside this one finished first.
                raise
        for left_by_a_kill in self.folder.glob(".partial-*"):
            left_by_a_kill.unlink(missing_ok=True)


@contextmanager
def feature_slots(
    work_dir: str | os.PathLike[str] | None,
    featurizer: Featurizer | None,
    stride: int,
    findings: list[Finding],
) -> Iterator[Callable[[Run, range], Slot]]:
    """Yield the function that gives a slot to some rows of a source.

    Only built-in features of files, and tables, outlast the run. A function can depend on
    anything, so there is no telling whether its earlier results still hold.
    """
    kept = None if work_dir is None else Path(work_dir).expanduser().absolute()
    recipe = None if isinstance(featurizer, UserFunction) else _recipe(featurizer, stride)
    numbers, stack = count(), ExitStack()
    try:
        if kept:
            kept.mkdir(parents=True, exist_ok=True)
        name_leftovers(kept, findings)
        scratch = stack.enter_context(scratch_folder(kept))
    except OSError as error:
        raise InputError(
            f"Cannot write features to {kept or 'the temporary folder'} ({error.strerror}). "
            "Give a work_dir that can be written to."
        ) from error

    def slot_for(source: Run, rows: range) -> Slot:
        if not (kept and recipe and source.identity):
            return Slot(scratch / str(next(numbers)))
        key = hashlib.sha256(ascii((source.identity, rows, recipe)).encode()).hexdigest()
        return Slot(kept / f"features-{key[:32]}")

    with stack:
        yield slot_for


def _recipe(featurizer: Featurizer | None, stride: int) -> tuple[object, ...]:
    """All that the features depend on, beside the frames."""
    parts = featurizer.parts if isinstance(featurizer, Combined) else ()
    arrays = [getattr(part, each.name) for part in parts for each in fields(part)]
    if featurizer:
        arrays.append(featurizer.atoms)
    digests = [(array.shape, hashlib.sha256(array.tobytes()).hexdigest()) for array in arrays]
    kinds = [type(part).__name__ for part in parts]
    return __version__, _REVISION, mdtraj.__version__, kinds, digests, stride
