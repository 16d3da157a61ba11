"""The command's start-up time, and reading a long text file."""

import subprocess
import sys
from functools import partial

import numpy as np

from benchmarks.harness import seconds, table, timed
from rgc_deeptime import read_dtrajs
from rgc_deeptime.datasets._fetch import fetch

QUIETLY = {"capture_output": True, "check": True}


def beside_the_import(path):
    """Whole processes in turn, so that a busy spell of the machine falls on both alike."""
    lines = (
        ["-c", "import deeptime.markov"],
        ["-m", "rgc_deeptime", "reduce", path, "--lag", "50", "--json"],
    )

    def seconds_of(line):
        return timed(partial(subprocess.run, [sys.executable, *line], **QUIETLY))[0]

    bare, whole = np.median([[seconds_of(line) for line in lines] for _ in range(7)], axis=0)
    return [
        ['`python -c "import deeptime.markov"`', seconds(bare)],
        ["`rgc reduce --lag 50 --json`, HP35", f"{seconds(whole)} ({whole / bare:.2f}×)"],
    ]


def run():
    (path,) = fetch("hp35/hp35.mindist2.gaussian10f_microstates_pcs5_p153")
    jobs = {
        "`rgc --help`": lambda: subprocess.check_output(
            [sys.executable, "-m", "rgc_deeptime", "--help"]
        ),
        "`python -c pass`": lambda: subprocess.check_output([sys.executable, "-c", "pass"]),
        "`read_dtrajs`, HP35's 1.5 million lines": lambda: read_dtrajs(path),
        "`numpy.loadtxt(dtype=int)`, the same file": lambda: np.loadtxt(path, dtype=int),
    }
    rows = [[name, seconds(timed(job, 7)[0])] for name, job in jobs.items()]
    return table(["Work", "Time"], [*beside_the_import(path), *rows])
