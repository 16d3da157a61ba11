"""Match the columns of a matrix to its rows by the names on them."""

import re
from collections import Counter
from itertools import takewhile

from .._errors import InputError
from .._findings import Finding, finding


def counts_states(names: list[str]) -> bool:
    """Whether the names read 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(names) > 1 and any(
        names == [str(i) for i in range(start, start + len(names))] for start in (0, 1)
    )


def refuse_repeats(names: list[str], axis: str) -> None:
    """Refuse a name that is on several of the ``axis``: rows or columns."""
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(
                f"The name {name!r} is on {count} {axis} of the matrix. Give each state its own."
            )


def column_order(rows: list[str], columns: list[str], findings: list[Finding]) -> list[int] | None:
    """Return the index of each row's column, or None if the columns stay as they are.

    Names match exactly, or but for case, punctuation and an affix, as ``from A`` and ``to_a`` do.
    Two sets of names with nothing in common say nothing about the order.
    """
    refuse_repeats(rows, "rows")
    refuse_repeats(columns, "columns")
    if set(rows) == set(columns):
        return _order(rows, columns)
    if counts_states(rows) and counts_states(columns):
        return None
    left, right = _stems(rows), _stems(columns)
    alike = set(left) == set(right) and len(set(left)) == len(rows)
    if counts_states(rows) or counts_states(columns):
        if alike and left != right:
            message = (
                f"The rows of the matrix are named {_few(rows)} and its columns {_few(columns)}. "
                "They were taken to be in the same order. If they are not, name them alike."
            )
            findings.append(finding("labels-ambiguous", message))
        if not set(rows) & set(columns):
            return None
    elif alike:
        return _order(left, right)
    elif not any(set(_plain(rows)) & set(_plain(columns))) and (
        not set(left) & set(right) or (counts_states(left) and counts_states(right))
    ):
        return None
    raise InputError(
        f"The names of the matrix's rows and columns do not match: only the rows have "
        f"{_few([name for name in rows if name not in columns])}, and only the columns have "
        f"{_few([name for name in columns if name not in rows])}. Name them alike."
    )


def chosen_names(rows: list[str], columns: list[str]) -> list[str] | None:
    """Return the names to show, in the order of the rows, or None if they are just 0, 1, 2, ..."""
    # R calls columns V1, V2, ... where the user gave no names.
    above = counts_states(rows) and not all(re.fullmatch(r"[VX]?\d+", name) for name in columns)
    names = columns if above else rows
    return None if names == [str(i) for i in range(len(names))] else names


def _order(rows: list[str], columns: list[str]) -> list[int] | None:
    place = {name: index for index, name in enumerate(columns)}
    return None if rows == columns else [place[name] for name in rows]


def _plain(names: list[str]) -> list[str]:
    return [re.sub(r"[\W_]", "", name).casefold() for name in names]


def _stems(names: list[str]) -> list[str]:
    """The names without the beginning and the ending that all share."""
    for _ in range(2):
        names = _plain(names)
        shared = len(
            list(takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False)))
        )
        names = [name[shared:][::-1] for name in names]
    return names


def _few(names: list[str]) -> str:
    return ", ".join(map(repr, names[:4])) + (", ..." if len(names) > 4 else "")
