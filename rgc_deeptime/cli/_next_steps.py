"""``--group``, ``--average`` and ``--restart-frames``: from their text to what a result takes."""

import os
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import Any

from .._errors import InputError
from .._findings import Finding, finding
from .._paths import expanded, in_natural_order, natural_key
from .._provenance import Stretch
from .._wording import listed
from ..analysis import AnalysisModel, checked_groups
from ..results import NextSteps
from ._console import show_once
from ._value_files import Columns, by_column, paired_by_name, read_values


class Requests:
    """Takes these options out of a command's, and reads the values before the long work starts."""

    def __init__(
        self, options: dict[str, Any], trajectories: Sequence[str], findings: list[Finding]
    ) -> None:
        """``trajectories`` are the command's arguments, in the order in which they were typed."""
        self._patterns: Sequence[tuple[str, str]] = options.pop("groups")
        self._n_restarts: int | None = options.pop("restart_frames")
        self._findings = findings
        typed = expanded(trajectories)
        self._reordered = in_natural_order(typed) != typed
        self._values = {pattern: expanded([pattern]) for pattern in options.pop("averages")}
        self.files = [path for matches in self._values.values() for path in matches]
        self._tables = {path: read_values(path, findings) for path in self.files}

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
        values, doubts = {}, []
        for pattern, files in self._files_by_quantity(result).items():
            ordered, doubt = self._in_order(pattern, files, frames.inputs)
            doubts += doubt
            for name, arrays in by_column(pattern, self._tables_in(ordered)).items():
                if not name or name.startswith("column ") or name in values:
                    name = f"{pattern} {name}".strip()
                values[name] = arrays
        judged, steps = NextSteps.of(
            result._with_findings([*result.findings, *doubts]),
            self._groups(frames.inputs),
            values,
            self._n_restarts,
        )
        show_once(self._findings, result, as_json=False)  # The groups may have explained some.
        return judged, steps

    def _tables_in(self, files: list[str]) -> list[Columns]:
        return [table for file in files for table in self._tables[file]]

    def _files_by_quantity(self, result: AnalysisModel) -> dict[str, list[str]]:
        """Each option is a quantity, unless none covers all the frames: then they make one."""
        frames = result._frames
        totals = sum(given.n_frames for given in frames.inputs), sum(map(len, frames.runs))
        rows = [_n_rows(self._tables_in(files)) for files in self._values.values()]
        if len(rows) > 1 and set(rows).isdisjoint(totals):
            return {listed(list(self._values)): self.files}
        return self._values

    def _in_order(
        self, pattern: str, files: list[str], inputs: Sequence[Stretch]
    ) -> tuple[list[str], list[Finding]]:
        """The files of one quantity in the order of the inputs, and a finding if that is a guess.

        It is one where the command has sorted the files or the trajectories, but not both.
        """
        paths = list(dict.fromkeys(given.path for given in inputs))
        if ordered := paired_by_name(files, paths):
            return ordered, []
        if len(files) > 1 and pattern in self._values:  # The matches of a pattern are sorted.
            in_step = paths == sorted(paths, key=natural_key)
        else:
            in_step = not self._reordered
        if in_step:
            return files, []
        message = (
            f"The values in {listed(files)} (--average) are taken to be for {listed(paths)}, in "
            "that order. If they are not, give one file for each trajectory, named after it."
        )
        return files, [finding("layout-guessed", message)]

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


def _n_rows(tables: list[Columns]) -> int:
    return sum(len(next(iter(table.values()))) for table in tables)
