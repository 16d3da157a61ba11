"""What the frames themselves say about whether one segment goes on from another."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ._recording import Segment

# The frames on each side of a seam that show how frames usually differ.
_CONTEXT = 64
# A repeat proves a join if chance would give it less often than this.
_RARE = 1e-3
# Shares of the coordinates that agree. A copy may have a few atoms wrapped into another image,
# and another frame that comes even half as near shows that agreement is cheap.
_COPY, _NEAR = 0.8, 0.5
# A step across a seam is ordinary up to a factor times this quantile of the other steps.
_ORDINARY_QUANTILE = 0.9
# The factors for its whole size, and for its largest lasting change. With normal noise each
# rejects about one true seam in a hundred.
_SIZE_FACTOR, _LASTING_FACTOR = 1.5, 2.0
# A lasting change is that of the medians over so many frames before a step and after it.
_LASTING_FRAMES = 5
# In mean steps. One wrapped atom among the marks must not outweigh all the others.
_LARGEST_CHANGE = 8
# Fewer steps cannot show what an ordinary one is.
_FEWEST_STEPS = 5


def same_frames(first: np.ndarray, second: np.ndarray, precision: float) -> np.ndarray:
    """Whether the marks, along the last axis, are those of one frame."""
    return _shares(first, second, precision) >= (_COPY if precision else 1)


def repeats(before: Segment, n_kept: int, after: Segment, n_tried: int) -> bool:
    """Whether ``after`` begins with frame ``n_kept`` of ``before``, and not by chance.

    ``n_tried`` is the number of places at which such a match would have counted.
    """
    precision = after.first.precision
    if not same_frames(before.marks(n_kept, n_kept + 1), after.marks(0, 1), precision)[0]:
        return False
    later = after.marks(0, _CONTEXT)
    sample = np.concatenate([before.marks(n_kept - _CONTEXT, n_kept), later])
    earlier = before.marks(n_kept, n_kept + len(later))
    # Frames of a stiff molecule all agree to the precision, but only a copy agrees exactly.
    for tolerance in {0.0, precision}:
        copied = _shares(earlier, later[: len(earlier)], tolerance) >= (_COPY if precision else 1)
        copies = later[: np.cumprod(copied).sum()]
        near = _NEAR if precision else 1
        # Staying in a state is no news, so only a frame that differs from the last counts again.
        n_distinct = len(copies) - np.sum(_shares(copies[1:], copies[:-1], tolerance) >= near)
        if n_tried * _chance_of_agreeing(sample, tolerance, near) ** n_distinct < _RARE:
            return True
    return False


def goes_on(before: Segment, n_kept: int, after: Segment) -> bool:
    """Whether the step from the last frame that is kept to ``after`` is an ordinary one.

    Its size shows another run whose marks all differ. Its largest lasting change shows another
    basin that only one mark, among many of noise, can tell.
    """
    if after.first.categorical:  # It is the last label again, or the one that it replaces.
        return bool(after.marks(0, 1)[0] in before.marks(n_kept - 1, n_kept + 1))
    earlier = before.marks(n_kept - _CONTEXT, n_kept).astype(float)
    marks, seam = np.concatenate([earlier, after.marks(0, _CONTEXT)]), len(earlier) - 1
    changes = np.abs(np.diff(marks, axis=0))
    if len(changes) <= _FEWEST_STEPS:
        return False
    usual = np.delete(changes, seam, axis=0).mean(axis=0) + np.finfo(np.float32).tiny
    sizes = np.linalg.norm(np.minimum(changes / usual, _LARGEST_CHANGE), axis=1)
    n = _LASTING_FRAMES
    padded = np.pad(marks, ((n - 1, n - 1), (0, 0)), mode="edge")
    medians = np.median(sliding_window_view(padded, n, axis=0), axis=-1)
    shifts = np.abs(medians[n:] - medians[:-n])
    far = np.abs(np.arange(len(shifts)) - seam) > n // 2  # Nearer medians show the seam too.
    lasting = (shifts / np.maximum(shifts[far].mean(axis=0), usual / 2)).max(axis=1)
    return bool(
        sizes[seam] <= _SIZE_FACTOR * np.quantile(np.delete(sizes, seam), _ORDINARY_QUANTILE)
        and lasting[seam] <= _LASTING_FACTOR * np.quantile(lasting[far], _ORDINARY_QUANTILE)
    )


def takes_few_values(segment: Segment) -> bool:
    """Whether frames recur, so that an ordinary step across a seam would say next to nothing."""
    marks = segment.marks(0, _CONTEXT)
    return len(np.unique(marks, axis=0)) < len(marks)


def _shares(first: np.ndarray, second: np.ndarray, tolerance: float) -> np.ndarray:
    return np.mean(np.abs(first - second) <= tolerance, axis=-1)


def _chance_of_agreeing(sample: np.ndarray, tolerance: float, near: float) -> float:
    """That two frames agree: as often as in the sample or, if never, as their marks suggest."""
    first, second = np.triu_indices(len(sample), 1)
    agree = np.abs(sample[first] - sample[second]) <= tolerance
    if n_near := np.count_nonzero(agree.mean(axis=1) >= near):
        return n_near / len(agree)
    return float(np.prod((agree.sum(axis=0) + 1) / (len(agree) + 1)))
