"""Whether the slow modes describe the process, or only the frames that they were made from.

With many microstates for the data, a mode can bend around each single crossing, which makes the
process look slower than it is. Frames that the mode has not seen then show it as faster.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..core import Array, Matrix
from ..core.counting import JoinedRuns
from ..markov.reduced import Record

# With this many folds, a mode that is made without one has nearly all the data.
_FOLDS = 10
# Each fold is spread over the data, so that no basin falls into one fold alone.
_BLOCKS_PER_FOLD = 4
# A mode with less correlation at the lag has no timescale to speak of.
_LEAST_CORRELATION = 0.2


class HeldOut(NamedTuple):
    """The result of :func:`held_out`."""

    ratios: Array
    """Each process's timescale on the frames that made its mode, over that on held-out frames."""
    unseen: float
    """The share of the held-out transitions with a microstate that occurs nowhere else."""


def held_out(record: Record, runs: JoinedRuns) -> HeldOut:
    """Cross-validate the modes on runs of the model's matrix indices.

    A mode's value in a microstate is the mean of its values one lag away. Taking that mean without
    one fold gives the mode as the other folds would have it, with no new eigenproblem.
    """
    kinetics = record.kinetics
    weights = kinetics.modes() * np.sqrt(kinetics.populations)[:, None]
    modes = (record.truncation_matrix / np.sqrt(record.micro_populations)).T @ weights
    modes = modes.real + modes.imag
    folds = _symmetric_counts(runs, kinetics.lagtime)
    total: Matrix = sum(folds[1:], folds[0])
    degrees, sums = total.sum(axis=1), total @ modes
    made_from_all = sums / np.maximum(degrees, 1)[:, None]
    moments, n_seen = np.zeros((2, 3, modes.shape[1])), 0.0
    for fold in folds:
        others = degrees - fold.sum(axis=1)
        made_without = (sums - fold @ modes) / np.maximum(others, 1)[:, None]
        mask = sparse.diags_array((others > 0).astype(float))
        seen = mask @ fold @ mask
        visits = seen.sum(axis=1)
        for side, mode in enumerate((made_from_all, made_without)):
            moments[side] += [visits @ mode, visits @ mode**2, np.sum(mode * (seen @ mode), axis=0)]
        n_seen += visits.sum()
    mean, square, product = np.moveaxis(moments / max(n_seen, 1), 1, 0)
    correlations = (product - mean**2) / np.maximum(square - mean**2, np.finfo(float).tiny)
    own, other = -np.log(np.clip(correlations, 1e-3, 1 - 1e-12))
    ratios = np.where(correlations[0] > _LEAST_CORRELATION, other / own, 1.0)
    return HeldOut(ratios, float(1 - n_seen / max(degrees.sum(), 1)))


def _symmetric_counts(runs: JoinedRuns, lag: int) -> list[Matrix]:
    edges = np.linspace(0, len(runs.states), _FOLDS * _BLOCKS_PER_FOLD + 1).astype(int)
    folds = []
    for fold in range(_FOLDS):
        blocks = range(fold, len(edges) - 1, _FOLDS)
        windows = [runs.windows((0, lag), edges[block], edges[block + 1]) for block in blocks]
        counts = runs.tally(*map(np.concatenate, zip(*windows, strict=True)))
        folds.append(counts + counts.T)
    return folds
