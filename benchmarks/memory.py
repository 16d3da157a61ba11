"""The memory correction on landscapes with known timescales, beside deeptime's remedies."""

import logging
import time
import warnings
from contextlib import suppress

import numpy as np
from deeptime.markov.hmm import MaximumLikelihoodHMM, init
from deeptime.markov.msm import OOMReweightedMSM

from benchmarks import landscapes
from benchmarks.harness import table, times_as_long
from rgc_deeptime import Analysis, InputError, MaximumLikelihoodTransitions

MORE = 5
METHODS = (
    'RGC, `lag="auto"`',
    "MSM at its best lag",
    "`MaximumLikelihoodHMM`",
    "`OOMReweightedMSM`",
)


def miss(found, truth):
    """The relative error of the worst timescale. One that is missing counts as 100%."""
    found = np.append(np.nan_to_num(found, posinf=0), np.zeros(len(truth)))[: len(truth)]
    return np.abs(found / truth - 1).max()


def clocked(function):
    start = time.process_time()
    return function(), time.process_time() - start


def of_values(values, lag):
    return -lag / np.log(np.sort(np.abs(values))[-2::-1])


def plain(system, truth):
    """It is told the truth, and takes the lag that comes nearest."""
    misses = []
    for lag in 2 ** np.arange(int(np.log2(min(len(system.dtrajs[0]) / 2, 2 * truth[0]))) + 1):
        with suppress(InputError):
            msm = MaximumLikelihoodTransitions(int(lag)).fit_fetch(system.dtrajs)
            values = np.linalg.eigvals(msm.transition_matrix).real
            misses.append(miss(of_values(values.clip(1e-9), lag), truth))
    return min(misses)


def hidden_markov(dtrajs, lag, m):
    try:
        start = init.discrete.metastable_from_data(dtrajs, m, lag)
        model = MaximumLikelihoodHMM(start, lagtime=lag).fit_fetch(dtrajs)
    except (ValueError, RuntimeError, AssertionError):
        return []
    return of_values(np.linalg.eigvals(model.transition_model.transition_matrix), lag)


def observable_operators(dtrajs, lag):
    try:
        model = OOMReweightedMSM(lag, rank_mode="bootstrap_counts", nbs=200).fit_fetch(dtrajs)
    except (ValueError, RuntimeError, AssertionError):
        return []
    return of_values(model.oom_eigenvalues, lag)


def trial(seed, short):
    """The peers are told M, and get a lag of a tenth of the shortest true timescale."""
    system = landscapes.simulated(seed, short)
    truth, dtrajs = system.realised(), [dtraj.astype(np.int32) for dtraj in system.dtrajs]
    m, lag = len(truth) + 1, int(np.clip(truth[-1] / 10, 1, len(dtrajs[0]) / 6))
    result, ours = clocked(lambda: Analysis().fit_fetch(dtrajs))
    hmm, theirs = clocked(lambda: hidden_markov(dtrajs, lag, m))
    kept = min(m, result.rgc.n_metastable) - 1
    sampled = Analysis(n_macrostates=m, n_samples=100, seed=seed).fit_fetch(dtrajs).rgc
    low, high = sampled.confidence_interval("timescales")
    shares = np.array([system.seen[labels].sum() for labels in sampled.label_sets])
    lower, upper = sampled.confidence_interval("populations")
    return {
        "misses": [
            miss(result.rgc.timescales(), truth[:kept]),
            plain(system, truth),
            miss(hmm, truth),
            miss(observable_operators(dtrajs, lag), truth),
        ],
        "of the process": miss(result.rgc.timescales(), system.timescales[:kept]),
        "right M": result.rgc.n_metastable == m,
        "sound": result.verdict.level == "sound",
        "timescales": (low < system.timescales) & (system.timescales < high),
        "populations": (lower < shares) & (shares < upper),
        "speed": theirs / ours,
    }


def with_more_data(seed, short):
    """Our error alone. The hidden Markov model would take hours."""
    system = landscapes.simulated(seed, short, more=MORE)
    found, truth = Analysis().fit_fetch(system.dtrajs).rgc.timescales(), system.realised()
    return miss(found, truth[: len(found)])


def harm(n_systems, first):
    """On Markovian labels, the root-mean-square error of `auto` over that of the plain MSM."""
    errors = []
    for seed in range(first, first + n_systems):
        system = landscapes.simulated(seed, seed % 2 == 1, noisy=False)
        m = len(system.timescales) + 1
        fits = (Analysis(lag, n_macrostates=m).fit_fetch(system.dtrajs) for lag in ("auto", 1))
        errors.append(
            [np.mean((fit.rgc.timescales() / system.timescales - 1) ** 2) for fit in fits]
        )
    automatic, markov = np.sqrt(np.mean(errors, axis=0))
    return automatic / markov


def quantiles(misses):
    return f"{np.median(misses):.1%}, {np.quantile(misses, 0.9):.0%}"


def run(n_systems=100, first=300):
    logging.disable(logging.WARNING)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seeds = range(first, first + n_systems // 2)
        long, short = ([trial(seed, kind) for seed in seeds] for kind in (False, True))
        ample = [[with_more_data(seed, kind) for seed in seeds] for kind in (False, True)]
        growth = harm(2 * n_systems, first)  # One system can dominate the mean square of a few.
    every, rows = long + short, []
    for index, name in enumerate(METHODS):
        misses = [[each["misses"][index] for each in group] for group in (long, short, every)]
        rows.append([name, *map(quantiles, misses)])
    rows.append([f"RGC, with {MORE} times the data", *map(quantiles, [*ample, np.ravel(ample)])])

    def share(key):
        return f"{np.mean(np.hstack([each[key] for each in every])):.0%}"

    def median(key):
        return np.median([each[key] for each in every])

    header = ["Worst timescale: median error, and nine in ten", "Long runs", "Short runs", "All"]
    others = [
        ["systems", len(every)],
        ["the number of wells is found", share("right M")],
        ["sound", share("sound")],
        ["median error against the process, not its path", f"{median('of the process'):.1%}"],
        ["95% intervals that hold the timescale", share("timescales")],
        ["95% intervals that hold the population", share("populations")],
        ["the hidden Markov model's time over ours, median", times_as_long(median("speed"))],
        ["on Markovian labels, the error over the plain MSM's", f"{growth:.2f}"],
    ]
    return f"{table(header, rows)}\n\n{table(['RGC', ''], others)}"
