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
from tests.md.systems import peptide

PROBE = """<script>addEventListener("load", async () => {
  const viewer = document.getElementById("viewer"), flat = document.getElementById("structures");
  for (let i = 0; viewer && !flat.hidden && i < 100; i++)
    await new Promise(go => setTimeout(go, 100));
  const bottom = selector => document.querySelector(selector).getBoundingClientRect().bottom;
  document.body.textContent = JSON.stringify({
    sources: [...document.querySelectorAll("[src], [href]")]
      .map(e => (e.src || e.href).slice(0, 5)),
    fetched: performance.getEntriesByType("resource").length,
    widths: [...document.images].map(image => image.naturalWidth),
    scripts: document.scripts.length,
    overflow: document.documentElement.scrollWidth > innerWidth,
    answer: Math.max(bottom(".overview img"), bottom(".overview table")),
    turning: viewer && !viewer.hidden && viewer.querySelector(".scene").data.length,
    flat: flat && !flat.hidden,
    text: document.body.innerText }) })</script>"""


@pytest.fixture
def chromium(tmp_path):
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if found is None:
        lacking("browser", "needs Chromium on the PATH")
    flags = "--headless --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --virtual-time-budget=30000 --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"

    def look(*more, width=1250):
        """What the page in ``out`` shows, as a copy with no file beside it."""
        alone = tmp_path / "alone.html"
        alone.write_text(Path("out/report.html").read_text("utf-8") + PROBE, encoding="utf-8")
        command = [found, *flags.split(), *more, f"--window-size={width},900"]
        command += [f"--user-data-dir={tmp_path / 'profile'}", alone.as_uri()]
        page = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
        return json.loads(unescape(re.search("<body>(.*)</body>", page, re.DOTALL)[1]))

    return look


def test_the_report_stands_alone_and_shows_names_as_text(rgc, chromium):
    name = "<script>alert(1)<script> & <img src=x>.npy"
    np.save(name, models.simulate(models.blocks([3, 2, 2], leak=0.01, seed=0), 20_000))
    summary = rgc.json("reduce", name, "--lag", "2", "-n", "4", "--out", "out")
    found = chromium()
    assert (set(found["sources"]), found["fetched"], found["scripts"]) == ({"data:"}, 0, 1)
    assert len(found["widths"]) == 6
    assert min(found["widths"]) > 0
    assert not found["overflow"]
    for text in (name, "The best gap is at 3 macrostates", "Settings", "deeptime"):
        assert text in found["text"]
    assert all(found["text"].count(message) == 1 for message in summary["warnings"])
    assert found["answer"] < 800
    assert not chromium(width=500)["overflow"]


def test_the_structures_turn_offline_and_fall_back_on_a_drawing(rgc, chromium):
    peptide(1000)[0].save("run.pdb")
    rgc.json("run", "run.pdb", "--lag", 2, "--clusters", 8, "-n", 2, "--out", "out")
    found = chromium("--use-angle=swiftshader", "--enable-unsafe-swiftshader")
    assert (found["turning"], found["flat"], found["fetched"]) == (2, False, 0)
    found = chromium("--disable-3d-apis")
    assert (found["turning"], found["flat"]) == (False, True)
