"""The report, in a real browser."""

import json
import os
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path

import numpy as np
import pytest

from tests import models
from tests.conftest import lacking

PROBE = """<script>addEventListener("load", () => { document.body.textContent = JSON.stringify({
  sources: [...document.querySelectorAll("[src], [href]")].map(e => (e.src || e.href).slice(0, 5)),
  fetched: performance.getEntriesByType("resource").length,
  widths: [...document.images].map(image => image.naturalWidth),
  scripts: document.scripts.length,
  overflow: document.documentElement.scrollWidth > innerWidth,
  text: document.body.innerText }) })</script>"""


@pytest.fixture
def chromium():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if found is None:
        lacking("browser", "needs Chromium on the PATH")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=1250,900 --dump-dom"
    return [found, *flags.split(), *["--no-sandbox"] * (os.geteuid() == 0)]


def test_the_report_stands_alone_and_shows_names_as_text(rgc, chromium, tmp_path):
    name = "<script>alert(1)<script> & <img src=x>.npy"
    np.save(name, models.simulate(models.blocks([3, 2, 2], leak=0.01, seed=0), 20_000))
    rgc.json("reduce", name, "--lag", "2", "-n", "4", "--out", "out")
    alone = tmp_path / "alone.html"
    alone.write_text(Path("out/report.html").read_text("utf-8") + PROBE, encoding="utf-8")
    command = [*chromium, f"--user-data-dir={tmp_path / 'profile'}", alone.as_uri()]
    page = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    found = json.loads(unescape(re.search("<body>(.*)</body>", page, re.DOTALL)[1]))
    assert (set(found["sources"]), found["fetched"], found["scripts"]) == ({"data:"}, 0, 1)
    assert len(found["widths"]) == 6
    assert min(found["widths"]) > 0
    assert not found["overflow"]
    for text in (name, "The best gap is at 3 macrostates", "Settings", "deeptime"):
        assert text in found["text"]
