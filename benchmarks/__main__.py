"""``python -m benchmarks [NAME...]`` measures, and rewrites those tables of docs/benchmarks.md."""

import os
import platform
import re
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from benchmarks.harness import ROOT

PAGE = ROOT / "docs" / "benchmarks.md"
NAMES = (
    "speed",
    "large",
    "scaling",
    "estimation",
    "alanine",
    "startup",
    "quality",
    "coverage",
    "streaming",
    "stress",
)


def machine():
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ("numpy", "scipy", "deeptime", "mdtraj", "pygpcca", "msmhelper")
    return (
        f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}, with Python "
        f"{platform.python_version()}, {', '.join(f'{name} {version(name)}' for name in packages)}."
    )


def rewrite(name, text):
    before, rest = PAGE.read_text("utf-8").split(f"<!-- {name} -->\n")
    after = rest.split("<!-- end -->", 1)[1]
    PAGE.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}", encoding="utf-8")


if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(NAMES)}.")
for name in sys.argv[1:] or NAMES:
    result = import_module(f"benchmarks.{name}").run()
    print(result, end="\n\n", flush=True)
    rewrite(name, result)
rewrite("machine", machine())
