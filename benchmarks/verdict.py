"""How often the verdict is right, on simulations whose true timescales are known."""

import warnings
from collections import Counter

import numpy as np

from benchmarks import hidden
from benchmarks.harness import table
from rgc_deeptime import RGC, InputError, MaximumLikelihoodTransitions, validation

GROUPS = (
    "a timescale is off by a factor of two or more",
    "well sampled and well resolved",
    "other",
)


def trial(seed):
    """Half are short runs at any lag. The rest are long runs at a lag that suits them."""
    rng, ample = np.random.default_rng([seed, 1]), seed % 4 >= 2
    kind = (hidden.wells, hidden.diffusion)[seed % 2]
    labels, truth, _ = hidden.simulated(kind, seed, (2, 2.7) if ample else (0.3, 2.5))
    lag = max(int(truth[-1] * 10 ** rng.uniform(*((-1.3, -0.6) if ample else (-3, 0.3)))), 1)
    try:
        msm = MaximumLikelihoodTransitions(lag).fit_fetch(labels)
        model = RGC(len(truth) + 1 if rng.random() < 0.5 else None).fit_fetch(msm, dtrajs=labels)
    except InputError:
        return None
    found = model.timescales()[: len(truth)]
    miss = np.abs(np.log(np.maximum(found, 1e-9) / truth[: len(found)])).max()
    long = len(labels) >= 100 * truth[0] and lag <= truth[-1] / 4
    good = long and miss <= np.log(1.2)
    return GROUPS[0 if miss >= np.log(2) else 1 if good else 2], validation.judge(model, labels)


def run(n_models=1200, first=0):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = filter(None, map(trial, range(first, first + n_models)))
        tally = Counter((group, verdict.level) for group, verdict in results)
    levels, rows = ("sound", "doubtful", "unsound"), []
    for group in GROUPS:
        total = sum(tally[group, level] for level in levels)
        rows.append([group, total, *(f"{tally[group, level] / total:.1%}" for level in levels)])
    return table(["Models in which", "Number", *levels], rows)
