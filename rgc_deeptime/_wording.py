"""Numbers and lists within sentences."""

from collections.abc import Sequence
from typing import Any


def counted(number: int, noun: str) -> str:
    """Such as ``"1 visit"`` or ``"1,200 visits"``."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def listed(items: Sequence[Any] | Any, total: int | None = None, most: int = 4) -> str:
    """Such as ``"a, b and c"`` or ``"a, b and 7 more"``. ``items`` may be the first of a total."""
    shown = [str(item) for item in items[:most]]
    if more := (len(items) if total is None else total) - len(shown):
        shown.append(f"{more:,} more")
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)
