"""Seeded simulations whose true timescales are known, seen through imperfect microstates."""

import numpy as np
from deeptime.markov.msm import MarkovStateModel
from scipy.linalg import expm


def wells(rng):
    """Two to four wells that are seen through labels which, now and then, are another well's."""
    m = int(rng.integers(2, 5))
    populations = rng.dirichlet(np.full(m, 6.0))
    flux = np.triu(10 ** rng.uniform(-0.4, 0.4, (m, m)), 1) * np.outer(populations, populations)
    rates = (flux + flux.T) / populations[:, None] / 10 ** rng.uniform(2, 3)
    blur = rng.choice([0, 10 ** rng.uniform(-3, -0.7)], p=[0.2, 0.8])
    seen = np.kron((1 - blur) * np.eye(m) + blur / m, np.full(4, 0.25))
    return rates, seen, m, blur


def diffusion(rng):
    """Diffusion over barriers on a line of 60 points, seen through 5 to 30 uneven bins."""
    m, x = int(rng.integers(2, 4)), (np.arange(60) + 0.5) / 60
    energies = rng.uniform(1.8, 3.2) * np.cos(2 * np.pi * m * x) + rng.normal(0, 0.7) * x
    rises = np.diff(energies)
    rates = np.diag(np.exp(-rises / 2), 1) + np.diag(np.exp(rises / 2), -1)
    n_bins = int(rng.integers(5, 31))
    cuts = np.sort(rng.choice(np.arange(1, 60), n_bins - 1, replace=False))
    return 4 * rates, np.eye(n_bins)[np.searchsorted(cuts, np.arange(60), "right")], m, None


def simulated(kind, seed, lengths):
    """Returns the labels, the true slow timescales and the misassigned share, if that is known.

    The run is ``10 ** uniform(*lengths)`` slowest timescales long, up to a million frames.
    """
    rng = np.random.default_rng(seed)
    rates, seen, m, blur = kind(rng)
    rates = rates - np.diag(rates.sum(axis=1))
    truth = -1 / np.sort(np.linalg.eigvals(rates).real)[::-1][1:m]
    n_frames = int(min(truth[0] * 10 ** rng.uniform(*lengths), 10**6))
    hidden = MarkovStateModel(np.maximum(expm(rates), 0)).simulate(n_frames, start=0, seed=seed)
    draws, labels = rng.random(n_frames), np.empty(n_frames, dtype=int)
    for state, row in enumerate(np.cumsum(seen, axis=1)):
        labels[hidden == state] = np.searchsorted(row / row[-1], draws[hidden == state], "right")
    return labels, truth, blur
