import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from rgc_deeptime import InputError
from rgc_deeptime.results._json_and_csv import strict_json, write_csv
from rgc_deeptime.results._output_folder import OutputFolder, write_summary


def write(path, text, overwrite=False, figure="a"):
    with OutputFolder(path, overwrite).staged() as stage:
        (stage / "figures").mkdir()
        for name in ("model.npz", f"figures/{figure}.png"):
            (stage / name).write_text(text)
        write_summary(stage, {"text": text})


def content(path):
    return {
        str(file.relative_to(path)): file.read_text() for file in path.rglob("*") if file.is_file()
    }


def test_results_are_replaced_only_on_request_and_other_files_stay(tmp_path):
    write(tmp_path, "old")
    (tmp_path / "figures" / "mine.png").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        write(tmp_path, "new")
    write(tmp_path, "new", overwrite=True, figure="b")
    found = content(tmp_path)
    assert json.loads(found.pop("summary.json"))["text"] == "new"
    assert found == {"model.npz": "new", "figures/b.png": "new", "figures/mine.png": "mine"}


def test_an_input_is_never_replaced(tmp_path):
    write(tmp_path, "old")
    with pytest.raises(InputError, match="is an input"):
        OutputFolder(tmp_path, True, [tmp_path / "model.npz"])


def test_a_summary_cannot_have_other_files_removed(tmp_path):
    (tmp_path / "out").mkdir()
    for name in ("thesis.tex", "out/notes.txt"):
        (tmp_path / name).write_text("mine")
    (tmp_path / "out/summary.json").write_text('{"files": ["../thesis.tex", "notes.txt"]}')
    write(tmp_path / "out", "new", overwrite=True)
    assert (
        (tmp_path / "thesis.tex").read_text() == (tmp_path / "out/notes.txt").read_text() == "mine"
    )


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(28, "No space left on device"), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_fault_while_writing_changes_nothing(tmp_path, fault, raised):
    write(tmp_path, "old")
    before = content(tmp_path), sorted(tmp_path.iterdir())
    for path in (tmp_path, tmp_path / "new" / "folder"):
        with pytest.raises(raised), OutputFolder(path, True).staged() as stage:
            (stage / "model.npz").write_text("half")
            raise fault
    assert (content(tmp_path), sorted(tmp_path.iterdir())) == before


KILLED = """
import os, pathlib, sys
from rgc_deeptime.results import _output_folder as module
move, moves = module._move, []
def dying(source, target):
    if len(moves) == int(sys.argv[2]):
        os._exit(9)
    moves.append(move(source, target))
module._move = dying
with module.OutputFolder(sys.argv[1], True).staged() as stage:
    (stage / "model.npz").write_text("new")
    module.write_summary(stage, {})
"""


@pytest.mark.parametrize("n_moves", range(5))
def test_a_kill_at_any_step_never_loses_the_earlier_result(tmp_path, n_moves):
    write(tmp_path, "old")
    before = content(tmp_path)
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path, str(n_moves)]).returncode == 9
    assert (tmp_path / "summary.json").exists() == (n_moves == 0)
    OutputFolder(tmp_path, True)
    assert content(tmp_path) == before


def test_json_is_strict_and_ascii():
    text = strict_json({"é": np.array([np.nan, np.inf, 1.5]), "name": "caf\udcc3\udca9"})
    assert text.isascii()
    assert json.loads(text) == {"é": [None, None, 1.5], "name": "café"}


def test_text_stays_text_in_csv(tmp_path):
    write_csv(tmp_path / "t.csv", ["a", "b"], [["=1+1", -1], ['x,"y"\nz', 2]])
    with (tmp_path / "t.csv").open(newline="") as stream:
        assert list(csv.reader(stream))[1:] == [["'=1+1", "-1"], ['x,"y"\nz', "2"]]
