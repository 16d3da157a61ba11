"""The order of the input files, and the names of the files that come from them."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from itertools import groupby, takewhile
from pathlib import Path

from .._names import natural_key

_LONGEST_NAME = 50


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sort each run of names that differ only in numbers, since a shell puts 10 before 2."""
    runs = groupby(names, key=lambda name: re.sub(r"\d+", "0", name))
    return [name for _, run in runs for name in sorted(run, key=natural_key)]


def expanded(names: Iterable[str]) -> list[str]:
    """With the patterns that the shell left alone replaced by their matches."""
    return [
        match
        for name in names
        for found in [[] if os.path.lexists(name) else glob.glob(name, recursive=True)]  # noqa: PTH207
        for match in sorted(found, key=natural_key) or [name]
    ]


def output_names(paths: Sequence[str], keys: Sequence[str]) -> list[str]:
    """A distinct, safe name for each trajectory: its number, then what sets its path apart."""
    parts = [Path(path).absolute().parts for path in paths]
    folders = zip(*(path[:-1] for path in parts), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, folders)))
    digits = max(len(str(len(paths) - 1)), 3)
    names = []
    for index, (path, key) in enumerate(zip(parts, keys, strict=True)):
        words = [*path[shared:-1], Path(path[-1]).stem, key]
        safe = re.sub(r"[^\w.-]+", "_", "_".join(filter(None, words)))
        names.append(f"{index:0{digits}}-{safe[-_LONGEST_NAME:]}")
    return names
