"""Tables of collective variables as trajectories: which columns count, and which rows."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._findings import Finding, finding
from ...markov.intake import Time
from ...table_files import Heading, Sheet, read_heading, read_rows
from ._checked_trajectory import Ends, Source, state_of
from ._frames import Frames
from ._time_stamps import Spacing, find_spacing

_BIAS = re.compile(r"(?:(.*)[._])?r?bias", re.I)
_WHOLE_TURNS = ((-180, 180), (0, 360), (-math.pi, math.pi), (0, 2 * math.pi))


class Columns(NamedTuple):
    """The columns in use, by name, and the period of each: 0 unless it is an angle."""

    names: tuple[str, ...]
    periods: tuple[float, ...]

    def features(self, values: np.ndarray) -> np.ndarray:
        parts = []
        for column, period in zip(values.T, self.periods, strict=True):
            turned = 2 * np.pi / (period or 1) * column
            parts += [np.sin(turned), np.cos(turned)] if period else [column]
        return np.column_stack(parts)


@dataclass(frozen=True, eq=False)
class TableSource(Source):
    """``dropped`` numbers the rows that a restart wrote again. ``limits`` are each column's."""

    columns: Any = None
    places: tuple[int, ...] = ()
    dropped: Any = None
    limits: Any = None
    findings: tuple[Finding, ...] = ()

    @property
    def identity(self) -> object:
        return super().identity and (super().identity, self.columns)

    def chunks(
        self, numbers: np.ndarray, chunk_size: int | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        rows = numbers + np.searchsorted(
            self.dropped - np.arange(len(self.dropped)), numbers, side="right"
        )
        start = 0
        for values in read_rows(self.origin, self.places, []):
            some = slice(*np.searchsorted(rows, [start, start + len(values)]))
            if len(numbers[some]):
                yield numbers[some], self.columns.features(values[rows[some] - start])
            start += len(values)
            if start > rows[-1]:
                return
        raise InputError(f"{self.name} has changed since it was first read. Fit again.")

    def using(self, columns: Columns) -> "TableSource":
        width = len(columns.names) + np.count_nonzero(columns.periods)
        return replace(self, columns=columns, width=int(width))


def choose_columns(
    path: str | Sheet, columns: Any, angles: Any, findings: list[Finding]
) -> Columns:
    """From the first table. An angle whose unit is yet to be found has the period NaN."""
    heading = read_heading(path)
    names = heading.names
    if columns is None:
        unfit = {*heading.counters, *heading.words, *_bias_columns(names)}
        chosen = [place for place in range(len(names)) if place not in unfit]
    else:
        chosen = _pick(columns, "columns", path, heading)
    if not chosen:
        raise InputError(
            f"{path} has no column of features: it has {_listed(names)}. "
            "Name those to use with columns (--columns)."
        )
    marked = [] if angles is None else _pick(angles, "angles", path, heading)
    if not set(marked) & set(chosen) and angles is not None:
        raise InputError(f"angles (--angles) names none of the columns in use of {path}.")
    left_out = [name for place, name in enumerate(names) if place not in chosen]
    message = (
        f"The features are the columns {_listed([names[place] for place in chosen])}"
        + f"; left out are {_listed(left_out)}" * bool(left_out)
        + "."
    )
    findings.append(finding("columns-used", message))
    return Columns(
        tuple(names[place] for place in chosen),
        tuple(heading.periods.get(names[p], math.nan if p in marked else 0.0) for p in chosen),
    )


def settle_angles(columns: Columns, sources: list[TableSource], findings: list[Finding]) -> Columns:
    """Marked angles are in degrees if any passes 2π. Warn of a column that seems to be one."""
    lowest = np.min([source.limits[0] for source in sources], axis=0)
    highest = np.max([source.limits[1] for source in sources], axis=0)
    periods, names = np.array(columns.periods), np.array(columns.names)
    if (marked := np.isnan(periods)).any():
        in_degrees = _pass_two_pi(lowest, highest)[marked].any()
        periods[marked] = 360 if in_degrees else 2 * np.pi
        message = f"The marked angles are read as {'degrees' if in_degrees else 'radians'}."
        findings.append(finding("columns-used", message))
    if periods.any():
        message = f"Sines and cosines stand for {_listed(names[periods > 0].tolist())}."
        findings.append(finding("columns-used", message))
    wrapping = np.zeros(len(names), dtype=bool)
    for low, high in _WHOLE_TURNS:
        margins = np.array([lowest - low, high - highest]) / (high - low)
        wrapping |= ((margins > -1e-3) & (margins < 0.01)).all(axis=0)
    if suspects := names[wrapping & (periods == 0)].tolist():
        message = (
            f"The values of {_listed(suspects)} span exactly one turn, but are taken as plain "
            "numbers, which jump where an angle wraps. Mark angles with angles (--angles)."
        )
        findings.append(finding("angles", message))
    return columns._replace(periods=tuple(periods.tolist()))


def angle_doubts(columns: Columns, sources: list[TableSource]) -> Iterator[Finding]:
    """Of the first table whose angles seem to be in the other unit than they are read in."""
    names, periods = map(np.array, columns)
    for source in sources:
        large, varying = _pass_two_pi(*source.limits), source.limits[1] > source.limits[0]
        for period, suspect, trait, other in (
            (360, varying & ~large, "stay within 2π, but are read as degrees", "radians"),
            (2 * np.pi, large, "pass 2π, but are read as radians", "degrees"),
        ):
            if odd := names[np.isclose(periods, period) & suspect].tolist():
                yield finding(
                    "angles",
                    f"{source.name}: the values of {_listed(odd)} {trait}, like the model's "
                    f"other angles. If they are {other}, the states do not match: convert them.",
                )
                return


def _pass_two_pi(lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    return np.maximum(-lowest, highest) > 2 * np.pi + 0.01


def inspect_table(path: str | Sheet, columns: Columns) -> TableSource:
    """Read a table through once, for its length, its times and its restarts."""
    heading, state = read_heading(path), state_of(path) if isinstance(path, str) else None
    if missing := [name for name in columns.names if name not in heading.names]:
        raise InputError(
            f"{path} has no column {missing[0]!r}: it has {_listed(heading.names)}. "
            "Every table needs the columns that the features are taken from."
        )
    places = tuple(map(heading.names.index, columns.names))
    clock = () if heading.clock is None else (heading.clock,)
    findings: list[Finding] = []
    stamps, limits, n_rows = [], [], 0
    for block in read_rows(path, (*places, *clock), findings):
        values = block[:, : len(places)]
        if not n_rows:
            first = values[0].copy()
        stamps.append(block[:, len(places) :].flatten())
        limits.append([values.min(axis=0), values.max(axis=0)])
        n_rows += len(block)
    if biases := [name for name in heading.names if _BIAS.fullmatch(name)]:
        message = (
            f"The column {biases[0]} records a bias. The kinetics of a biased run are not "
            "physical, and its populations are not reweighted. Use unbiased runs for both."
        )
        findings.append(finding("biased-run", message))
    times = np.concatenate(stamps)
    dropped = _superseded(path, times, findings)
    times = np.delete(times, dropped)
    spacing = _spacing(path, times, heading, findings) if len(times) > 1 else None
    scale = Time(1.0, heading.time_unit).to("ps") if heading.time_unit else 1
    span = (float(scale * times[0]), float(scale * times[-1])) if len(times) else None
    last = values[-1:].copy() if len(places) > 2 else values[:0]  # Fewer could agree by chance.
    source = TableSource(
        str(path),
        path,
        n_rows - len(dropped),
        0,
        spacing,
        file_state=state,
        ends=Ends(span, first, last, 0.0),
        places=places,
        dropped=dropped,
        limits=(np.min(limits, axis=(0, 1)), np.max(limits, axis=(0, 1))),
        findings=tuple(findings),
    )
    return source.using(columns)


def _superseded(path: str | Sheet, times: np.ndarray, findings: list[Finding]) -> np.ndarray:
    """The rows whose times come again, after a restart from a checkpoint."""
    steps = np.diff(times)
    if np.count_nonzero(steps == 0) > max(0.2 * len(steps), 2):  # Times with too few digits.
        return np.empty(0, dtype=int)
    if len(again := np.flatnonzero((steps < 0) & (times[1:] <= times[:1]))):
        raise InputError(
            f"{path}: the time starts again at row {again[0] + 2} of the numbers, so the file "
            "holds several runs or data sets. Put each run in its own file."
        )
    return np.flatnonzero(times[:-1] >= np.minimum.accumulate(times[:0:-1])[::-1])


def _spacing(
    path: str | Sheet, times: np.ndarray, heading: Heading, findings: list[Finding]
) -> Spacing | None:
    steps = np.diff(times)
    usual = np.median(steps)
    if len(odd := np.flatnonzero((np.abs(steps - usual) > 0.4 * usual) | (steps <= 0))):
        message = (
            f"{path} has missing or repeated rows: the time {times[odd[0] + 1]:.10g} follows "
            f"{times[odd[0]]:.10g} (irregular steps in all: {len(odd)}). The rows are used as if "
            "evenly spaced; split the file there to avoid that."
        )
        findings.append(finding("uneven-times", message))
    if heading.time_unit is None:
        return None
    ps = times * Time(1.0, heading.time_unit).to("ps")
    head, last = (Frames(np.empty(0), time=part) for part in (ps[:1000], ps[-1:]))
    spacing = find_spacing(head, last, len(ps))
    return spacing and spacing._replace(doubtful=False)


def _bias_columns(names: list[str]) -> list[int]:
    """Each bias, and the other components of the PLUMED action that applies it."""
    actions = {match[1] for name in names if (match := _BIAS.fullmatch(name))}
    return [
        place
        for place, name in enumerate(names)
        if _BIAS.fullmatch(name) or ("." in name and name.partition(".")[0] in actions)
    ]


def _pick(given: Any, setting: str, path: str | Sheet, heading: Heading) -> list[int]:
    """Places from names, patterns, numbers from 1, and ranges such as ``2-5``."""
    names, places = heading.names, []
    if isinstance(given, str):
        given = [given] if given in names else given.split(",")
    for item in given if np.iterable(given) else [given]:
        text = str(item).strip()
        span = re.fullmatch(r"(\d+)(?:-(\d+))?", text)
        if text in names and not isinstance(item, Integral):
            found = [names.index(text)]
        elif span:
            first, last = int(span[1]), int(span[2] or span[1])
            found = list(range(first - 1, last)) if first >= 1 and last <= len(names) else []
        else:
            found = [
                place
                for place, name in enumerate(names)
                if fnmatchcase(name, text) and place not in heading.counters
            ]
        if not found:
            raise InputError(
                f"{setting} (--{setting}) has {item!r}, but the {len(names)} columns of {path} "
                f"are {_listed(names)}. Give their names, or their numbers from 1."
            )
        places += found
    return list(dict.fromkeys(places))


def _listed(names: list[str]) -> str:
    return ", ".join(names[:12]) + f" and {len(names) - 12} more" * (len(names) > 12)
