"""Time and memory against the number of microstates, as far as each method gets."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks import models
from benchmarks.harness import ROOT, in_child, peak_bytes, seconds, table, timed
from rgc_deeptime import RGC, plots

PACKAGES = ("pygpcca",)
SIZES = (1024, 2500, 4900, 10_000, 99_856, 1_000_000)
METHODS = {"RGC": None, "PCCA+": "pcca", "pyGPCCA": "gpcca"}
LIMIT = 300
MOST_DENSE = 20_000


def measure(n_states, rival):
    if rival is None:
        matrix, estimator = models.lattice(n_states)[0], RGC(6)
        return timed(lambda: estimator.fit_fetch(matrix))[0], peak_bytes()
    from benchmarks import rivals  # only here, so that their memory is not counted as ours

    msm = models.dense_msm(n_states)
    return timed(lambda: getattr(rivals, rival)(msm, 6))[0], peak_bytes()


def run():
    found = {name: [] for name in METHODS}
    for name, rival in METHODS.items():
        for size in SIZES:
            # The peers' time grows as N³, so a run that is bound to pass the limit is not started.
            if rival and found[name] and (size > MOST_DENSE or 4 * found[name][-1][0] > LIMIT):
                break
            if (result := in_child(measure, size, rival, timeout=LIMIT)) is None:
                break
            found[name].append(result)
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for (name, results), color, marker in zip(
        found.items(), plots.macrostate_colors(3), "os^", strict=True
    ):
        times, peaks = np.transpose(results)
        left.loglog(SIZES[: len(times)], times, marker=marker, color=color, label=name)
        right.loglog(SIZES[: len(times)], peaks / 2**20, marker=marker, color=color)
    left.set(xlabel="microstates", ylabel="time (s)")
    right.set(xlabel="microstates", ylabel="peak memory of the process (MiB)")
    left.legend(frameon=False)
    figure.savefig(ROOT / "docs" / "scaling.png", dpi=110)
    rows = [
        [
            f"{size:,}",
            *(
                f"{seconds(r[i][0])}, {r[i][1] / 2**20:,.0f} MiB" if i < len(r) else "-"
                for r in found.values()
            ),
        ]
        for i, size in enumerate(SIZES)
    ]
    return table(["States", *METHODS], rows)
