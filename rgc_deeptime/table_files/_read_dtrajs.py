"""Read discrete trajectories from a file in any supported form."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import InputError, one_of, whole_number
from .._findings import Finding, announced, finding
from ..runs import Part, Recording, Timeline, find_runs
from ._cells import option
from ._decoding import read_text
from ._dtraj_arrays import dtrajs_from_arrays
from ._dtraj_text import dtrajs_from_text
from ._label_columns import LAYOUTS, Choice, Labels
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
        an ``.npz`` come in natural order of their keys. Where the times beside the labels jump or
        start again, a new trajectory begins. Rows that a restart wrote again count once.

    Raises
    ------
    InputError
        If the file is unreadable, damaged, ambiguous or too large, or does not hold labels.

    Warns
    -----
    RGCWarning
        If the first label may be a header, the times cut a file, or labels may be rounded.
    """
    with announced() as findings:
        series = read_label_series(
            path,
            findings,
            column=column,
            layout=layout,
            key=key,
            skip_rows=skip_rows,
            decimal=decimal,
        )
        return list(map(labels_of, find_runs(series, findings)))


@dataclass(frozen=True, eq=False, kw_only=True)
class LabelSeries(Recording):
    """The labels of one file, or of one of its arrays, columns or rows, before any cut."""

    categorical = True

    labels: np.ndarray


def labels_of(run: tuple[Part, ...]) -> np.ndarray:
    """The labels of a run that was found among some :class:`LabelSeries`."""
    parts = [series.labels[frames.start : frames.stop : frames.step] for series, frames in run]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def read_label_series(path: FilePath, findings: list[Finding], **options: Any) -> list[LabelSeries]:
    """Those of one file. ``options`` are those of :func:`read_dtrajs`.

    If there are several, their keys are the user's own text, which may not be safe as file names.
    """
    key, skip_rows, decimal = map(options.get, ("key", "skip_rows", "decimal"))
    check_text_options(key, skip_rows, decimal)
    choice = _choice(options.get("column"), options.get("layout"))
    found: list[Finding] = []
    with opened(path) as stream:
        arrays = read_arrays(stream, key)
        if arrays is None:
            dtrajs = dtrajs_from_text(read_text(stream), choice, skip_rows, decimal, found)
        else:
            dtrajs = dtrajs_from_arrays(arrays, choice)
        picker = option("column", 1) if arrays is None else option("key", "dtraj*")
        alike = _of_one_kind({key: each.values for key, each in dtrajs.items()}, picker)
    check_spelling(alike.values(), found)
    name = os.fspath(path)
    findings += [replace(each, message=f"{name}: {each.message}") for each in found]
    lines = dict.fromkeys(each.columns_used for each in dtrajs.values())
    findings += [finding("columns-used", line) for line in lines if line]
    return [
        _series(name, key if len(dtrajs) > 1 else "", each._replace(values=alike[key]))
        for key, each in dtrajs.items()
    ]


def _series(path: str, key: str, labels: Labels) -> LabelSeries:
    values, timeline = labels.values, labels.timeline or Timeline.untimed(len(labels.values))
    marks = values
    if values.dtype.kind == "U":
        marks = np.unique(values, return_inverse=True)[1] if labels.timeline else np.empty(0)
    head = marks[:, None]
    # Without a clock that says where, labels that repeat show nothing: so there is no tail.
    return LabelSeries(
        path=path,
        key=key,
        n_frames=len(values),
        timeline=timeline,
        head=head,
        tail=head[:0],
        labels=values,
    )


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
