"""How far rounding may have moved the steps between time stamps."""

import numpy as np

# A double holds no more digits than this for certain.
_MOST_DIGITS = 15
# So many stamps show how many digits were printed.
_SAMPLE = 3000
# Over this many steps rounding averages out, while most windows hold no gap or repeat.
_WINDOW = 8


def typical_step(times: np.ndarray) -> float:
    """The median step over short windows in which the time does not go back."""
    width = int(np.clip(len(times) // 4, 1, _WINDOW))
    n_back = np.cumsum(np.diff(times, prepend=times[0]) < 0)
    spans = (times[width:] - times[:-width])[n_back[width:] == n_back[:-width]]
    return float(np.median(spans)) / width if len(spans) else 0.0


def rounding_slack(times: np.ndarray, printed: bool) -> np.ndarray:
    """For each step, the most that single precision and, if ``printed``, printing changed it.

    Printing changes no step that is a multiple of the last digit. So 0, 1, 2, 4 has a gap,
    whereas 0, 2, 3, 5, 6 is a step of 1.5.
    """
    sizes = np.maximum(np.abs(times[1:]), np.abs(times[:-1]))
    slack = sizes * 10.0 ** (2 - _MOST_DIGITS)
    last_decimal = 0.0
    if printed:
        sample = times
        if len(times) > _SAMPLE:
            sample = np.random.default_rng(0).choice(times, _SAMPLE)
        last_decimal = _finest_digit(sample)
        last_significant = _finest_digit(sample / _decades(sample))
        digit = np.maximum(last_decimal, last_significant * _decades(sizes))
        typical = typical_step(times)
        exact = _is_whole(typical / digit, 1e-3) & (typical > digit / 2)
        # A digit far below the step can hide no frame, so it is always allowed for.
        slack += np.where(exact & (typical < _WINDOW * digit), 0.0, digit)
    with np.errstate(over="ignore"):
        if np.all(np.abs(times.astype(np.float32) - times) <= 0.51 * last_decimal):
            slack += np.spacing(sizes.astype(np.float32))
    return slack


def _decades(values: np.ndarray) -> np.ndarray:
    """The power of ten of each value's first digit."""
    return 10.0 ** np.floor(np.log10(np.abs(np.where(values == 0, 1e-300, values))))


def _finest_digit(values: np.ndarray) -> float:
    """The largest of 1, 0.1, 0.01 and so on of which all values are multiples."""
    for decimals in range(_MOST_DIGITS):
        scaled = values * 10.0**decimals
        if _is_whole(scaled, np.abs(scaled) * 10.0**-_MOST_DIGITS).all():
            break
    return 10.0**-decimals


def _is_whole(values: np.ndarray, tolerance: float | np.ndarray) -> np.ndarray:
    return np.abs(values - np.rint(values)) <= tolerance
