"""Timing, child processes and Markdown tables."""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[1]


def n_cores():
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def timed(function, repeats=1):
    """The median time in seconds, and the last result. With repeats, one call warms up first."""
    times = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(repeats + (repeats > 1)):
            start = time.perf_counter()
            result = function()
            times.append(time.perf_counter() - start)
    return statistics.median(times[-repeats:]), result


def peak_bytes():
    """On Linux, getrusage starts from the parent's peak, so the kernel's own record is read."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_child(function, *arguments, peers=False, timeout=None):
    """Call a function in a fresh process; with ``peers``, in the Python 3.10 environment.

    Returns its result, or None if it ran out of time.
    """
    python = os.environ.get("RGC_PEERS_PYTHON") if peers else sys.executable
    if not python:
        sys.exit("Set RGC_PEERS_PYTHON to a Python with PyEMMA and MSMBuilder: docs/development.md")
    with tempfile.TemporaryDirectory() as folder:
        # On import, PyEMMA would ask its server for the latest version.
        Path(folder, "pyemma.cfg").write_text(
            "[pyemma]\ncheck_version = False\nshow_progress_bars = False\n"
        )
        call = json.dumps([function.__module__, function.__name__, arguments, f"{folder}/result"])
        try:
            subprocess.run(
                [python, "-m", "benchmarks.harness", call],
                cwd=ROOT,
                env={**os.environ, "PYEMMA_CFG_DIR": folder},
                stdout=subprocess.DEVNULL,
                timeout=timeout,
                check=True,
            )
        except subprocess.TimeoutExpired:
            return None
        return json.loads(Path(folder, "result").read_text())


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def seconds(value):
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.0f} ms"


def times_as_long(value):
    return f"{value:,.0f}×" if value >= 10 else f"{value:.2g}×" if value < 1 else f"{value:.1f}×"


if __name__ == "__main__":
    module, name, given, target = json.loads(sys.argv[1])
    Path(target).write_text(json.dumps(getattr(import_module(module), name)(*given)))
