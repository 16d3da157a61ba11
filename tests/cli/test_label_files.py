"""The times beside the labels of ``rgc reduce``."""

from pathlib import Path

import pytest

from tests.md.systems import hops


def test_times_with_a_unit_bring_advice_that_works(rgc):
    rows = (f"{frame / 4},{state}\n" for frame, state in enumerate(hops(3000, 0)))
    Path("states.csv").write_text("Time,state\nns,-\n" + "".join(rows))
    in_frames = rgc.json("reduce", "states.csv", "-n", 2)
    assert any(note.endswith("pass --timestep 0.25ns.") for note in in_frames["notes"])
    timed = rgc.json("reduce", "states.csv", "-n", 2, "--timestep", "0.25ns")
    assert timed["timescales"] == pytest.approx([in_frames["timescales"][0] / 4])
    assert not any(found["code"].startswith("timestep") for found in timed["findings"])
