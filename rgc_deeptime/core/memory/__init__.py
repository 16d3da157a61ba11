"""The long-time kinetics of trajectories whose microstates are not Markovian."""

from ._basis import LEAST_CORRELATION
from ._ladder import Ladder, climb
from ._model import Correction, correct
from ._plateau import LONGEST_LAG, Process
from ._rung import standard_errors

__all__ = [
    "LEAST_CORRELATION",
    "LONGEST_LAG",
    "Correction",
    "Ladder",
    "Process",
    "climb",
    "correct",
    "standard_errors",
]
