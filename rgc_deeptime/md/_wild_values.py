"""Isolated frames far outside a feature's range: finding them, and putting neighbours in place.

One such value can hold most of a feature's variance, which hides the feature from TICA. A value is
wild if a wide gap parts it from the rest, the feature's own tail does not explain that gap, and the
excursion does not last. Frames are numbered through all runs here, as in :class:`Passes`.
"""

import numpy as np

from .._findings import Finding, finding
from .._wording import listed
from .features import Legend
from .running import Moments, Passes, Values

# Values within this many standard deviations steer nothing, so such features get no closer look.
_SUSPECT_DEVIATIONS = 6
# A wild value lies at least this many times as far from the middle as the farthest sound one.
_GAP = 4.0
# A gap must be this many times what the tail makes usual. A power law then gives one by chance in
# under 1% of features, most of which is owed to the error in its estimated heaviness.
_SURPRISE = 10.0
# The fewest and the most values within a gap from which the heaviness of the tail is estimated.
_TAIL_LENGTH, _LONGEST_TAIL = 30, 100
# A far excursion of more frames than this is taken for a state.
_LONGEST_EXCURSION = 5
# More frames than this share are not "a few", however far they lie.
_LARGEST_SHARE = 0.01
# Bounds the memory for the tails, where many features are suspect.
_MOST_TAIL_VALUES = 2_000_000
# Beside a state that is this much farther out than all other frames, k-means cannot part those.
_OVERWHELMING_GAP = 100.0
# The wild frames that a finding lists one by one.
_MOST_NAMED = 5
# Stands for no limit, since saved arrays are finite.
_UNLIMITED = np.finfo(float).max


def find_wild_values(
    passes: Passes,
    moments: Moments,
    ranges: np.ndarray,
    watched: np.ndarray,
    legend: Legend,
    findings: list[Finding],
) -> tuple[Values, np.ndarray]:
    """The wild values, and the limits (2, n_features) beyond which a value is far out.

    ``ranges`` holds each feature's lowest and highest value. Only those that are ``watched`` can
    be wild. The features are read again only if one of them is suspect.
    """
    with np.errstate(over="ignore", invalid="ignore"):  # A wild value's square may overflow.
        mean, spread = moments.mean_and_spread()
        calm = np.isfinite(spread) & (np.abs(ranges - mean) <= _SUSPECT_DEVIATIONS * spread)
        middle = ranges.mean(axis=0)
        limits = middle + _GAP * (ranges - middle)
    watched = watched & (ranges[0] < ranges[1])
    suspects = np.flatnonzero(watched & ~calm.all(axis=0))
    n_frames = passes.starts[-1]
    wild = []
    if len(suspects) and n_frames >= 4 * _TAIL_LENGTH:
        most = max(min(int(_LARGEST_SHARE * n_frames), _MOST_TAIL_VALUES // len(suspects)), 1)
        tails = passes.tails(suspects, most + _LONGEST_EXCURSION + _TAIL_LENGTH)
        for place, feature in enumerate(suspects):
            values, frames = (part[:, :, place] for part in tails)
            middle = values[:, -1].mean()
            for side, sign in enumerate((-1, 1)):
                distances = np.abs(values[side] - middle)
                n_wild, reach, n_lasting = _judge_tail(distances, frames[side])
                limits[side, feature] = middle + sign * reach
                found = frames[side, :n_wild], np.full(n_wild, feature), values[side, :n_wild]
                wild.append(Values(*found))
                if n_lasting:
                    name = legend.feature_names()[feature]
                    findings.append(_overwhelmed(passes, name, frames[side, n_wild:n_lasting]))
    limits = np.where(watched, limits, [[-np.inf], [np.inf]])
    return Values.joined(wild), limits.clip(-_UNLIMITED, _UNLIMITED)


def _judge_tail(distances: np.ndarray, frames: np.ndarray) -> tuple[int, float, int]:
    """From the falling distances of a feature's outermost values from its middle.

    Returns how many are wild, the distance beyond which that is so, and how many lie beyond an
    overwhelming gap though they last.
    """
    distances = distances[distances > 0]
    if len(distances) <= _TAIL_LENGTH:  # It marks rare events, and has no range to be outside of.
        return 0, np.inf, 0
    gaps = -np.diff(np.log(distances))
    # In a tail that follows a power law these are exponential, with a mean that is its heaviness
    # (B. M. Hill, Ann. Statist. 3, 1163, 1975). The median passes over a rare state's own gap.
    scaled = gaps * np.arange(1, len(distances))

    def widest_gap(count: int) -> float:
        heaviness = np.median(scaled[count : count + _LONGEST_TAIL]) / np.log(2)
        return max(np.log(_GAP), _SURPRISE * heaviness / count)

    n_wild = n_lasting = 0
    for count in (1 + np.flatnonzero(gaps[: 1 - _TAIL_LENGTH] > np.log(_GAP))).tolist():
        if gaps[count - 1] <= widest_gap(count):
            continue
        if isolated(np.sort(frames[:count])).all():
            n_wild = count
        elif gaps[count - 1] > np.log(_OVERWHELMING_GAP):
            n_lasting = count
    with np.errstate(over="ignore"):
        return n_wild, distances[n_wild] * np.exp(widest_gap(max(n_wild, 1))), n_lasting


def isolated(frames: np.ndarray) -> np.ndarray:
    """Which of these rising frames belong to an excursion that does not last."""
    excursions = np.cumsum(np.diff(frames, prepend=-2) > 1)
    return np.bincount(excursions)[excursions] <= _LONGEST_EXCURSION


def neighbours(frames: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each of the rising wild frames the last sound one, or at a run's start the next."""
    opens = np.diff(frames, prepend=-2) > 1
    excursions = np.cumsum(opens) - 1
    before = frames[opens][excursions] - 1
    after = before + 1 + np.bincount(excursions)[excursions]
    run_starts = starts[np.searchsorted(starts, frames, side="right") - 1]
    return np.where((before >= run_starts) | (after == starts[-1]), before, after)


def wild_finding(passes: Passes, wild: Values, legend: Legend) -> Finding:
    """Names the first few by file, frame and feature."""
    names = legend.feature_names()
    first = [
        f"{value:.6g} for {names[feature]} in {passes.describe(frame)}"
        for frame, feature, value in zip(*(part[:_MOST_NAMED] for part in wild), strict=True)
    ]
    named = listed(first, len(wild.frames), _MOST_NAMED)
    return finding(
        "wild-values",
        f"Isolated values lie far outside the range of their feature: {named}. Frames "
        "count from 0, and are the rows of a table or an array. Each of these frames is treated "
        "as a copy of its neighbour. Check what wrote them.",
    )


def _overwhelmed(passes: Passes, name: str, frames: np.ndarray) -> Finding:
    return finding(
        "features-lost",
        f"In {len(frames):,} frames, from {passes.describe(frames.min())} on, {name} lies over "
        f"{_OVERWHELMING_GAP:.0f} times as far out as in any other. That lasts, so it is kept as "
        "a state, but it hides all else that this feature does. Remove those frames if they are "
        "damaged, or else use the feature's logarithm.",
    )
