"""``--group``, ``--average`` and ``--restart-frames``: from their text to what a result takes."""

import os
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from .._errors import InputError
from .._findings import Finding
from .._paths import expanded
from .._provenance import Stretch
from .._wording import listed
from ..analysis import AnalysisModel, checked_groups
from ..core import Array
from ..results import NextSteps
from ..table_files import TableFile, read_npz
from ._console import show_once


class Requests:
    """Takes these options out of a command's, and reads the values before the long work starts."""

    def __init__(self, options: dict[str, Any], findings: list[Finding]) -> None:
        self._patterns: Sequence[tuple[str, str]] = options.pop("groups")
        self._n_restarts: int | None = options.pop("restart_frames")
        self._findings = findings
        paths = {pattern: expanded([pattern]) for pattern in options.pop("averages")}
        self.files = [path for matches in paths.values() for path in matches]
        self._values = {
            pattern: [table for path in matches for table in _read_values(path, findings)]
            for pattern, matches in paths.items()
        }

    @property
    def any(self) -> bool:
        """Whether any of the options was given."""
        return bool(self._patterns or self._values or self._n_restarts)

    def check_groups(self, paths: list[str]) -> None:
        """Refuse groups that cannot work, before the long work. Folders have to wait for it."""
        if all(Path(path).is_file() and not path.lower().endswith(".npz") for path in paths):
            self._groups([Stretch(path, "", 0, range(0)) for path in dict.fromkeys(paths)])

    def applied_to(self, result: AnalysisModel) -> tuple[AnalysisModel, NextSteps]:
        """The result as it is judged with the groups, and what was asked of it."""
        if not self.any:
            return result, NextSteps()
        frames = result._frames
        totals = sum(given.n_frames for given in frames.inputs), sum(map(len, frames.runs))
        sources = self._values
        if len(sources) > 1 and not any(_n_rows(tables) in totals for tables in sources.values()):
            # No option covers all the frames, so each is for some of the trajectories.
            sources = {listed(list(sources)): [t for tables in sources.values() for t in tables]}
        values = {}
        for pattern, tables in sources.items():
            for name, arrays in _by_column(pattern, tables).items():
                if not name or name.startswith("column ") or name in values:
                    name = f"{pattern} {name}".strip()
                values[name] = arrays
        judged, steps = NextSteps.of(result, self._groups(frames.inputs), values, self._n_restarts)
        show_once(self._findings, result, as_json=False)  # The groups may have explained some.
        return judged, steps

    def _groups(self, inputs: Sequence[Stretch]) -> dict[str, list[int]] | None:
        groups: dict[str, list[int]] = {}
        for name, pattern in self._patterns:
            if not (members := _matches(pattern, inputs)):
                raise InputError(
                    f"The group {name!r} has no files: {pattern!r} matches none of the "
                    f"trajectories, which are {listed([given.name for given in inputs])}."
                )
            groups.setdefault(name, []).extend(members)
        return checked_groups(groups, [given.name for given in inputs]) if groups else None


def _matches(pattern: str, inputs: Sequence[Stretch]) -> list[int]:
    """The inputs among the files and folders that a pattern names.

    Failing those, it is matched with the ends of their paths, and with the keys of their arrays.
    """
    named = {Path(os.path.abspath(path)) for path in expanded([os.path.expanduser(pattern)])}  # noqa: PTH100, PTH111
    paths = [Path(os.path.abspath(given.path)) for given in inputs]  # noqa: PTH100
    found = [index for index, path in enumerate(paths) if named & {path, *path.parents}]
    return found or [
        index
        for index, (path, given) in enumerate(zip(paths, inputs, strict=True))
        if (PurePath(pattern).parts and path.match(pattern)) or fnmatchcase(given.key, pattern)
    ]


def _n_rows(tables: list[dict[str, Array]]) -> int:
    return sum(len(next(iter(table.values()))) for table in tables)


def _by_column(pattern: str, tables: list[dict[str, Array]]) -> dict[str, list[Array]]:
    """For each quantity's name, its array from each table."""
    if odd := [list(table) for table in tables if table.keys() != tables[0].keys()]:
        raise InputError(
            f"The values in {pattern} (--average) have different columns: "
            f"{listed(list(tables[0]))} in one file, and {listed(odd[0])} in another."
        )
    return {name: [table[name] for table in tables] for name in tables[0]}


def _read_values(path: str, findings: list[Finding]) -> list[dict[str, Array]]:
    """For each trajectory in a file, its columns by name. An array has the one name ``""``."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path} (--average).")
    if path.lower().endswith((".npy", ".npz")):
        try:
            arrays = [np.load(path)] if path.lower().endswith(".npy") else read_npz(path).values()
        except (ValueError, EOFError) as error:
            raise InputError(f"Cannot read values (--average) from {path}: {error}") from error
        if not arrays or not all(isinstance(array, np.ndarray) and array.ndim for array in arrays):
            raise InputError(f"{path} (--average) holds no array with a row for each frame.")
        return [{"": array} for array in arrays]
    table = TableFile.at(path)
    heading = table.heading
    numbers = [place for place in range(len(heading.names)) if place not in heading.words]
    places = [place for place in numbers if place not in heading.counters] or numbers[-1:]
    if not places:
        raise InputError(f"{path} (--average) has no column of numbers.")
    names = [heading.names[place] for place in places]
    columns = np.concatenate([block.columns(names) for block in table.blocks(findings)]).T
    return [dict(zip([""] if heading.names == ["column 1"] else names, columns, strict=True))]
