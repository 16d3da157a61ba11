"""What ``lag="auto"`` picks: where the true timescale is known, and on the public data."""

import warnings

import numpy as np

from benchmarks import hidden, models
from benchmarks.harness import table
from rgc_deeptime import datasets, validation


def error(kind, seed):
    """The relative error of the slowest timescale, and whether the user is told to doubt it."""
    labels, truth, _ = hidden.simulated(kind, seed, (3, 3.3))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = validation.scan_lags(labels, [validation.choose_lag(labels)]).models[0]
    miss = abs(model.timescales()[0] / truth[0] - 1)
    return miss, miss > 0.2 and (bool(caught) or validation.judge(model, labels).level != "sound")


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
            missed = errors > 0.2
            tally = [np.sum(~missed), np.sum(missed & warned), np.sum(missed & ~warned)]
            known.append([name, *tally, f"{np.median(errors):.0%}", f"{errors.max():.0%}"])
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
                    "Runs within 20%",
                    "Beyond, with a doubt",
                    "Beyond, with none",
                    "Median error",
                    "Largest",
                ],
                known,
            ),
            table(["Data", "`auto`", "t₂ there", "The authors' lag", "t₂ there"], public),
        ]
    )
