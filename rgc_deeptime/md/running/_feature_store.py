"""Features on disk: for the second pass, and for a run that goes on after an interruption."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import mdtraj
import numpy as np

from ... import __version__
from ..._atomic import atomic_path
from ..._errors import InputError
from ..features import Featurizer, UserFunction
from ..reading import Source


@dataclass(frozen=True)
class Slot:
    """The folder for one trajectory's features. They count only once their record is written."""

    folder: Path

    @property
    def reachable(self) -> bool:
        """False on a worker that does not share this part of the client's file system."""
        return self.folder.parent.is_dir()

    def finished(self) -> list[str] | None:
        """The doubts that were raised while featurizing, or None if there are no whole features."""
        try:
            record = json.loads((self.folder / "record.json").read_bytes())
            if record["bytes"] == (self.folder / "features.bin").stat().st_size:
                return list(record["doubts"])
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return None

    def read(self) -> Iterator[np.ndarray]:
        with (self.folder / "features.bin").open("rb") as file:
            while file.peek(1):
                yield np.lib.format.read_array(file, allow_pickle=False)

    def write(self, blocks: Iterable[np.ndarray], doubts: list[str]) -> Iterator[np.ndarray]:
        """Pass the blocks on while saving them. ``doubts`` may grow until the last one."""
        self.folder.mkdir(exist_ok=True)
        try:
            with atomic_path(self.folder / "features.bin") as scratch, scratch.open("wb") as file:
                for block in blocks:
                    header = np.lib.format.header_data_from_array_1_0(block)
                    np.lib.format.write_array_header_1_0(file, header)
                    file.write(block.data)  # Unlike numpy.save, this reports a full disk as such.
                    yield block
                record = {"bytes": file.tell(), "doubts": doubts}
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
    sources: list[Source],
    featurizer: Featurizer | None,
    stride: int,
) -> Iterator[list[Slot | None]]:
    """A slot for each source; None for ready features.

    Only built-in features of files outlast the run. A function can depend on anything, so there
    is no telling whether its earlier results still hold.
    """
    if featurizer is None:
        yield [None] * len(sources)
        return
    kept = None if work_dir is None else Path(work_dir).expanduser().absolute()
    try:
        if kept:
            kept.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix="rgc-", dir=kept))
    except OSError as error:
        raise InputError(
            f"Cannot write features to {kept or 'the temporary folder'} ({error.strerror}). "
            "Give a work_dir that can be written to."
        ) from error
    try:
        recipe = None if isinstance(featurizer, UserFunction) else _recipe(featurizer, stride)
        yield [
            Slot(kept / _key(source, recipe))
            if kept and recipe and source.file_state
            else Slot(scratch / str(index))
            for index, source in enumerate(sources)
        ]
    finally:
        with suppress(OSError):  # Once it is renamed, a task that still runs can add nothing.
            scratch = scratch.rename(f"{scratch}-done")
        shutil.rmtree(scratch, ignore_errors=True)


def _recipe(featurizer: Featurizer, stride: int) -> tuple[object, ...]:
    arrays = [
        (array.shape, hashlib.sha256(array.tobytes()).hexdigest())
        for array in vars(featurizer).values()
    ]
    return __version__, mdtraj.__version__, type(featurizer).__name__, arrays, stride


def _key(source: Source, recipe: tuple[object, ...]) -> str:
    identity = (source.name, source.file_state, source.n_frames, source.first_frame_digest, recipe)
    return f"features-{hashlib.sha256(ascii(identity).encode()).hexdigest()[:32]}"
