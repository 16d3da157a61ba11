"""How often the 95% intervals hold the truth, on chains simulated from a known model."""

import warnings

import numpy as np
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import BayesianMSM, MarkovStateModel

from benchmarks.harness import table
from rgc_deeptime import RGC, Analysis

REPEATS, SAMPLES, FRAMES = 200, 100, 20_000
WELL = np.repeat([0, 1, 2], [5, 4, 3])


def known_model():
    """Three wells in a row, each of states that mix within a few frames."""
    noise = np.random.default_rng(0).uniform(0.5, 1.5, (len(WELL),) * 2)
    flux = (noise + noise.T) * np.array([1, 0.012, 0])[np.abs(WELL[:, None] - WELL)]
    flux += np.diag(flux.sum(axis=1))
    return MarkovStateModel(flux / flux.sum(axis=1, keepdims=True))


def ours(walk, lag, seed):
    return Analysis(lag, n_macrostates=3, n_samples=SAMPLES, seed=seed).fit_fetch(walk).rgc


def deeptimes(walk, lag, seed):
    counts = TransitionCountEstimator(lag, "effective").fit_fetch(walk)
    return RGC(3).fit_fetch(BayesianMSM(SAMPLES).fit_fetch(counts))


def trial(truth, fit, n_frames, lag, seed):
    model = fit(truth.simulate(n_frames, start=0, seed=seed), lag, seed)
    populations = np.bincount(model.transform(np.arange(len(WELL))), truth.stationary_distribution)
    exact = np.append(populations, truth.timescales(1))
    lower, upper = np.hstack(
        [model.confidence_interval(name) for name in ("populations", "timescales")]
    )[:, :4]
    return (lower <= exact) & (exact <= upper), upper - lower, model.diagnostics.sampler


def run():
    truth, rows = known_model(), []
    cases = [
        (ours, FRAMES, 1),
        (ours, FRAMES, 10),
        (ours, 100 * FRAMES, 1),
        (ours, 100 * FRAMES, 10),
        (deeptimes, FRAMES, 10),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for fit, n_frames, lag in cases:
            repeats = REPEATS if n_frames == FRAMES else 10
            covered, widths, samplers = zip(
                *(trial(truth, fit, n_frames, lag, s) for s in range(repeats)), strict=True
            )
            covered, widths = np.mean(covered, axis=0), np.mean(widths, axis=0)
            shares = (
                [f"{covered[:3].mean():.1%}", f"{covered[3]:.1%}"]
                if repeats == REPEATS
                else ["-", "-"]
            )
            origin = (
                ", ".join(sorted(set(samplers)))
                if fit is ours
                else "deeptime's `BayesianMSM` on its effective counts"
            )
            rows.append(
                [
                    origin,
                    f"{n_frames:,}",
                    lag,
                    repeats,
                    *shares,
                    f"{widths[:3].mean():.4f}",
                    f"{widths[3]:.1f}",
                ]
            )
    header = [
        "Samples",
        "Frames",
        "Lag",
        "Repeats",
        "Populations covered",
        "t₂ covered",
        "Width, populations",
        "Width, t₂",
    ]
    return table(header, rows)
