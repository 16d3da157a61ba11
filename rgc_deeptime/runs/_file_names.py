"""What the names of files say about which of them are parts of one run."""

import re
from collections import defaultdict
from operator import ne
from pathlib import PurePath
from typing import Any

from .._paths import natural_key

_PART = re.compile(r"\.?part[_.-]?\d+", re.I)


def in_order(names: list[str]) -> list[int]:
    """The places of the names as given, but those that differ only in numbers go by those."""
    pieces = list(map(_pieces, names))
    alike = defaultdict(list)
    for place in sorted(range(len(names)), key=pieces.__getitem__)[::-1]:
        alike[tuple(pieces[place][::2])].append(place)
    return [alike[tuple(each[::2])].pop() for each in pieces]


def series_of(name: str) -> list[tuple[object, ...]]:
    """The name with each of its numbers left open in turn, from the last."""
    pieces = _pieces(name)
    return [(*pieces[:i], None, *pieces[i + 1 :]) for i in range(1, len(pieces), 2)][::-1]


def named_as_parts(first: str, second: str) -> bool:
    """Whether two names differ in nothing but the number after the word "part"."""
    return first != second and _PART.sub("", first) == _PART.sub("", second)


def may_be_consecutive(first: str, second: str) -> bool:
    """Whether two files are in one folder, and their names differ in no more than one number."""
    one, other = _pieces(first), _pieces(second)
    n_changed = sum(map(ne, one, other)) if one[::2] == other[::2] else 0
    return PurePath(first).parent == PurePath(second).parent and n_changed <= 1


def _pieces(name: str) -> list[Any]:
    """Text and numbers in turn. GROMACS's ``md.xtc`` is the part before ``md.part0002.xtc``."""
    name = re.sub(r"(?:\.part(\d+))?(\.\w+)$", lambda m: f".part{m[1] or 0}{m[2]}", name)
    return natural_key(name)[0]
