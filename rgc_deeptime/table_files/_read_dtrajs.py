"""Read discrete trajectories from a file in any supported form."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError, one_of, whole_number
from .._findings import Finding, announced
from ._cells import option
from ._decoding import read_text
from ._dtraj_arrays import dtrajs_from_arrays
from ._dtraj_text import dtrajs_from_text
from ._label_columns import LAYOUTS, Choice
from ._numpy_files import read_arrays
from ._opening import FilePath, opened
from ._text_table import check_text_options
from ._words import check_spelling


def read_dtrajs(
    path: FilePath,
    *,
    column: int | str | None = None,
    layout: str | None = None,
    key: str | None = None,
    skip_rows: int | None = None,
    decimal: str | None = None,
) -> list[np.ndarray]:
    """Read the discrete trajectories in a text, ``.npy`` or ``.npz`` file.

    The format is told from the content, and the file may be compressed with gzip, bzip2 or xz.
    An ordinary file needs no option. For an ambiguous one, the error names the option to pass.

    Parameters
    ----------
    path : str or path-like
        The file.
    column : int or str, optional
        The column of labels: its number, counted from 1, or its name in the header.
    layout : {"rows", "columns"}, optional
        For a table of several trajectories, whether each is a row or a column.
    key : str, optional
        For ``.npz``, the array to read, or a pattern such as ``"dtraj*"``. By default, all.
    skip_rows : int, optional
        For text, the number of lines above the data. By default, titles and headers are detected.
    decimal : {".", ","}, optional
        For text, the decimal mark. By default, it is detected.

    Returns
    -------
    list of ndarray of int64 or str, each of shape (n_frames,)
        The labels as given, with -1 (among words, ``"-1"``) for unassigned frames. The arrays of
        an ``.npz`` come in natural order of their keys.

    Raises
    ------
    InputError
        If the file is unreadable, damaged, ambiguous or too large, or does not hold labels.

    Warns
    -----
    RGCWarning
        If the first label may be a header, times are uneven, or labels may have been rounded.
    """
    with announced() as findings:
        named = read_named_dtrajs(
            path,
            findings,
            column=column,
            layout=layout,
            key=key,
            skip_rows=skip_rows,
            decimal=decimal,
        )
    return list(named.values())


def read_named_dtrajs(
    path: FilePath, findings: list[Finding], steps: list[str] | None = None, **options: Any
) -> dict[str, np.ndarray]:
    """Like :func:`read_dtrajs`, keyed by array, column or row, or by ``""`` if there is one.

    The keys are the user's own text, so they may not be safe as file names. If the file says
    how long a frame is, that is appended to ``steps``.
    """
    key, skip_rows, decimal = map(options.get, ("key", "skip_rows", "decimal"))
    check_text_options(key, skip_rows, decimal)
    choice = _choice(options.get("column"), options.get("layout"))
    found: list[Finding] = []
    with opened(path) as stream:
        arrays = read_arrays(stream, key)
        if arrays is None:
            steps = [] if steps is None else steps
            dtrajs = dtrajs_from_text(read_text(stream), choice, skip_rows, decimal, found, steps)
        else:
            dtrajs = dtrajs_from_arrays(arrays, choice, found)
        dtrajs = _of_one_kind(
            dtrajs, option("column", 1) if arrays is None else option("key", "dtraj*")
        )
    check_spelling(dtrajs.values(), found)
    findings += [replace(each, message=f"{os.fspath(path)}: {each.message}") for each in found]
    return dtrajs if len(dtrajs) > 1 else {"": next(iter(dtrajs.values()))}


def _of_one_kind(dtrajs: dict[str, np.ndarray], picker: str) -> dict[str, np.ndarray]:
    """Refuse words beside numbers. A run that is unassigned throughout goes with either."""
    words = [name for name, labels in dtrajs.items() if labels.dtype.kind == "U"]
    if not words:
        return dtrajs
    for name, labels in dtrajs.items():
        if labels.dtype.kind != "U" and labels.max() >= 0:
            raise InputError(
                f"{words[0]!r} holds words, but {name!r} holds numbers. Label all trajectories "
                f"alike, or pick the labels, as with {picker}."
            )
    return {name: labels.astype(str, copy=False) for name, labels in dtrajs.items()}


def _choice(column: Any, layout: str | None) -> Choice:
    if isinstance(column, str) and column.isdecimal():
        column = int(column)
    if column is not None and not isinstance(column, str):
        column = whole_number(column, "column", 1)
    if layout is not None:
        one_of(layout, "layout", LAYOUTS)
        if column is not None:
            raise InputError("Pass column (--column) or layout (--layout), not both.")
    return Choice(column, layout)
