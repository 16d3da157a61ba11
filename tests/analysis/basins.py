"""Runs of systems whose populations and timescales are known."""

import numpy as np


def basins(populations, n_frames, seed, timescale=25, start=None):
    """The basin is drawn anew from the populations at the rate 1 / timescale, so every process has
    that timescale."""
    rng = np.random.default_rng(seed)
    drawn = rng.choice(len(populations), n_frames + 1, p=populations)
    if start is not None:
        drawn[0] = start
    return drawn[np.cumsum(rng.random(n_frames) < -np.expm1(-1 / timescale))]


def labels(basins, seed=0, blur=0.0):
    """Three microstates in each basin. A share ``blur`` of the frames is seen in any basin."""
    rng = np.random.default_rng([seed, 1])
    wrong = rng.integers(basins.max() + 1, size=len(basins))
    return 3 * np.where(rng.random(len(basins)) < blur, wrong, basins) + rng.integers(
        3, size=len(basins)
    )


def runs(*populations, n_frames=30_000, seed=0, **options):
    """One run of labels for each list of populations."""
    return [
        labels(basins(each, n_frames, [seed, index], **options), 1000 * seed + index)
        for index, each in enumerate(populations)
    ]


def codes(result):
    return [found.code for found in result.findings]


def basin_of(model):
    """The basin that each macrostate is."""
    return [int(members[0]) // 3 for members in model.label_sets]
