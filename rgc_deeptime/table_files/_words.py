"""State labels that are words, such as ``folded``."""

import re
from collections.abc import Callable, Iterable
from unicodedata import normalize

import numpy as np

from .._errors import InputError
from .._findings import Finding, finding
from ._cells import find_delimiter, is_missing, is_number, is_word
from ._text_table import SAMPLE_LINES, TextTable, delimited

_TOKEN = re.compile(r"""[^\s,;|"']+""")
_NOT_A_NAME = "is not the name of a state (among words, -1 marks an unassigned frame)"


def _is_name(cell: str) -> bool:
    has_letter = is_word(cell) or any(map(str.isalpha, cell))
    return has_letter and any(map(str.isalnum, cell)) and not (is_missing(cell) or is_number(cell))


def are_words(cells: Callable[[], list[str]], values: np.ndarray) -> bool:
    """Whether a series is mostly words. ``values`` has NaN for each cell that is no number."""
    text = np.isnan(values)
    if np.count_nonzero(text) <= np.count_nonzero(~text & (values != -1)):
        return False
    return any(map(_is_name, set(cells())))


def word_labels(
    cells: list[str], values: np.ndarray, fault: Callable[[int, str], InputError]
) -> np.ndarray:
    """Return the words as an array, or raise the ``fault`` of the first cell that is none."""
    labels = np.where(values == -1, "-1", cells)
    if bad := [cell for cell in set(labels.tolist()) if cell != "-1" and not _is_name(cell)]:
        raise fault(int(np.isin(labels, bad).argmax()), _NOT_A_NAME)
    return labels


def refuse_name_list(labels: np.ndarray, where: str, remedy: str) -> None:
    """Refuse words of which none recurs: they are prose or a list of names, not a trajectory."""
    words = labels[labels != "-1"].tolist()
    if len(set(words)) == len(words):
        raise InputError(f"{where}: no word recurs, as the states of a trajectory do. {remedy}")


def check_spelling(dtrajs: Iterable[np.ndarray], findings: list[Finding]) -> None:
    """Report words that differ only in case, width or a last full stop, unless they are short."""
    seen: dict[str, str] = {}
    words = {word for labels in dtrajs if labels.dtype.kind == "U" for word in labels.tolist()}
    for word in sorted(word for word in words if len(word) > 3):
        if (other := seen.setdefault(normalize("NFKC", word).casefold().strip(". "), word)) != word:
            message = (
                f"{other!r} and {word!r} were read as two states. If they are one, spell it alike."
            )
            findings.append(finding("labels-ambiguous", message))
            return


def table_of_words(
    lines: list[str], numbers: list[int], decimal: str | None, one_column: bool
) -> TextTable | None:
    """Return the table if it has words and no column of numbers, which would betray a header.

    With ``one_column``, lines of unequal length that recur are names with spaces in them.
    """
    assigned = [line for line in lines if line.strip(" \t,;|\"'") != "-1"]
    sample = assigned[:: -1 - len(assigned) // SAMPLE_LINES][::-1]
    rows = [_TOKEN.findall(line) for line in sample]
    if not _are_mostly_words(rows):
        return None
    lower = sample[len(sample) // 2 :]
    delimiter = find_delimiter(lower, decimal)
    if delimiter is None and one_column:
        distinct = TextTable(list(set(lines)), [])
        widths = {len(distinct.row(i)) for i in range(len(distinct))}
        if len(widths) > 1 and (1 in widths or 2 * len(distinct) <= len(lines)):
            return TextTable(
                lines, numbers, "\0", decimal
            )  # No text has a NUL, so nothing is split.
    return delimited(lines, numbers, lower, decimal)


def _are_mostly_words(rows: list[list[str]]) -> bool:
    def worded(row: list[str]) -> bool:
        return not any(is_number(cell) for cell in row if cell != "-1")

    telling = [row for row in rows if "-1" not in row] or rows
    if 2 * sum(map(worded, telling)) <= len(telling):
        return False
    # Titles may outnumber the lines of a short table, but they do not repeat.
    if worded(rows[-1]):
        if 2 * len(rows) >= SAMPLE_LINES:
            return True
        words = [cell for row in rows for cell in row if _is_name(cell)]
    else:
        words = [" ".join(row) for row in rows if worded(row) and any(map(_is_name, row))]
    return len(set(words)) < len(words)
