"""``python -m benchmarks [NAME...]`` measures, and prints the results as Markdown.

Each name is a module whose ``run()`` returns Markdown. ``NAME=NUMBER`` passes that number to it.
"""

import compileall
import platform
import re
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from benchmarks.harness import ROOT, n_cores

NAMES = (
    "speed",
    "large",
    "six_blocks",
    "scaling",
    "repeated",
    "estimation",
    "alanine",
    "features",
    "startup",
    "streaming",
    "error_bars",
    "coverage",
    "memory",
    "lags",
    "slow_processes",
    "pipeline_cost",
    "next_steps",
    "restarts",
    "verdict",
    "quality",
    "lumpers",
    "nonreversible",
    "stress",
)
ON_REQUEST = ("huge",)


def machine(module):
    """The hardware and the versions, with those that the module names in ``PACKAGES``."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ("numpy", "scipy", "deeptime", *getattr(module, "PACKAGES", ()))
    return (
        f"*{n_cores()} core(s) of {model[1] if model else platform.machine()}; "
        f"Python {platform.python_version()}, "
        f"{', '.join(f'{name} {version(name)}' for name in packages)}.*"
    )


def main(requests):
    calls, known = [request.split("=") for request in requests or NAMES], NAMES + ON_REQUEST
    if unknown := {name for name, *_ in calls} - set(known):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(known)}.")
    # pip compiles what it installs, the peers included. A checkout may have no bytecode, and each
    # timed process would then compile it anew.
    compileall.compile_dir(ROOT / "rgc_deeptime", quiet=1)
    for name, *numbers in calls:
        module = import_module(f"benchmarks.{name}")
        result = module.run(*map(int, numbers))
        print(f"## {name}", result, machine(module), sep="\n\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
