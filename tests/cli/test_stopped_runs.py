"""What a run that is terminated or killed leaves, and what the next one says of it."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from rgc_deeptime.cli._console import Failure, working
from rgc_deeptime.cli._resuming import resumable

KILLED = """
import os, signal
from rgc_deeptime._scratch import scratch_folder
from rgc_deeptime.cli._resuming import resumable
with resumable(None, None, "first") as folder:
    folder.mkdir()
    with scratch_folder(folder):
        os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)


@pytest.mark.parametrize(("out", "left"), [(None, []), ("out", ["out/.rgc-features"])])
def test_termination_keeps_finished_features_only_in_the_output_folder(out, left):
    with pytest.raises(Failure, match="Interrupted"), working(), resumable(None, out, 1) as folder:
        (folder / "features-1").mkdir(parents=True)
        (folder / "features-1" / "record.json").touch()
        signal.raise_signal(signal.SIGTERM)
    assert [path.as_posix() for path in Path().rglob(".rgc*")] == left


def test_the_next_runs_name_what_a_killed_one_left(capsys):
    subprocess.run([sys.executable, "-c", KILLED])
    (left,) = Path().iterdir()
    with resumable(None, None, "another"):
        assert f"left temporary files in {left}." in capsys.readouterr().err
    with resumable(None, None, "first"):
        assert f"An earlier run left {left}." in capsys.readouterr().err
        assert not list(left.iterdir())
    assert not list(Path().iterdir())
