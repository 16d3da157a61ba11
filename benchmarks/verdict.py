"""How often the verdict is right, on simulations whose true states and timescales are known.

Each kind returns the runs, the true slow timescales, the lag, and whether the data are ample.
A label of ``HIDDEN`` or more marks a lasting state that a right model must have.
"""

import warnings
from collections import Counter

import numpy as np

from benchmarks import hidden
from benchmarks.harness import table
from rgc_deeptime import Analysis, InputError

HIDDEN = 100_000
GROUPS = (
    "a timescale is off by a factor of two or more",
    "a lasting state is missing",
    "well sampled and well resolved",
    "other",
)
LEVELS = ("sound", "doubtful", "unsound")


def chain(rng, lengths):
    kind = (hidden.wells, hidden.diffusion)[rng.integers(2)]
    return hidden.simulated(kind, int(rng.integers(2**31)), lengths)[:2]


def any_run(rng):
    """One run of 2 to 300 slowest timescales, at a lag from far too short to too long."""
    labels, truth = chain(rng, (0.3, 2.5))
    lag = max(int(truth[-1] * 10 ** rng.uniform(-3, 0.3)), 1)
    lag = "auto" if rng.random() < 0.4 else lag
    ample = len(labels) >= 100 * truth[0] and (lag == "auto" or lag <= truth[-1] / 4)
    return [labels], truth, lag, ample


def ample_runs(rng):
    """One to 40 runs that last 100 to 300 slowest timescales in all, at a lag that suits them."""
    labels, truth = chain(rng, (2, 2.5))
    lag = max(int(truth[-1] * 10 ** rng.uniform(-1.3, -0.6)), 1)
    runs = np.array_split(labels, int(10 ** rng.uniform(0, 1.6)))
    return runs, truth, "auto" if rng.random() < 0.5 else lag, len(labels) >= 100 * truth[0]


def stay(rng, truth):
    """One to ten slowest timescales in a state of its own."""
    return HIDDEN + rng.integers(0, 3, int(truth[0] * 10 ** rng.uniform(0, 1)))


def only_left(rng):
    runs, truth, *rest = ample_runs(rng)
    for index in rng.choice(len(runs), rng.integers(1, len(runs) + 1), replace=False):
        runs[index] = np.append(stay(rng, truth), runs[index])
    return runs, truth, *rest


def only_entered(rng):
    runs, truth, *rest = ample_runs(rng)
    for index in rng.choice(len(runs), max(len(runs) // 10, 1), replace=False):
        runs[index] = np.append(runs[index], stay(rng, truth))
    return runs, truth, *rest


def replica_apart(rng):
    runs, truth, *rest = ample_runs(rng)
    return [*runs, stay(rng, truth)], truth, *rest


def stray_ends(rng):
    """Each run ends on up to five frames of microstates that no run comes back from."""
    runs, *rest = ample_runs(rng)
    ends = [np.full(rng.integers(0, 6), 1000 + index) for index in range(len(runs))]
    return [np.append(run, end) for run, end in zip(runs, ends, strict=True)], *rest


def many_microstates(rng):
    """Each basin of a switch is split at random, leaving 1 to 300 frames for each label."""
    timescale = 10 ** rng.uniform(1.3, 2.3)
    n_frames = int(timescale * rng.uniform(150, 400))
    basins = np.cumsum(rng.random(n_frames) < -np.expm1(-1 / timescale) / 2) % 2
    size = int(n_frames / 2 / 10 ** rng.uniform(0, 2.5))
    labels = size * basins + rng.integers(0, size, n_frames)
    return [labels], np.array([timescale]), ["auto", 1, 5][rng.integers(3)], n_frames > 200 * size


KINDS = (
    *[any_run] * 4,
    *[ample_runs] * 2,
    *(only_left, only_entered, replica_apart, stray_ends, many_microstates),
)


def trial(seed):
    """The group that the model belongs to, and its verdict. None if it is refused."""
    rng = np.random.default_rng([seed, 1])
    runs, truth, lag, ample = KINDS[seed % len(KINDS)](rng)
    m = len(truth) + 1 if rng.random() < 0.5 else None
    try:
        result = Analysis(lag, n_macrostates=m).fit_fetch(runs)
    except InputError:
        return None
    found = result.rgc.timescales()[: len(truth)]
    miss = np.abs(np.log(np.maximum(found, 1e-9) / truth[: len(found)])).max()
    if max(map(np.max, runs)) >= HIDDEN:
        group = GROUPS[1]
    elif miss >= np.log(2):
        group = GROUPS[0]
    else:
        group = GROUPS[2 if ample and miss <= np.log(1.2) else 3]
    return group, result.verdict


def run(n_models=1100, first=0):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = list(filter(None, map(trial, range(first, first + n_models))))
    tally, rows = Counter((group, verdict.level) for group, verdict in results), []
    for group in GROUPS:
        total = sum(tally[group, level] for level in LEVELS)
        rows.append([group, total, *(f"{tally[group, level] / total:.1%}" for level in LEVELS)])
    return table(["Models in which", "Number", *LEVELS], rows)
