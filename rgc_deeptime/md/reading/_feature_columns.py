"""Which columns of a table or an array are features, and which of those are angles."""

import math
import re
from fnmatch import fnmatchcase
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._findings import Finding, finding
from ...table_files import Heading, bias_columns, bookkeeping_columns, in_brief

# The usual ranges of an angle, in degrees and in radians.
_WHOLE_TURNS = ((-180, 180), (0, 360), (-math.pi, math.pi), (0, 2 * math.pi))
# As shares of a turn: how far a rounded angle may pass an end of its range, and fall short of it.
_OVERSHOOT, _SHORTFALL = 1e-3, 0.01

Limits = dict[str, tuple[np.ndarray, np.ndarray]]
"""For each input, by name, the least and the greatest value of each column in use."""


class FeatureColumns(NamedTuple):
    """The columns in use, by name, and the period of each: 0 unless it is an angle."""

    names: tuple[str, ...]
    periods: tuple[float, ...]

    @property
    def width(self) -> int:
        """The number of features, of which an angle is two."""
        return len(self.names) + int(np.count_nonzero(self.periods))

    def features(self, values: np.ndarray) -> np.ndarray:
        """The values of the columns, with a sine and a cosine for each angle."""
        if not any(self.periods):
            return values
        parts = []
        for column, period in zip(values.T, self.periods, strict=True):
            turned = 2 * np.pi / (period or 1) * column
            parts += [np.sin(turned), np.cos(turned)] if period else [column]
        return np.column_stack(parts)


def choose_columns(
    path: str, heading: Heading, columns: Any, angles: Any, findings: list[Finding]
) -> FeatureColumns:
    """From the first input. An angle whose unit is yet to be found has the period NaN."""
    names = heading.names
    if columns is None:
        unfit = {names[place] for place in (*heading.counters, *heading.words)}
        unfit |= {
            *bias_columns(names, heading.program),
            *bookkeeping_columns(names, heading.program),
        }
        chosen = [
            p for p, name in enumerate(names) if name not in unfit and p != heading.run_column
        ]
    else:
        chosen = _pick(columns, "columns", path, heading)
    if not chosen:
        raise InputError(
            f"{path} has no column of features: it has {in_brief(names)}. "
            "Name those to use with columns (--columns)."
        )
    marked = [] if angles is None else _pick(angles, "angles", path, heading)
    if not set(marked) & set(chosen) and angles is not None:
        raise InputError(f"angles (--angles) names none of the columns in use of {path}.")
    message = f"The features are the columns {in_brief([names[place] for place in chosen])}"
    others = sorted(set(range(len(names))) - set(chosen))
    if left_out := [*(names[place] for place in others), *heading.blank]:
        message += f"; left out are {in_brief(left_out)}"
    message += "."
    findings.append(finding("columns-used", message))
    return FeatureColumns(
        tuple(names[place] for place in chosen),
        tuple(heading.periods.get(names[p], math.nan if p in marked else 0.0) for p in chosen),
    )


def settle_angles(
    columns: FeatureColumns, limits: Limits, findings: list[Finding]
) -> FeatureColumns:
    """Marked angles are in degrees if any passes 2π. Warn of a column that seems to be one."""
    lowest = np.min([least for least, _ in limits.values()], axis=0)
    highest = np.max([greatest for _, greatest in limits.values()], axis=0)
    periods, names = np.array(columns.periods), np.array(columns.names)
    if (marked := np.isnan(periods)).any():
        in_degrees = _pass_two_pi(lowest, highest)[marked].any()
        periods[marked] = 360 if in_degrees else 2 * np.pi
        message = f"The marked angles are read as {'degrees' if in_degrees else 'radians'}."
        findings.append(finding("columns-used", message))
    if periods.any():
        message = f"Sines and cosines stand for {in_brief(names[periods > 0].tolist())}."
        findings.append(finding("columns-used", message))
    wrapping = np.zeros(len(names), dtype=bool)
    for low, high in _WHOLE_TURNS:
        margins = np.array([lowest - low, high - highest]) / (high - low)
        wrapping |= ((margins > -_OVERSHOOT) & (margins < _SHORTFALL)).all(axis=0)
    if suspects := names[wrapping & (periods == 0)].tolist():
        message = (
            f"The values of {in_brief(suspects)} span exactly one turn, but are taken as plain "
            "numbers, which jump where an angle wraps. Mark angles with angles (--angles)."
        )
        findings.append(finding("angles", message))
    return columns._replace(periods=tuple(periods.tolist()))


def check_angle_units(columns: FeatureColumns, limits: Limits, findings: list[Finding]) -> None:
    """Report the first input whose angles seem to be in the other unit than they are read in."""
    names, periods = map(np.array, columns)
    for path, (least, greatest) in limits.items():
        large, varying = _pass_two_pi(least, greatest), greatest > least
        for period, suspect, trait, other in (
            (360, varying & ~large, "stay within 2π, but are read as degrees", "radians"),
            (2 * np.pi, large, "pass 2π, but are read as radians", "degrees"),
        ):
            if odd := names[np.isclose(periods, period) & suspect].tolist():
                message = (
                    f"{path}: the values of {in_brief(odd)} {trait}, like the model's other "
                    f"angles. If they are {other}, the states do not match: convert them."
                )
                findings.append(finding("angles", message))
                return


def _pass_two_pi(lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    return np.maximum(-lowest, highest) > 2 * np.pi * (1 + 2 * _OVERSHOOT)


def _pick(given: Any, setting: str, path: str, heading: Heading) -> list[int]:
    """Places from names, patterns, numbers from 1, ranges such as ``2-5``, and vectors' names."""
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
                if place not in heading.counters and _fits(name, text)
            ]
        if not found:
            raise InputError(
                f"{setting} (--{setting}) has {item!r}, but the {len(names)} columns of {path} "
                f"are {in_brief(names)}. Give their names, or their numbers from 1."
            )
        places += found
    return list(dict.fromkeys(places))


def _fits(name: str, pattern: str) -> bool:
    """A name in a comment has lost the space before its unit, so spaces do not count."""
    name, pattern = name.replace(" ", ""), pattern.replace(" ", "")
    return fnmatchcase(name, pattern) or bool(
        re.fullmatch(rf"{re.escape(pattern)}\.([xyz]|\d+)", name)
    )
