"""The command's start-up time, and reading a long text file."""

import subprocess
import sys

import numpy as np

from benchmarks.harness import seconds, table, timed
from rgc_deeptime import read_dtrajs
from rgc_deeptime.datasets._fetch import fetch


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
    return table(
        ["Work", "Time"], [[name, seconds(timed(job, 7)[0])] for name, job in jobs.items()]
    )
