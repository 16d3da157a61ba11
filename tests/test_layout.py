"""The package's layers, and what it makes public."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import rgc_deeptime

ROOT = Path(rgc_deeptime.__file__).parent
LAYERS = [
    *("core", "markov", "md", "files", "validation", "plots", "datasets", "studies"),
    *("msmbuilder", "pyemma", "cli", "__main__"),
]


def imports(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def rank(name):
    return LAYERS.index(name) if name in LAYERS else -1


def test_a_layer_imports_only_from_those_before_it():
    for path in ROOT.rglob("*.py"):
        layer = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for name in imports(path):
            package, _, rest = name.partition(".")
            assert package != "rgc_deeptime" or rank(rest.partition(".")[0]) <= rank(layer), path
            assert package != "mdtraj" or layer == "md", path
            assert package != "deeptime" or layer != "core", path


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
