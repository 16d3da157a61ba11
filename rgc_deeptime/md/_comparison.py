"""Comparing ways to describe the frames, by their held-out VAMP-2 scores on one sample."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ..validation import deal_folds, held_out_scores

Candidate = TypeVar("Candidate")

RANK = 5
"""The processes that are scored. More would add more noise than evidence."""
FOLDS = 5
"""Few enough that each fold holds some crossings of a slow process."""

# At a short lag, many fast processes outweigh one slow one. Longer lags let it stand out.
_LAG_FACTORS = (1, 4, 16, 64)
# A longer lag is used only if the data last this many times as long; else its scores are noise.
_LAGS_IN_DATA = 200
# With fewer pairs of frames, chance alone gives a fold a score of 1.25 or more.
_FEWEST_PAIRS = 500
# A clear gain is this many standard errors, which chance gives on five folds once in 50 times, ...
_CLEAR_ERRORS = 3.0
# ... and this share of what the score has above 1, so that finer detail alone does not count, ...
_CLEAR_SHARE = 0.05
# ... and this over the root of the number of pairs: the folds may agree closely by chance.
_CLEAR_NOISE = 3.5


class Pairs(NamedTuple):
    """Pairs of frames at one lag, as places in the sample, and the fold of each."""

    starts: np.ndarray
    ends: np.ndarray
    fold_of: np.ndarray


@dataclass(frozen=True)
class Sample:
    """Rising ``frames``, numbered through all runs, and their ``pairs`` at each lag."""

    frames: np.ndarray
    pairs: dict[int, Pairs]

    def scores(self, values: np.ndarray) -> np.ndarray:
        """Of shape (lags, folds), for the labels or the features of the sample's frames."""
        return np.array([held_out_scores(values, *pairs, RANK) for pairs in self.pairs.values()])

    def clearly_better(
        self, held: np.ndarray, rivals: Mapping[Candidate, np.ndarray]
    ) -> tuple[Candidate, int] | None:
        """The best rival that clearly beats the scores ``held``, and the deciding lag's index.

        The slowest processes count most. So the longest lag with a clear gain decides, and a rival
        that clearly loses at a longer lag is out. Of rivals that are about as good, the first wins.
        """
        for index in reversed(range(len(held))):
            winners = [name for name in rivals if self._beats(rivals[name], held, index)]
            if winners:
                best = winners[0]
                for name in winners[1:]:
                    if self._beats(rivals[name], rivals[best], index):
                        best = name
                return best, index
            rivals = {n: own for n, own in rivals.items() if not self._beats(held, own, index)}
        return None

    def _beats(self, scores: np.ndarray, others: np.ndarray, index: int) -> bool:
        gains = scores[index] - others[index]
        least = max(
            _CLEAR_ERRORS * gains.std(ddof=1) / math.sqrt(len(gains)),
            _CLEAR_SHARE * (others[index].mean() - 1),
            _CLEAR_NOISE / math.sqrt(len(list(self.pairs.values())[index].starts)),
        )
        return bool(gains.mean() > least)


def draw_sample(lengths: list[int], lag: int, n_pairs: int, seed: int) -> Sample | None:
    """Up to ``n_pairs`` at each lag, evenly spread over the runs. None if there are too few."""
    ends = np.cumsum(lengths)
    total = int(ends[-1])
    lags = [lag] + [
        longer
        for longer in (factor * lag for factor in _LAG_FACTORS[1:])
        if _LAGS_IN_DATA * longer <= total and 2 * np.minimum(lengths, longer).sum() <= total
    ]
    spacing = math.ceil(total / n_pairs)
    # A spacing that divides the lags makes one pair's end another's start, which saves frames.
    spacing = max(range(spacing, 2 * spacing), key=lambda step: sum(n % step == 0 for n in lags))
    grid = np.arange(0, total, spacing)
    room = ends[np.searchsorted(ends, grid, side="right")] - grid
    starts = {each: grid[room > each] for each in lags}
    frames = np.unique(np.concatenate([np.r_[own, own + each] for each, own in starts.items()]))
    pairs = {
        each: Pairs(
            np.searchsorted(frames, own),
            np.searchsorted(frames, own + each),
            deal_folds(np.zeros(len(own), dtype=int), FOLDS, seed),  # Blocks, whatever the runs.
        )
        for each, own in starts.items()
        if len(own) >= _FEWEST_PAIRS
    }
    return Sample(frames, pairs) if pairs else None
