"""Choosing the frames that stand for each macrostate.

A pick is a position in the concatenation of all the discrete trajectories. A frame with the label
-1 is never picked.
"""

from typing import Any

import numpy as np


def most_representative(
    dtrajs: list[np.ndarray], coordinates: list[np.ndarray], centres: np.ndarray, rgc: Any, n: int
) -> list[np.ndarray]:
    """The frames nearest the centre of each macrostate's microstate of largest coefficient."""
    labels = np.concatenate(dtrajs)
    projections = np.concatenate(coordinates)
    picks = []
    for coefficients, members in zip(rgc.truncation_matrix, rgc.sets, strict=True):
        label = rgc.state_labels[members[np.argmax(coefficients[members])]]
        frames = np.flatnonzero(labels == label)
        offsets = projections[frames] - centres[label]
        picks.append(frames[np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")[:n]])
    return picks


def weighted_sample(dtrajs: list[np.ndarray], rgc: Any, n: int, seed: int) -> list[np.ndarray]:
    """Independent draws: a microstate by its equilibrium population, then any of its frames."""
    rng = np.random.default_rng(seed)
    labels = np.concatenate(dtrajs)
    by_label = np.argsort(labels, kind="stable")
    sizes = np.bincount(labels[labels >= 0])
    starts = np.count_nonzero(labels < 0) + np.cumsum(sizes) - sizes
    picks = []
    for members in rgc.sets:
        weights = rgc.micro_populations[members]
        drawn = rng.choice(rgc.state_labels[members], size=n, p=weights / weights.sum())
        picks.append(by_label[starts[drawn] + rng.integers(sizes[drawn])])
    return picks
