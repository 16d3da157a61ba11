"""Macrostate quality beside the peers. Every measure is computed here, from the definitions."""

import csv
import warnings

import numpy as np
from deeptime.data import double_well_discrete
from matplotlib.figure import Figure

from benchmarks import models, rivals
from benchmarks.harness import ROOT, table
from rgc_deeptime import RGC, InputError, datasets, plots

PACKAGES = ("pygpcca", "msmhelper")
METHODS = ("RGC", "PCCA+", "pyGPCCA", "Hummer–Szabo")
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
    """The measures of each of the ``METHODS``; None for one that fails."""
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


def run():
    cases = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, msm, sizes in systems():
            for m in sizes:
                try:
                    cases[name, m] = compared(msm, m)
                except InputError:  # a negative eigenvalue: the spectrum allows no more
                    break
    write_rows(cases)
    draw(cases)
    everything = list(cases.values())
    gap = np.median([ours[-1] - best[-1] for ours, *_, best in everything if best])
    return (
        f"{overview(everything)}\n\nThe median gap in propagation error between RGC and "
        f"Hummer–Szabo is {gap:.3f}."
    )


def write_rows(cases):
    with (ROOT / "benchmarks" / "quality.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["system", "M", "method", *MEASURES])
        for case, results in cases.items():
            for method, measures in zip(METHODS, results, strict=True):
                cells = [f"{value:.4g}" for value in measures] if measures else [""] * len(MEASURES)
                writer.writerow([*case, method, *cells])


def draw(cases):
    names = list(dict.fromkeys(name for name, _ in cases))
    figure = Figure(figsize=(10, 3), layout="constrained")
    for name, ax in zip(names, figure.subplots(1, len(names), sharey=True), strict=True):
        sizes = [m for system, m in cases if system == name]
        for index, (color, marker) in enumerate(
            zip(plots.macrostate_colors(4), "os^v", strict=True)
        ):
            errors = [(cases[name, m][index] or [np.nan])[-1] for m in sizes]
            ax.semilogy(sizes, errors, marker=marker, ms=4, lw=1, color=color)
        ax.set(title=name, xlabel="M", xticks=range(2, max(sizes) + 1, 2 + 4 * (max(sizes) > 12)))
    figure.axes[0].set(ylabel="propagation error", ylim=(2e-3, 30))
    figure.legend(METHODS, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(ROOT / "docs" / "quality.png", dpi=100)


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
    return table([f"Of {len(everything)} cases, the method", *METHODS], rows)
