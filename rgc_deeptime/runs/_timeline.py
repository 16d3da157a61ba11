"""From the time stamps of one input to its step, and the pieces that are evenly spaced."""

import math
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ._rounding import rounding_slack, typical_step

# The units in which files give times.
PICOSECONDS = {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "us": 1e6, "ms": 1e9, "s": 1e12}

# Shares of a step. Any clock may be off by the first, and one that jitters throughout by up to
# the second, which still tells a step from a missing or a repeated frame.
_LEAST_JITTER, _MOST_JITTER = 0.01, 0.4
# Fewer equal steps in a row may be gaps that happen to be alike.
_STEPS_IN_A_ROW = 5
# A coarser step that covers less of the time than this is not worth thinning all the rest.
_LEAST_SHARE = 0.01
# With a larger share of gaps and repeats, the frames were never saved at a fixed interval.
_MOST_SEAMS = 0.2
# The share of steps that must behave for a column to be times: the rest may be restarts.
_MOSTLY = 0.75
# Uneven stamps that advance in a smaller share of a trajectory's frames were never its times.
_LEAST_ADVANCING = 0.6
# A staircase with fewer levels could be state labels.
_FEWEST_LEVELS = 20
# The mean over so many rounded stamps gives the time of a piece's end to within a frame.
_END_STAMPS = 200


class Spacing(NamedTuple):
    """The time between frames and its uncertainty, in ``unit``, which is None if unknown.

    ``default_of`` names the program that writes just these stamps when it knows no times.
    """

    value: float
    error: float
    unit: str | None
    default_of: str = ""

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit or ''}".strip()

    @property
    def ps(self) -> float:
        """The value in ps, or as it stands if it has no unit."""
        return self.value * PICOSECONDS[self.unit or "ps"]

    def differs_from(self, ps: float) -> bool:
        """Whether another step is beyond this one's error, and a thousandth for its rounding."""
        return abs(self.ps - ps) > 2 * self.ps * self.error / self.value + 1e-3 * ps


class Piece(NamedTuple):
    """Evenly spaced frames, and the times of the first and the last, to within ``slack``.

    Times are in ps if their unit is known, and NaN if there are no stamps.
    """

    frames: range | np.ndarray
    start: float = math.nan
    end: float = math.nan
    slack: float = 0.0


class Timeline(NamedTuple):
    """What the stamps of one input say.

    Attributes
    ----------
    pieces : tuple of Piece
        In the order of the input. Between two of them the time jumps, stands or goes back.
    spacing : Spacing or None
        None if the stamps do not advance.
    uneven : str
        If frames are taken as evenly spaced against the stamps, the reason.
    frames_per_stamp : int
        More than 1 if, from the start, so many frames share each time.
    """

    pieces: tuple[Piece, ...]
    spacing: Spacing | None = None
    uneven: str = ""
    frames_per_stamp: int = 1

    @classmethod
    def untimed(cls, n_frames: int) -> "Timeline":
        """That of an input without stamps."""
        return cls((Piece(range(n_frames)),))

    def by_run(self, names: np.ndarray) -> "Timeline":
        """Cut wherever the name or number of the run changes, whatever the stamps say."""
        starts = np.flatnonzero(names[1:] != names[:-1]) + 1
        if len(starts) > _MOSTLY * len(names):
            return self._replace(uneven="its rows are of different runs in turn")
        pieces = []
        for frames, start, end, slack in self.pieces:
            own = starts[slice(*np.searchsorted(starts, [frames[0], frames[-1] + 1]))].tolist()
            bounds = sorted({0, *(bisect_left(frames, each) for each in own), len(frames)})
            for first, stop in pairwise(bounds):  # With no time at a cut, no clock joins across it.
                begins = first > 0 or frames[0] in own
                times = math.nan if begins else start, end if stop == len(frames) else math.nan
                pieces.append(Piece(frames[first:stop], *times, slack))
        return self._replace(pieces=tuple(pieces))

    def suspecting(self, program: str) -> "Timeline":
        """Marked as possibly that program's frame numbers, if the step is exactly 1."""
        if self.spacing is None or self.spacing.value != 1:
            return self
        return self._replace(spacing=self.spacing._replace(default_of=program))


def keeps_time(values: np.ndarray) -> bool:
    """Whether a column advances like a clock, though it may be rounded, or restart or jump."""
    if len(values) < 3 or not np.isfinite(values).all():
        return False
    times = values.astype(float)
    steps = np.diff(times)
    if np.mean(steps >= 0) <= _MOSTLY:
        return False
    if np.mean(steps > 0) > _MOSTLY:
        usual = np.abs(steps / np.median(steps) - 1) < _LEAST_JITTER
        as_before = np.isclose(steps[1:], steps[:-1], rtol=1e-6, atol=0)
        if max(usual.mean(), as_before.mean()) > _MOSTLY:
            return True
    if len(np.unique(times)) < _FEWEST_LEVELS or np.sum(steps < 0) > _MOST_SEAMS * np.sum(
        steps > 0
    ):
        return False
    slack = rounding_slack(times, printed=True)
    even = np.mean(np.abs(steps - typical_step(times)) <= slack) > _MOSTLY
    return bool(even) and not read_timeline(times, None).uneven


