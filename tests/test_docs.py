"""The docs' examples run, their links lead somewhere, and the tutorials execute."""

import importlib.util
import json
import re
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

from tests.conftest import lacking

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("tutorials/*.ipynb"))
PUBLIC_DATA = re.compile(r"(datasets|studies)\.(alanine|bpti|bpti_coordinates|hp35)\(")


def examples(page):
    """Blocks marked ``python``. Those marked ``py`` need the reader's own files."""
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, request, tmp_path, monkeypatch, capsys):
    code = examples(page)
    if re.search(r"^(import|from) (pyemma|msmbuilder)", code, re.M):
        request.getfixturevalue("peers")
    if PUBLIC_DATA.search(code):
        request.getfixturevalue("data_dir")
    monkeypatch.chdir(tmp_path)
    exec(compile(code, page.name, "exec"), {})
    pyplot.close("all")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_tutorial_can_be_read_unrun(path):
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    assert all(cell["execution_count"] for cell in cells)
    assert path.stat().st_size < 1e6
    texts = [
        "".join(output.get("text") or output["data"]["text/plain"])
        for cell in cells
        for output in cell["outputs"]
    ]
    assert not re.search(r"(^|[\s'\"(])/\w+/", "\n".join(texts))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_tutorial_runs_and_draws(path, request, monkeypatch):
    if not all(map(importlib.util.find_spec, ("nbclient", "ipykernel"))):
        lacking("notebooks", "needs the tutorials extra")
    if PUBLIC_DATA.search(path.read_text("utf-8")):
        request.getfixturevalue("data_dir")
    monkeypatch.delenv("MPLBACKEND")
    notebook = runpy.run_path(ROOT / "scripts" / "run_tutorials.py")["executed"](path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
