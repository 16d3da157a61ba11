"""What a run is: any input is cut into evenly spaced runs, and the parts of one run are joined.

This works on arrays alone, so trajectories, tables of features and files of labels share it. A
reader describes each input as a :class:`Recording`, and :func:`find_runs` does the rest.
"""

from ._find_runs import Part, find_runs, outlasting, provenance_of, written_last
from ._recording import Recording
from ._timeline import Spacing, Timeline, keeps_time, read_timeline
from ._timestep import check_timestep, choose_timestep

__all__ = [
    "Part",
    "Recording",
    "Spacing",
    "Timeline",
    "check_timestep",
    "choose_timestep",
    "find_runs",
    "keeps_time",
    "outlasting",
    "provenance_of",
    "read_timeline",
    "written_last",
]
