"""The fast path for the commonest file: comments, then one integer on each line."""

import re

import numpy as np

from ._decoding import content_lines

_TOP_COMMENTS = re.compile(r"(?:[#%@].*\n|\n){0,10000}")
_MAX_DIGITS = 15
_BLOCK_BYTES = 2**17
_NEWLINE, _MINUS, _ZERO, _ONE = b"\n-01"


def read_plain_labels(text: str) -> tuple[np.ndarray, int] | None:
    """Return the labels and the number of their first line, or None for any other form."""
    top = _TOP_COMMENTS.match(text)
    start = top.end() if top else 0
    data = text[start:].rstrip("\n").encode() + b"\n"
    if data.translate(None, b"0123456789-\n") or content_lines(text[:start])[0]:
        return None
    blocks, at = [], 0
    while at < len(data):
        # Blocks of whole lines keep the temporary arrays in the processor's cache.
        end = data.find(b"\n", at + _BLOCK_BYTES) + 1 or len(data)
        block = _parse(np.frombuffer(data, np.uint8, end - at, at))
        if block is None:
            return None
        blocks.append(block)
        at = end
    return np.concatenate(blocks), text.count("\n", 0, start) + 1


def _parse(chars: np.ndarray) -> np.ndarray | None:
    ends = np.flatnonzero(chars == _NEWLINE)
    lengths = np.diff(ends, prepend=-1) - 1
    if lengths.min() < 1 or lengths.max() > _MAX_DIGITS:
        return None
    digits = chars - np.uint8(_ZERO)
    labels = np.zeros(len(ends), np.int64)
    for place in range(lengths.max(), 0, -1):
        labels *= 10
        labels += digits.take(ends - place, mode="clip") * (lengths >= place)
    if n_signs := np.count_nonzero(chars == _MINUS):
        unassigned = (lengths == 2) & (chars[ends - 2] == _MINUS) & (chars[ends - 1] == _ONE)
        if np.count_nonzero(unassigned) != n_signs:
            return None
        labels[unassigned] = -1
    return labels
