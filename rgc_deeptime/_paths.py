"""File names: patterns, and the order in which people expect numbered ones."""

import glob
import os
import re
from collections.abc import Iterable
from itertools import groupby


def natural_key(name: object) -> tuple[list[int | str], str]:
    """Sorts ``traj-2`` before ``traj-10``."""
    parts = re.split(r"(\d+)", str(name))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(name)


def in_natural_order(names: Iterable[str]) -> list[str]:
    """Sort each run of names that differ only in numbers, since a shell puts 10 before 2."""
    runs = groupby(names, key=lambda name: re.sub(r"\d+", "0", name))
    return [name for _, run in runs for name in sorted(run, key=natural_key)]


def expanded(names: Iterable[str]) -> list[str]:
    """With the patterns that the shell left alone replaced by their matches."""
    paths = []
    for name in names:
        matches = [] if os.path.lexists(name) else glob.glob(name, recursive=True)  # noqa: PTH207
        paths += sorted(matches, key=natural_key) if matches else [name]
    return paths
