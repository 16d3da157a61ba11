"""What ``lag="auto"`` gives on the public data, and what it costs beside a given lag."""

import warnings

from benchmarks import models
from benchmarks.error_bars import command
from benchmarks.harness import seconds, table
from rgc_deeptime import Analysis, datasets
from rgc_deeptime.datasets._fetch import fetch


def described(result):
    model = result.rgc
    return f"{model.timescales()[0]:.4g} {model.time_unit} at {model.lag:g}, {result.verdict.level}"


def run():
    found, costs = [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, dtrajs, timestep, theirs in (
            ("Alanine dipeptide", models.alanine_dtrajs(), "1 ps", 30),
            ("BPTI", datasets.bpti().dtrajs, "0.01 us", 700),
            ("HP35", datasets.hp35().dtrajs, "0.2 ns", 50),
        ):
            analyses = (
                Analysis(timestep=timestep),
                Analysis(timestep=timestep, memory_correction=False),
                Analysis(theirs, timestep=timestep),
            )
            found.append([name, *(described(each.fit_fetch(dtrajs)) for each in analyses)])
    paths = fetch("bpti/BPTI.dtraj", "hp35/hp35.mindist2.gaussian10f_microstates_pcs5_p153")
    for name, path, theirs in zip(("BPTI", "HP35"), paths, (700, 50), strict=True):
        given, chosen = (command(path, "--lag", lag) for lag in (theirs, "auto"))
        costs.append([name, seconds(given), f"{seconds(chosen)} ({chosen / given:.2f}×)"])
    header = ["t₂, the lag and the verdict", "`auto`", "Without the correction", "The authors' lag"]
    return f"{table(header, found)}\n\n{table(['`rgc reduce`', 'A given lag', '`auto`'], costs)}"
