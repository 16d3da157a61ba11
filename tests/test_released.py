"""What has been released keeps working. Add to released-interface.json, and remove nothing."""

import inspect
import json
from functools import reduce
from pathlib import Path

from click.testing import CliRunner

import rgc_deeptime
from rgc_deeptime.cli import main

RELEASED = json.loads((Path(__file__).parent / "released-interface.json").read_bytes())


def test_every_name_is_there_and_takes_its_arguments():
    """Arguments that are marked with a star go by keyword only. The others keep their places."""
    for name, listed in RELEASED["names"].items():
        found = reduce(getattr, name.split("."), rgc_deeptime)
        if listed:
            parameters = list(inspect.signature(found).parameters.values())
            by_place = [argument for argument in listed.split() if argument[0] != "*"]
            assert [p.name for p in parameters if p.kind != p.KEYWORD_ONLY][
                : len(by_place)
            ] == by_place
            needed = {
                p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name
            }
            assert needed <= set(listed.replace("*", "").split()) <= {p.name for p in parameters}


def test_every_flag_is_there():
    for command, flags in RELEASED["flags"].items():
        assert set(flags.split()) <= {o for p in main.commands[command].params for o in p.opts}


def test_every_json_key_is_there(tmp_path):
    found = json.loads(CliRunner().invoke(main, ["demo", "--json", "--out", str(tmp_path)]).stdout)
    assert set(RELEASED["json"].split()) <= set(found)
    assert set(RELEASED["diagnostics"].split()) <= set(found["diagnostics"])