def read_timeline(stamps: np.ndarray, unit: str | None, printed: bool = True) -> Timeline:
    """Cut where the time jumps, stands or goes back, and thin what was saved more often.

    ``printed`` says that the stamps may have been rounded to some decimal digit.
    """
    times, scale = stamps.astype(float), PICOSECONDS[unit or "ps"]
    if not np.isfinite(times).all():
        return Timeline.untimed(len(times))
    if len(times) == 1:
        return Timeline((Piece(range(1), scale * times[0], scale * times[0]),))
    steps = np.diff(times)
    if np.count_nonzero(steps > 0) < max(int(np.sum(steps < 0)), 1):
        return Timeline.untimed(len(times))
    rounding = rounding_slack(times, printed)
    slack = rounding + _jitter(times, rounding)
    spacing = _coarsest_spacing(times, slack, unit)
    step, uneven = spacing.value, ""

    seams = (steps > step + slack) | ((steps == 0) & (slack < step))
    short = (steps < step - slack) & (steps > 0)
    if np.count_nonzero(seams) > max(_MOST_SEAMS * len(steps), 2):
        if not printed and np.mean(steps > 0) < _LEAST_ADVANCING:
            return Timeline.untimed(len(times))  # Frames were picked, with whatever times they had.
        at = int(seams.argmax())
        uneven = f"its times keep no fixed step ({times[at + 1]:.10g} follows {times[at]:.10g})"
        seams[:] = short[:] = False
    bounds = [0, *(np.flatnonzero(seams | (steps < 0)) + 1).tolist(), len(times)]
    if not (uneven or short.any()):
        longest = int(np.diff(bounds).argmax())
        first, last = bounds[longest], bounds[longest + 1] - 1
        if times[last] > times[first]:
            spacing = _spacing_between(times, slack, first, last, unit)

    pieces = []
    for first, stop in pairwise(bounds):
        own, inner = times[first:stop], slice(first, stop - 1)
        frames: range | np.ndarray = range(first, stop)
        start, end, blur = own[0], own[-1], float(rounding[inner].max(initial=0.0))
        if short[inner].any():
            frames = first + _nearest_to_grid(own, spacing.value)
            end = times[frames[-1]]
        elif blur > _MOST_JITTER * step:  # Single steps say little, so the line is tested.
            origins = own - spacing.value * np.arange(len(own))
            if np.ptp(origins) > slack[inner].max() + len(own) * spacing.error:
                uneven = "frames are missing or repeated where its times have too few digits"
            start = origins[:_END_STAMPS].mean()
            end = origins[-_END_STAMPS:].mean() + spacing.value * (len(own) - 1)
        pieces.append(Piece(frames, scale * start, scale * end, scale * blur))
    head = steps[:_END_STAMPS]
    frames_per_stamp = round(len(head) / max(int(np.count_nonzero(head)), 1))
    return Timeline(tuple(pieces), spacing, uneven, frames_per_stamp)


def _jitter(times: np.ndarray, rounding: np.ndarray) -> float:
    """How much steps vary beyond their rounding, as those of a wall clock do."""
    typical = typical_step(times)
    changes = np.abs(np.diff(times, 2)) - rounding[1:]
    # Six medians are four standard deviations of a normal change.
    noise = 6 * np.median(changes) if len(changes) >= _STEPS_IN_A_ROW else 0.0
    return float(np.clip(noise, _LEAST_JITTER * typical, _MOST_JITTER * typical))


def _coarsest_spacing(times: np.ndarray, slack: np.ndarray, unit: str | None) -> Spacing:
    """The longest step that the input keeps up for some time."""
    steps = np.diff(times)
    changes = np.abs(np.diff(steps)) > np.maximum(slack[1:], slack[:-1])
    changes |= np.minimum(steps[1:], steps[:-1]) < 0
    bounds = np.concatenate([[0], np.flatnonzero(changes) + 1, [len(steps)]])
    firsts, lasts = bounds[:-1], bounds[1:]
    kept_up = (lasts - firsts >= _STEPS_IN_A_ROW) & (times[lasts] > times[firsts])
    firsts, lasts = firsts[kept_up], lasts[kept_up]
    counts, durations = lasts - firsts, times[lasts] - times[firsts]
    if counts.sum() <= _MOST_SEAMS * len(steps):
        rising = np.flatnonzero(steps > 0)
        middle = rising[np.argsort(steps[rising])[(len(rising) - 1) // 2]]
        return _spacing_between(times, slack, middle, middle + 1, unit)
    values, errors = durations / counts, np.maximum(slack[firsts], slack[lasts - 1]) / counts
    order = np.argsort(-values)
    coarsest = order[np.searchsorted(np.cumsum(durations[order]), _LEAST_SHARE * durations.sum())]
    alike = np.abs(values - values[coarsest]) <= errors + errors[coarsest]
    best = (counts * alike).argmax()
    return _spacing_between(times, slack, firsts[best], lasts[best], unit)


def _spacing_between(
    times: np.ndarray, slack: np.ndarray, first: int, last: int, unit: str | None
) -> Spacing:
    """The step with the fewest digits that fits these two frames."""
    value = (times[last] - times[first]) / (last - first)
    error = max(slack[first], slack[last - 1]) / (last - first)
    roundings = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return Spacing(next(r for r in roundings if abs(r - value) <= error), float(error), unit)


def _nearest_to_grid(times: np.ndarray, step: float) -> np.ndarray:
    """The frames nearest to every ``step``. A run is not cut where the rate of saving changes.

    That may be just where it crosses a barrier, and the crossings would then be lost.
    """
    # The grid is shifted a little, so that rounding decides no tie.
    grid = np.arange(times[0] - 1e-3 * step, times[-1] + _LEAST_JITTER * step, step)
    return np.unique(np.searchsorted((times[1:] + times[:-1]) / 2, grid))
