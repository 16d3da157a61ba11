"""Time to reduce a fitted dense deeptime MSM, beside PCCA+ and pyGPCCA."""

import numpy as np

from benchmarks import models, rivals
from benchmarks.harness import in_child, seconds, table, timed, times_as_long
from benchmarks.stress import faults
from rgc_deeptime import RGC, datasets

PACKAGES = ("pygpcca",)
LIMIT = 400


def build(name):
    return (
        models.estimated_msm(datasets.hp35().dtrajs, 50)
        if name == "HP35"
        else models.dense_msm(name)
    )


def measure(name, m, rival=None):
    msm = build(name)
    if rival is None:
        return timed(lambda: RGC(m).fit_fetch(msm), repeats=7)[0]
    try:
        return timed(lambda: getattr(rivals, rival)(msm, m))[0]
    except (ValueError, RuntimeError):
        return "fails"


def fifty():
    matrix, populations = models.lattice(5000, wells=(10, 5))
    time, model = timed(lambda: RGC(50).fit_fetch(matrix))
    roots = np.sqrt(populations)
    values = np.linalg.eigvalsh(roots[:, None] * matrix.toarray() / roots)[-2:-51:-1]
    exact = np.allclose(model.timescales(), -1 / np.log(values), rtol=1e-8, atol=0)
    broken = faults(model, populations, discrete=True)
    return time, broken if exact else [*broken, "timescales"]


def run():
    rows = []
    for label, name, m in [
        ("Lattice of 2,500 states", 2500, 6),
        ("HP35", "HP35", 12),
        ("HP35", "HP35", 20),
    ]:
        ours, cells = in_child(measure, name, m), []
        for rival in ("pcca", "gpcca"):
            time = in_child(measure, name, m, rival, timeout=LIMIT) or f"over {LIMIT} s"
            cells.append(
                time if isinstance(time, str) else f"{seconds(time)} ({times_as_long(time / ours)})"
            )
        rows.append([label, m, seconds(ours), *cells])
    time, broken = in_child(fifty)
    verdict = f"breaks: {', '.join(broken)}" if broken else "every guarantee holds"
    rows.append(
        ["Sparse lattice of 5,041 states", 50, f"{seconds(time)}; {verdict}", "not run", "not run"]
    )
    return table(["Model", "M", "RGC", "PCCA+", "pyGPCCA"], rows)
