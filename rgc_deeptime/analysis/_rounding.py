"""Figures with no more digits than their errors support."""

import math
from typing import Any

import numpy as np

from ..core import Array
from ..markov.intake import readable_unit
from ..markov.reduced import RGCModel

# Where the error is unknown or tiny, as for a given matrix. The CSV files hold every digit.
_MOST_DIGITS = 4
# As the Particle Data Group does, an error that begins with less than 355 keeps two digits.
_TWO_DIGITS_BELOW = 3.55
# Beyond this many zeros before or after the point, an exponent is easier to read.
_MOST_ZEROS = 5


def decimals(value: float, error: float, fine: bool = False) -> int:
    """The place of the last digit to show: that of the error's first, or if ``fine`` its second."""
    first = -math.floor(math.log10(abs(value))) if value else 0
    if not 0 < error < math.inf:
        return first + _MOST_DIGITS - 2
    place = -math.floor(math.log10(error))
    if fine and error * 10.0**place < _TWO_DIGITS_BELOW:
        place += 1
    return min(place, first + _MOST_DIGITS - 1)


def rounded(value: float, place: int, positive: bool = False) -> str:
    """To that many decimals. A ``positive`` quantity keeps one digit, rather than becoming 0."""
    if not math.isfinite(value):
        return {math.inf: "∞", -math.inf: "−∞"}.get(value, "unknown")
    first = -math.floor(math.log10(abs(value))) if value else place
    if positive:
        place = max(place, first)
        if 0 < 1 - value < 10.0**-place / 2:  # Nor does a population become 1.
            place = min(-math.floor(math.log10(1 - value)), _MOST_DIGITS)
    value = round(float(value), place) + 0.0
    if value and not -_MOST_ZEROS - 3 <= first <= _MOST_ZEROS:
        return f"{value:.{max(place - first, 0)}e}".replace("-", "−")
    return f"{value:,.{max(place, 0)}f}".replace("-", "−")


def figure(
    value: float,
    error: float = math.nan,
    bounds: Any = None,
    unit: str = "",
    positive: bool = False,
) -> str:
    """A value, and its 95% interval if there is one, which then sets the error."""
    if not math.isfinite(value):
        return rounded(value, 0)
    if bounds is None or np.isnan(bounds).any():
        return f"{rounded(value, decimals(value, error), positive)}{unit}"
    if bounds[0] == bounds[1] == value:  # A constant has no digits to doubt.
        return f"{value:.{_MOST_DIGITS}g}{unit}".replace("-", "−")
    # A lopsided interval must still show where its nearer end lies.
    reach = min(bounds[1] - bounds[0], 4 * abs(value) if positive and value else math.inf) / 2
    place = decimals(max(abs(value), reach), reach, fine=True)
    middle, lower, upper = (rounded(each, place, positive) for each in (value, *bounds))
    return f"{middle}{unit} [{lower} to {upper}]"


def time_figure(
    time: float, unit: str, relative_error: float = math.nan, bounds: Any = None
) -> str:
    """The same for a time, in the unit that suits it."""
    factor, shown = readable_unit(time, unit)
    scaled = None if bounds is None else np.multiply(bounds, factor)
    return figure(time * factor, time * factor * relative_error, scaled, f" {shown}", positive=True)


def relative_errors(model: RGCModel) -> tuple[Array, Array]:
    """Those of each macrostate's lifetime and of each timescale; NaN where they are not known.

    A time that rests on n random events has a relative standard error of 1/√n.
    """
    m, found = model.n_metastable, model.diagnostics
    crossings = np.array(found.crossings or np.full(m - 1, np.nan))
    visits = np.array(found.visits or np.full(m, crossings.min() / 2))
    return 1 / np.sqrt(np.maximum(visits, 1)), 1 / np.sqrt(np.maximum(crossings, 1))
