"""The names on a matrix's rows and columns in a text table."""

import re

from .._findings import Finding
from ._cells import is_number, split
from ._state_names import chosen_names, column_order, refuse_repeats
from ._text_table import TextTable

_TITLE = re.compile(r"matrix|counts?|transitions?|rates?|probabilit(y|ies)|lag|.*[:=]", re.I)


def state_names(
    table: TextTable, side: list[str] | None, above: list[str], findings: list[Finding]
) -> tuple[list[str] | None, list[int] | None]:
    """Return the names in the order of the rows, and the column of each row if that differs.

    ``side`` has the names of the rows, and ``above`` the lines above them, comments included.
    """
    n = len(table)
    top = _column_names(table, above, side is not None)
    if side is None:
        return _of_one_side(top or [], "columns"), None
    for line in reversed(above):
        cells = [cell for cell in split(line.lstrip("#%@ "), table.delimiter) if cell][-n:]
        if sorted(cells) == sorted(side):
            top = cells
            break
    if top is None:
        return _of_one_side(side, "rows"), None
    return chosen_names(side, top), column_order(side, top, findings)


def _of_one_side(names: list[str], axis: str) -> list[str] | None:
    if len(set(names)) < 2:  # One word throughout is a unit.
        return None
    refuse_repeats(names, axis)
    return chosen_names(names, names)


def _column_names(table: TextTable, above: list[str], corner: bool) -> list[str] | None:
    """The header's cell for each column, unless it reads like a title."""
    n, cells = len(table), list(table.header)
    while cells and not cells[-1]:
        cells.pop()
    most_cells = n + 1 if corner else n
    if not n <= len(cells) <= most_cells or not all(cells[-n:]):
        return None
    cells = cells[-n:]
    if corner and len(table.header) > n and table.delimiter is not None:
        return cells
    apart = not above or not above[-1].strip() or above[-1].lstrip()[0] in "#%@"
    mixed = table.delimiter is None and len(set(map(is_number, cells))) > 1
    return None if apart or mixed or any(map(_TITLE.fullmatch, cells)) else cells
