"""Macrostate quality beside the peers. Every measure is computed here, from the definitions."""

import warnings

import numpy as np
from deeptime.data import double_well_discrete

from benchmarks import models, rivals
from benchmarks.harness import table
from rgc_deeptime import RGC, InputError, datasets

MEASURES = (
    "negative entries",
    "timescale error",
    "population error",
    "crispness",
    "metastability",
    "propagation error",
)
MARGIN = 0.002


def systems():
    yield "BPTI, lag 700", models.estimated_msm(datasets.bpti().dtrajs, 700), range(2, 13)
    yield "BPTI, lag 100", models.estimated_msm(datasets.bpti().dtrajs, 100), range(2, 13)
    yield "HP35, lag 50", models.estimated_msm(datasets.hp35().dtrajs, 50), [*range(2, 13), 20]
    yield "Alanine, lag 30", models.estimated_msm(models.alanine_dtrajs(), 30), range(2, 13)
    yield (
        "Double well, lag 10",
        models.estimated_msm(double_well_discrete().dtraj, 10),
        range(2, 13),
    )


def judged(msm, assignments, reduced):
    """The ``MEASURES``. A set that a method leaves empty adds 0 to its crispness."""
    m, populations = len(reduced), msm.stationary_distribution
    roots = np.sqrt(populations)
    values, modes = (
        each[..., ::-1] for each in np.linalg.eigh(roots[:, None] * msm.transition_matrix / roots)
    )
    of_sets = np.bincount(assignments, populations, m)
    filled, scale = of_sets > 0, np.sqrt(np.maximum(of_sets, 1e-300))
    overlap = modes.T @ (np.eye(m)[assignments] * roots[:, None] / scale)

    def projected(k):
        return (overlap.T * values**k) @ overlap * scale / scale[:, None]

    own, vectors = np.linalg.eig(reduced.T)
    stationary = vectors[:, np.abs(own - 1).argmin()].real
    rates = -np.log(np.maximum(np.sort(own.real)[::-1][1:], 1e-300))
    steps = np.unique(np.round(np.geomspace(1, -5 / np.log(values[1]), 14))).astype(int)
    return (
        int(np.sum(reduced < 0)),
        np.abs(-np.log(values[1:m]) / rates - 1).max(),
        np.abs(stationary / stationary.sum() - of_sets).max(),
        np.sum(overlap[:m] ** 2) / m,
        np.diag(projected(1))[filled].mean(),
        max(np.abs(np.linalg.matrix_power(reduced, k) - projected(k))[filled].max() for k in steps),
    )


def compared(msm, m):
    """The measures of RGC, PCCA+, pyGPCCA and Hummer-Szabo; None for one that fails."""
    model = RGC(m).fit_fetch(msm)
    results = [judged(msm, model.assignments, model.coarse_grained_transition_matrix)]
    for rival, argument in (
        (rivals.pcca, m),
        (rivals.gpcca, m),
        (rivals.hummer_szabo, model.assignments),
    ):
        try:
            results.append(judged(msm, *rival(msm, argument)))
        except (ValueError, RuntimeError):
            results.append(None)
    return results


def cell(results, index):
    style = {0: "d", 1: ".2f", 2: ".3f"}.get(index, ".3f")
    return " / ".join("-" if each is None else format(each[index], style) for each in results)


def run():
    parts, everything = [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, msm, sizes in systems():
            rows = []
            for m in sizes:
                try:
                    results = compared(msm, m)
                except InputError:  # a negative eigenvalue: the spectrum allows no more
                    break
                everything.append(results)
                rows.append([m, *(cell(results, index) for index in range(len(MEASURES)))])
            parts.append(f"### {name}\n\n{table(['M', *MEASURES], rows)}")
    return "\n\n".join([overview(everything), *parts])


def overview(everything):
    def count(method, condition):
        return sum(bool(condition(row[method], row[0])) for row in everything if row[method])

    conditions = {
        "gives a result": lambda its, ours: True,
        "has negative entries": lambda its, ours: its[0] > 0,
        "misses a timescale by over 1e-8": lambda its, ours: its[1] > 1e-8,
        "misses a set's population by over 1e-8": lambda its, ours: its[2] > 1e-8,
        f"is crisper than RGC by over {MARGIN}": lambda its, ours: its[3] > ours[3] + MARGIN,
        f"propagates better than RGC by over {MARGIN}": lambda its, ours: its[5] < ours[5] - MARGIN,
        f"propagates worse than RGC by over {MARGIN}": lambda its, ours: its[5] > ours[5] + MARGIN,
    }
    rows = [
        [name, *(count(method, holds) for method in range(4))] for name, holds in conditions.items()
    ]
    return table(
        [f"Of {len(everything)} cases, the method", "RGC", "PCCA+", "pyGPCCA", "Hummer–Szabo"], rows
    )
