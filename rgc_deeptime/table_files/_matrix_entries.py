"""A sparse matrix from a text table with one entry on each line: ``i j value``."""

import re
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._errors import InputError
from .._findings import Finding, finding
from ._cells import is_word, option
from ._text_table import TextTable

_FROM = r"(?:i|from|row|source|src)(?:[ _]?state)?"
_TO = r"(?:j|to|col|column|target|dst)(?:[ _]?state)?"
_GAP = r"[\s,;|\"']+"


def _heads(line: str, first: str, second: str) -> bool:
    """Whether the line is a header of three cells that begins with these two."""
    return bool(re.fullmatch(rf"\W*{first}{_GAP}{second}{_GAP}\w.*", line, re.I))


def has_entry_header(above: str) -> bool:
    """Whether the line above the data reads like ``i j value`` or ``to from rate``."""
    return _heads(above, _FROM, _TO) or _heads(above, _TO, _FROM)


class Entries(NamedTuple):
    """The states in their order, and for each line two indices into them and a value."""

    names: list[str]
    pairs: np.ndarray
    values: np.ndarray

    def first_repeat(self) -> int | None:
        """The first row whose pair of states an earlier row has."""
        places = self.pairs[:, 0] * len(self.names) + self.pairs[:, 1]
        is_repeat = np.ones(len(places), dtype=bool)
        is_repeat[np.unique(places, return_index=True)[1]] = False
        return int(is_repeat.argmax()) if is_repeat.any() else None


def listed_entries(table: TextTable, declared: bool) -> Entries | None:
    """The table as a list of entries, or None if it is not one.

    Unless a header has ``declared`` the list, most states must be in both columns. That tells it
    from a trajectory beside its times, and from a dense matrix that has lost a row.
    """
    if len(table.row(0)) != 3 or len(table.row(-1)) != 3:
        return None
    cells = table.values()
    states = cells[:, :2]
    if np.all(np.isfinite(states) & (states >= 0) & (states == np.floor(states))):
        numbers, indices = np.unique(states, return_inverse=True)
        names = [str(int(number)) for number in numbers]
    elif np.isnan(states).all():
        words = [cell for row in range(len(table)) for cell in table.row(row)[:2]]
        names = list(dict.fromkeys(words))
        if not all(map(is_word, names)):
            return None
        index_of = {name: index for index, name in enumerate(names)}
        indices = np.array([index_of[word] for word in words])
    else:
        return None
    pairs = indices.reshape(-1, 2)
    in_both = len(np.intersect1d(pairs[:, 0], pairs[:, 1]))
    if declared or (len(names) > 1 and in_both > len(names) / 2):
        return Entries(names, pairs, cells[:, 2])
    return None


def matrix_from_entries(
    table: TextTable, entries: Entries, above: str, findings: list[Finding]
) -> tuple[sparse.csr_array, list[str] | None]:
    """The matrix on the states that occur, and their names unless those are 0, 1, 2, ..."""
    names, pairs, values = entries
    if not np.isfinite(values).all():
        row = int(np.flatnonzero(~np.isfinite(values))[0])
        raise table.rows(row, row + 1).fault(0, 2, "is not a finite number")
    if (repeat := entries.first_repeat()) is not None:
        raise InputError(
            f"line {table.numbers[repeat]} gives the entry for {names[pairs[repeat, 0]]} and "
            f"{names[pairs[repeat, 1]]} a second time. In a list of entries (i j value), give each "
            "once. If the columns are trajectories, use read_dtrajs (--kind dtraj)."
        )
    rows, columns = pairs.T[::-1] if _heads(above, _TO, _FROM) else pairs.T
    n = len(names)
    matrix = sparse.csr_array((values, (rows, columns)), shape=(n, n))
    if names == [str(state) for state in range(n)]:
        return matrix, None
    if names[0].isdigit():
        message = (
            f"The entries use {n:,} numbers from {names[0]} to {names[-1]}. Those are the states, "
            f"in rising order, so row 0 of the matrix is state {names[0]} and row {n - 1} is "
            f"state {names[-1]}."
        )
        findings.append(finding("layout-guessed", message))
    return matrix, names


def refuse_size_line(table: TextTable) -> None:
    """Refuse to guess about a first line such as Matrix Market has: rows, columns and entries."""
    first = table.rows(0, 1).values()[0]
    if first[0] == first[1] > 1 and first[2] == len(table) - 1:
        line = table.numbers[0]
        raise InputError(
            f"line {line} may give the matrix's size. If it does, pass "
            f"{option('skip_rows', line)}; if it is an entry, {option('skip_rows', line - 1)}."
        )
