"""``Pipeline`` with its defaults, on generated features that make the slowest process easy to lose.

The truth is the slowest timescale of the hidden path, from its own counts.
"""

import warnings

import numpy as np
from scipy.signal import lfilter

from benchmarks.harness import table
from rgc_deeptime import InputError, Pipeline

N_SYSTEMS = 78
FIRST_SEED = 20_000


def switch(rng, n_frames, timescale):
    """A two-state Markov process with equal populations, as 0 or 1."""
    return np.cumsum(rng.random(n_frames) < (1 - np.exp(-1 / timescale)) / 2) % 2


def own_timescale(path):
    """The slowest, in frames."""
    counts = np.zeros((path.max() + 1,) * 2)
    np.add.at(counts, (path[:-1], path[1:]), 1)
    counts += counts.T
    return -1 / np.log(np.sort(np.linalg.eigvals(counts / counts.sum(axis=1)[:, None]).real)[-2])


def noisy(rng, values, sigmas):
    """A step of 1 is then ``sigmas`` standard deviations of the noise."""
    return values + rng.normal(size=np.shape(values)) / sigmas


def wild_values(rng, slow):
    column = noisy(rng, slow, rng.uniform(5, 10))
    frames = rng.choice(len(slow), rng.integers(1, 20))
    column[frames] = rng.choice([-1, 1], len(frames)) * 10 ** rng.uniform(2, 6, len(frames))
    return [column]


def heavy_tails(rng, slow):
    """As a ligand's distance: narrow while it is bound, and else wide."""
    free = 0.6 + rng.lognormal(0, rng.uniform(0.4, 0.8), len(slow))
    return [np.where(slow, free, noisy(rng, np.full(len(slow), 0.4), 40))]


def rings(rng, slow):
    radii = noisy(rng, slow, rng.uniform(8, 15)) + rng.uniform(0.5, 1)
    angles = rng.uniform(0, 2 * np.pi, len(slow))
    return [radii * np.cos(angles), radii * np.sin(angles)]


def product(rng, slow):
    signs = rng.choice([-1, 1], len(slow))
    return list(noisy(rng, [signs, signs * (2 * slow - 1)], rng.uniform(3, 10)))


def middle_well(rng, slow):
    """One state is a well in the middle, and the other is the wells on both sides of it."""
    return [noisy(rng, slow * rng.choice([-1, 1], len(slow)), rng.uniform(6, 10))]


def faint(rng, slow):
    return [noisy(rng, slow, rng.uniform(2.5, 3.5))]


def plain(rng, slow):
    return [noisy(rng, slow, rng.uniform(5, 10))]


def white_noise(rng, n_frames, count):
    return list(rng.normal(size=(count, n_frames)))


def coloured_noise(rng, n_frames, count):
    return [lfilter([1], [1, -rng.uniform(0.5, 0.9)], x) for x in white_noise(rng, n_frames, count)]


# How the slowest process shows, the other columns, and the least and most of those.
KINDS = {
    "wild values": (wild_values, white_noise, 0, 3),
    "a heavy tail": (heavy_tails, white_noise, 0, 3),
    "two rings": (rings, white_noise, 0, 0),
    "two rings, among noise": (rings, white_noise, 2, 12),
    "two rings, among coloured noise": (rings, coloured_noise, 1, 6),
    "a product of two columns": (product, white_noise, 0, 0),
    "a product, among noise": (product, white_noise, 2, 25),
    "a well between two others": (middle_well, white_noise, 0, 5),
    "a faint switch": (faint, white_noise, 0, 3),
    "a switch among coloured noise": (plain, coloured_noise, 3, 10),
    "a switch among 50 columns of noise": (plain, white_noise, 50, 50),
    "three wells, and 50 columns of noise": (None, white_noise, 50, 50),
    "a faint switch among coloured noise": (faint, coloured_noise, 1, 3),
}


def system(seed):
    """The kind, the runs of features, and the true slowest timescale."""
    rng = np.random.default_rng(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    show, noise, least, most = KINDS[kind]
    timescale = rng.uniform(200, 800)
    n_frames = int(timescale * rng.uniform(100, 200))
    slow, fast = (switch(rng, n_frames, t) for t in (timescale, timescale / rng.uniform(5, 15)))
    if show is None:  # The slow switch leads to a third well, and the fast one parts the others.
        wells = np.where(slow, 2, fast)
        corners = np.array([[0, 0], [1, 0], [rng.uniform(0, 2), 0.9]])
        columns = list(noisy(rng, corners[wells].T, rng.uniform(3, 6)))
    else:
        columns = [*show(rng, slow), noisy(rng, fast, 10)]
    columns += noise(rng, n_frames, rng.integers(least, most + 1))
    features = np.column_stack(columns)[:, rng.permutation(len(columns))]
    features *= 10 ** rng.uniform(-1, 1, len(columns))
    return kind, np.array_split(features, rng.integers(1, 5)), own_timescale(slow)


def trial(seed, **settings):
    """The kind, the slowest timescale over the true one, whether it is sound, and the scaling."""
    kind, runs, truth = system(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model = Pipeline(progress=False, **settings).fit_fetch(runs)
        except InputError:
            return kind, 0.0, False, "kinetic_map"
    ratio = model.rgc.timescales()[0] / truth
    return kind, ratio, model.verdict.level == "sound", model.settings["tica_scaling"]


def _row(name, trials):
    _, ratios, sound, scalings = map(np.array, zip(*trials, strict=True))
    wrong = (ratios < 0.5) | (ratios > 2)
    counts = np.abs(ratios - 1) <= 0.2, sound, wrong & sound, scalings != "kinetic_map"
    return [name, len(trials), *map(np.count_nonzero, counts)]


def run(n_systems=N_SYSTEMS):
    trials = [trial(seed) for seed in range(FIRST_SEED, FIRST_SEED + n_systems)]
    groups = {kind: [each for each in trials if each[0] == kind] for kind in KINDS}
    rows = [_row(kind, own) for kind, own in (groups | {"all": trials}).items() if own]
    header = ["Slowest process", "Systems", "Within 20%", "Sound", "Off by 2× and sound"]
    return table([*header, "Whitened"], rows)
