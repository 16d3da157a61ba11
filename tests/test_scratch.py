"""Temporary files go on SIGTERM, and those of a killed run are named."""

import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from rgc_deeptime._scratch import name_leftovers, scratch_folder

STOPPED = """
import os, signal, sys
from pathlib import Path
from rgc_deeptime._atomic import atomic_path
from rgc_deeptime._scratch import scratch_folder

with scratch_folder(Path()) as folder, atomic_path("model.npz") as partial:
    (folder / "features").write_text("1")
    partial.write_text("1")
    if not (child := os.fork()):
        signal.raise_signal(signal.SIGTERM)
    os.waitpid(child, 0)
    print("a child's end leaves them:", folder.exists(), partial.exists(), flush=True)
    signal.raise_signal(int(sys.argv[1]))
    print("went on")
"""


def stopped_by(number, folder):
    command = [sys.executable, "-c", STOPPED, str(int(number))]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_termination_removes_the_files_and_still_ends_the_process(tmp_path):
    run = stopped_by(signal.SIGTERM, tmp_path)
    assert run.stdout == "a child's end leaves them: True True\n"
    assert run.returncode == -signal.SIGTERM
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("in_work_dir", [False, True])
def test_only_what_a_killed_run_left_is_named(tmp_path, monkeypatch, in_work_dir):
    work_dir, temporary = tmp_path / "work", tmp_path / "tmp"
    work_dir.mkdir()
    (temporary / "rgc-results").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    place, findings = work_dir if in_work_dir else temporary, []
    stopped_by(signal.SIGKILL, place)
    (left,) = place.glob("rgc-*-*")
    with scratch_folder(place) as in_use:
        name_leftovers(work_dir, findings)
    (found,) = findings
    assert (found.code, found.level) == ("execution", "note")
    assert f" {left}. " in found.message
    assert in_use.name not in found.message
    assert "rgc-results" not in found.message
    assert left.exists()


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, print])
def test_the_programs_own_handler_is_kept(tmp_path, handler):
    earlier = signal.signal(signal.SIGTERM, handler)
    try:
        with scratch_folder(tmp_path):
            assert (signal.getsignal(signal.SIGTERM) is handler) == (handler is not signal.SIG_DFL)
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, earlier)


def test_any_thread_may_have_a_scratch_folder(tmp_path):
    def listing():
        with scratch_folder(tmp_path):
            return list(tmp_path.iterdir())

    with ThreadPoolExecutor(1) as pool:
        assert len(pool.submit(listing).result()) == 1
    assert not list(tmp_path.iterdir())
