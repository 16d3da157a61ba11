"""Random landscapes in one and two dimensions, seen through noise and poor clusters."""

from typing import NamedTuple

import numpy as np
from deeptime.markov.msm import MarkovStateModel
from scipy.signal import lfilter
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist, pdist

from rgc_deeptime import MaximumLikelihoodTransitions

MOST_FRAMES = 200_000


class System(NamedTuple):
    """Labels, the hidden grid points behind them, and the truth about those."""

    dtrajs: list
    hidden: list
    timescales: np.ndarray
    """Of the process that made the data, in frames."""
    seen: np.ndarray
    """The equilibrium probability of each label."""
    short: bool

    def realised(self):
        """The timescales of the hidden path's own counts, which have no sampling error left."""
        msm = MaximumLikelihoodTransitions(1).fit_fetch(self.hidden)
        roots = np.sqrt(msm.stationary_distribution)
        values = np.linalg.eigvalsh(msm.transition_matrix * roots[:, None] / roots)
        return -1 / np.log(values[::-1][1 : len(self.timescales) + 1])


def landscape(rng):
    """Grid points, the wells' spacing, and the spectrum of diffusion between 2 to 6 wells."""
    dim, m = int(rng.integers(1, 3)), int(rng.integers(2, 7))
    side = 80 if dim == 1 else 18
    axes = np.meshgrid(*[(np.arange(side) + 0.5) / side] * dim)
    points = np.column_stack([axis.ravel() for axis in axes])
    spacing = 0.75 / m if dim == 1 else 0.62 / np.sqrt(m)
    while True:
        wells = rng.uniform(0.08, 0.92, (m, dim))
        if dim == 1:
            wells = ((np.arange(m) + 0.5 + rng.uniform(-0.15, 0.15, m)) / m)[:, None]
        if pdist(wells).min() < spacing:
            continue
        depths = rng.uniform(4.5, 7, m)
        shapes = np.exp(-((cdist(points, wells) / (0.42 * spacing)) ** 2))
        energies = -shapes @ depths + rng.normal(0, 0.25, len(points))
        links = np.isclose(cdist(points, points), 1 / side).astype(float)
        escape = (links * np.exp((energies[:, None] - energies) / 2)).sum(axis=1)
        rates, modes = np.linalg.eigh(np.diag(escape) - links)
        if rates[m - 1] < 0.2 * rates[m] and rates[m - 1] < 25 * rates[1]:
            return points, spacing, m, rates, modes


def simulated(seed, short, noisy=True, more=1):
    """Long runs, or many that are far shorter than the slowest timescale and start anywhere.

    They last 200 to 600 slowest timescales in all, or ``more`` times that.
    """
    rng = np.random.default_rng([seed, short])
    points, spacing, m, rates, modes = landscape(rng)
    slowest = max(10 ** rng.uniform(2, 2.9), 20 * rates[m - 1] / rates[1])
    rates = rates / (rates[1] * slowest)
    roots = np.abs(modes[:, 0])
    matrix = np.maximum((modes * np.exp(-rates)) @ modes.T * roots / roots[:, None], 0)
    chain = MarkovStateModel(matrix / matrix.sum(axis=1, keepdims=True))
    n_frames = more * int(min(slowest * rng.uniform(200, 600), MOST_FRAMES))
    length = max(int(slowest / rng.uniform(2, 6)), 60) if short else n_frames // 2
    starts = rng.choice(len(points), n_frames // length, p=None if short else roots**2)
    hidden = [chain.simulate(length, int(s), seed=int(rng.integers(2**31))) for s in starts]
    if not noisy:
        return System(hidden, hidden, 1 / rates[1:m], roots**2, short)
    # The noise is white, or lasts a few frames as a fast motion would.
    spread, memory = spacing * rng.uniform(0.1, 0.35), rng.choice([0, 0, rng.uniform(0.3, 0.7)])
    noise = rng.normal(0, spread, (len(hidden), length, points.shape[1]))
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=1)
    observed = points[np.array(hidden)] + noise
    pool = observed.reshape(-1, points.shape[1])
    centres = cKDTree(pool[rng.choice(len(pool), int(rng.integers(5 * m, 60)), replace=False)])
    draws = points[rng.choice(len(points), 100_000, p=roots**2)]
    seen = np.bincount(centres.query(rng.normal(draws, spread))[1], minlength=centres.n) / 100_000
    return System(list(centres.query(observed)[1]), hidden, 1 / rates[1:m], seen, short)
