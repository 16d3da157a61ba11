"""Hidden processes seen through imperfect labels, and what their hidden paths really do."""

import numpy as np
from scipy.linalg import expm


def switch(timescale, n_frames, rng):
    """A two-state Markov process with equal populations."""
    return np.cumsum(rng.random(n_frames) < -np.expm1(-1 / timescale) / 2) % 2


def realised(paths):
    """The timescales of hidden paths from their own counts, which have no sampling error left."""
    paths = [paths] if np.ndim(paths[0]) == 0 else paths
    n = max(map(max, paths)) + 1
    counts = sum(np.bincount(p[:-1] * n + p[1:], minlength=n * n) for p in paths).reshape(n, n)
    values = np.sort(np.linalg.eigvals(counts / counts.sum(axis=1, keepdims=True)).real)
    return -1 / np.log(values[-2::-1])


def binned(values, n_bins=40):
    return np.digitize(values, np.linspace(*np.quantile(values, [0.002, 0.998]), n_bins - 1))


def noisy_switch(timescale, separation, n_frames, seed):
    """The hidden path, and the bins of its two values, which lie this many deviations apart."""
    rng = np.random.default_rng(seed)
    hidden = switch(timescale, n_frames, rng)
    return hidden, binned(separation * hidden + rng.normal(size=n_frames))


def generator(populations, flux):
    """The rate matrix with this symmetric flux off the diagonal."""
    rates = np.array(flux, dtype=float) / np.array(populations)[:, None]
    return rates - np.diag(rates.sum(axis=1))


def paths_of(rates, starts, length, rng):
    """One run from each start, as the rows of an array."""
    cumulative = np.cumsum(expm(rates), axis=1)[:, :-1]
    paths = np.empty((length, len(starts)), dtype=int)
    paths[0] = starts
    for frame in range(1, length):
        paths[frame] = (rng.random((len(starts), 1)) > cumulative[paths[frame - 1]]).sum(axis=1)
    return paths.T


def blurred(hidden, blur, rng, per_state=3):
    """A few labels for each hidden state, and a share of frames that get any state's."""
    m = hidden.max() + 1
    seen = np.where(rng.random(hidden.shape) < blur, rng.integers(0, m, hidden.shape), hidden)
    return per_state * seen + rng.integers(0, per_state, hidden.shape)


def codes(result):
    return [found.code for found in result.findings]


def message(result, code):
    (text,) = (found.message for found in result.findings if found.code == code)
    return text


def check(result, word):
    (found,) = (each for each in result.verdict.checks if word in each.name)
    return found
