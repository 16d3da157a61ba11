"""The package's layers, and what it makes public."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import rgc_deeptime

ROOT = Path(rgc_deeptime.__file__).parent
ROUTE = [
    *("core", "core.chain", "core.spectrum", "core.likelihood", "core.reduction"),
    *("core.counting", "core.memory", "runs", "table_files"),
    *("markov", "markov.intake", "markov.estimation", "markov.reduced", "validation", "analysis"),
    *("md.reading", "md.features", "md.running", "md.structures", "md", "plots", "results"),
    *("datasets", "studies", "msmbuilder", "pyemma", "cli", "__main__"),
]
FILES = {
    path: ".".join(path.relative_to(ROOT).with_suffix("").parts) for path in ROOT.rglob("*.py")
}


def imports(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def folder_of(name):
    """Of a dotted name within the package. The small files at the top belong to none."""
    return max((step for step in ROUTE if f"{name}.".startswith(f"{step}.")), key=len, default="")


def test_a_folder_imports_only_what_those_before_it_give():
    order = ["", *ROUTE]
    for path, module in FILES.items():
        own = folder_of(module)
        for name in imports(path):
            package, _, rest = name.partition(".")
            assert package != "mdtraj" or own.startswith("md"), path
            assert package != "deeptime" or not own.startswith("core"), path
            if package == "rgc_deeptime" and (other := folder_of(rest)) not in ("", own):
                assert order.index(other) < order.index(own), (path, name)
                assert not rest.removeprefix(other).startswith("._"), (path, name)


def test_every_folder_is_on_the_route_and_says_its_job():
    for path in ROOT.glob("*/**/__init__.py"):
        assert FILES[path].removesuffix(".__init__") in ROUTE
        assert ast.get_docstring(ast.parse(path.read_text("utf-8"))), path


def test_reducing_a_model_loads_no_heavy_package_that_deeptime_does_not():
    code = """
import sys, deeptime
before = set(sys.modules)
import rgc_deeptime, rgc_deeptime.msmbuilder, rgc_deeptime.pyemma
rgc_deeptime.RGC().fit([[0.9, 0.1], [0.2, 0.8]])
print(sorted({"mdtraj", "matplotlib", "dask", "pyemma", "msmbuilder"} & set(sys.modules) - before))
"""
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b"[]"


def test_every_public_name_is_documented():
    docs = "".join(
        path.read_text("utf-8") for path in (Path(__file__).parents[1] / "docs").glob("*.md")
    )
    names = [name for name in dir(rgc_deeptime) if not name.startswith("_")]
    for module in [rgc_deeptime, *(getattr(rgc_deeptime, name) for name in names)]:
        for name in getattr(module, "__all__", ()):
            assert getattr(module, name).__doc__, name
            assert name in docs
