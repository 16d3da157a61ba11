"""The files of ``--average``: their columns, and the trajectory that each file is for."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._findings import Finding
from .._wording import listed
from ..core import Array
from ..table_files import TableFile, read_npz

Columns = dict[str, Array]


def read_values(path: str, findings: list[Finding]) -> list[Columns]:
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
    bookkeeping = {*heading.words, *heading.counters, heading.run_column}
    names = [name for place, name in enumerate(heading.names) if place not in bookkeeping]
    if heading.names == ["column 1"]:  # A lone column with no name holds values, even if it rises.
        names = heading.names
    if not names:
        raise InputError(
            f"{path} (--average) has nothing to average: its columns ({listed(heading.names)}) "
            "hold times, run numbers or text. Give a file with a column of values."
        )
    columns = np.concatenate([block.columns(names) for block in table.blocks(findings)]).T
    return [dict(zip([""] if heading.names == ["column 1"] else names, columns, strict=True))]


def by_column(pattern: str, tables: list[Columns]) -> dict[str, list[Array]]:
    """For each quantity's name, its array from each table."""
    if odd := [list(table) for table in tables if table.keys() != tables[0].keys()]:
        raise InputError(
            f"The values in {pattern} (--average) have different columns: "
            f"{listed(list(tables[0]))} in one file, and {listed(odd[0])} in another."
        )
    return {name: [table[name] for table in tables] for name in tables[0]}


def paired_by_name(files: Sequence[str], trajectories: Sequence[str]) -> list[str] | None:
    """The files in the order of the trajectories that they are named after; None if they are not.

    What sets a file apart from the other files must be what sets its trajectory apart, so that
    ``fret_apo_2.dat`` goes with ``apo/run2.xtc``.
    """
    if len(files) != len(trajectories):
        return None
    own, wanted = _own_words(files), _own_words(trajectories)
    # Names such as 1/run2 and 2/run1 differ only in the order of their words, so that comes first.
    for arranged in (tuple, sorted):
        named = {tuple(arranged(words)): file for words, file in zip(own, files, strict=True)}
        keys = [tuple(arranged(words)) for words in wanted]
        if len(named) == len(files) and named.keys() == set(keys):
            return [named[key] for key in keys]
    return None


def _own_words(paths: Sequence[str]) -> list[list[str]]:
    """The words and numbers of each path, without its ending and those that all the paths have."""
    stems = [os.path.splitext(os.path.abspath(path))[0].lower() for path in paths]  # noqa: PTH100, PTH122
    words = [
        [word.lstrip("0") or "0" for word in re.findall(r"\d+|[^\W\d_]+", stem)] for stem in stems
    ]
    if len(set(map(len, words))) == 1:  # In names of one pattern, a word's place tells too.
        varies = [len(set(column)) > 1 for column in zip(*words, strict=True)]
        return [list(compress(each, varies)) for each in words]
    shared = Counter(words[0])
    for each in words[1:]:
        shared &= Counter(each)
    for each in words:
        for word in shared.elements():
            each.remove(word)
    return words
