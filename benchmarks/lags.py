"""What ``lag="auto"`` picks: where the true timescale is known, and on the public data."""

import warnings

import numpy as np

from benchmarks import hidden, models
from benchmarks.harness import table
from rgc_deeptime import RGC, MaximumLikelihoodTransitions, datasets, validation


def error(kind, seed):
    labels, truth, _ = hidden.simulated(kind, seed, (3, 3.3))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lag = validation.choose_lag(labels)
    found = RGC(2).fit_fetch(MaximumLikelihoodTransitions(lag).fit_fetch(labels)).timescales()[0]
    return abs(found / truth[0] - 1), bool(caught)


def run(n_models=50):
    known, public = [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, kind in (
            ("wells with blurred labels", hidden.wells),
            ("binned diffusion", hidden.diffusion),
        ):
            errors, warned = map(
                np.array, zip(*(error(kind, s) for s in range(n_models)), strict=True)
            )
            settled = errors[~warned]
            known.append(
                [
                    name,
                    n_models,
                    warned.sum(),
                    np.sum(settled <= 0.2),
                    f"{np.median(settled):.0%}",
                    f"{settled.max():.0%}",
                ]
            )
        for name, dtrajs, step, unit, theirs in (
            ("Alanine dipeptide", models.alanine_dtrajs(), 1, "ps", 30),
            ("BPTI", datasets.bpti().dtrajs, 0.01, "µs", 700),
            ("HP35", datasets.hp35().dtrajs, 0.2, "ns", 50),
        ):
            scan = validation.scan_lags
            cells = []
            for lag in (validation.choose_lag(dtrajs), theirs):
                model = scan(dtrajs, [lag]).models[0]
                cells += [f"{lag * step:.3g} {unit}", f"{model.timescales()[0] * step:.4g} {unit}"]
            public.append([name, *cells])
    return "\n\n".join(
        [
            table(
                [
                    "Hidden chain",
                    "Runs",
                    "No lag settles",
                    "Others within 20%",
                    "Median error",
                    "Largest",
                ],
                known,
            ),
            table(["Data", "`auto`", "t₂ there", "The authors' lag", "t₂ there"], public),
        ]
    )
