"""Rounds of adaptive sampling on models with known timescales: the frames that an error takes.

All strategies start from the same runs, and each round adds half as many frames again. A model's
error is the larger relative error of its two slow timescales.
"""

import warnings

import numpy as np
from scipy.linalg import expm

from benchmarks.harness import table
from rgc_deeptime import Analysis, InputError

FIRST_RUNS, FIRST_LENGTH, NEW_LENGTH = 12, 400, 100
GROWTH = 1.5
GOAL = 0.12
MOST_FRAMES = 500_000


def diffusion():
    """Diffusion on a line of 30 points, through three wells that hold 82%, 15% and 3%."""
    x = (np.arange(30) + 0.5) / 30
    rises = np.diff(2.2 * np.cos(6 * np.pi * x) + 5 * x)
    return np.diag(np.exp(-rises / 2), 1) + np.diag(np.exp(rises / 2), -1)


def jumps():
    """Three basins of five states, which hold 85%, 12% and 3%. No state lies on a barrier."""
    basins, populations = np.arange(15) // 5, np.array([0.85, 0.12, 0.03])
    flux = np.array([[0, 4e-4, 0], [4e-4, 0, 2e-4], [0, 2e-4, 0]])
    return (flux / populations[:, None] + np.eye(3))[np.ix_(basins, basins)] / 5


def simulate(matrix, starts, length, rng):
    """One run from each start, which is its frame 0, with ``length`` new frames."""
    thresholds, states = np.cumsum(matrix, axis=1)[:, :-1], [np.asarray(starts)]
    for draws in rng.random((length, len(starts), 1)):
        states.append(np.sum(draws > thresholds[states[-1]], axis=1))
    return list(np.transpose(states))


def extending(matrix, runs, result, frames, rng):
    more = simulate(matrix, [run[-1] for run in runs], frames // len(runs), rng)
    return [np.append(run, new[1:]) for run, new in zip(runs, more, strict=True)]


def least_counts(matrix, runs, result, frames, rng):
    """Each start is a microstate, drawn with a chance inverse to its frames so far."""
    labels, sizes = np.unique(np.concatenate(runs), return_counts=True)
    starts = rng.choice(labels, frames // NEW_LENGTH, p=(1 / sizes) / np.sum(1 / sizes))
    return runs + simulate(matrix, starts, NEW_LENGTH, rng)


def restart_frames(matrix, runs, result, frames, rng):
    if result is None:
        return extending(matrix, runs, result, frames, rng)
    starts = [runs[run][frame] for run, frame in result.restart_frames(frames // NEW_LENGTH)]
    return runs + simulate(matrix, starts, NEW_LENGTH, rng)


def analysed(runs):
    try:
        return Analysis(1, n_macrostates=3).fit_fetch(runs)
    except InputError:
        return None


def frames_needed(rates, strategy, seeds):
    """Where the median error over the seeds falls to the goal, interpolated between rounds."""
    rates = rates - np.diag(rates.sum(axis=1))
    matrix, truth = expm(rates), -1 / np.sort(np.linalg.eigvals(rates).real)[::-1][1:3]
    rngs = [np.random.default_rng(seed) for seed in seeds]
    starts = np.linspace(0, len(matrix) - 1, FIRST_RUNS).astype(int)
    studies = [simulate(matrix, starts, FIRST_LENGTH, rng) for rng in rngs]
    frames, errors = [], []
    while True:
        results = list(map(analysed, studies))
        found = [np.inf * truth if each is None else each.rgc.timescales() for each in results]
        errors.append(np.median(np.abs(np.log(found / truth)).max(axis=1)))
        frames.append(sum(len(run) - 1 for run in studies[0]))
        if errors[-1] <= GOAL:
            return np.exp(np.interp(-np.log(GOAL), -np.log(errors[-2:]), np.log(frames[-2:])))
        if frames[-1] > MOST_FRAMES:
            return np.inf
        studies = [
            strategy(matrix, runs, result, int((GROWTH - 1) * frames[-1]), rng)
            for runs, result, rng in zip(studies, results, rngs, strict=True)
        ]


def run(n_seeds=40, first=100):
    rows, seeds = [], range(first, first + n_seeds)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for model in (diffusion, jumps):
            needed = [
                frames_needed(model(), strategy, seeds)
                for strategy in (extending, least_counts, restart_frames)
            ]
            cells = [f"{round(each, -2):,.0f} ({each / needed[0]:.0%})" for each in needed]
            rows.append([model.__name__, *cells])
    header = [f"Frames to an error of {GOAL:.0%}", "Extending", "Least counts", "`restart_frames`"]
    return table(header, rows)
