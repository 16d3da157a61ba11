"""Any model, matrix, labels or time, checked and turned into one record."""

from ._discrete_trajectories import (
    as_dtrajs,
    as_label_arrays,
    each_trajectory,
    is_assigned,
    look_up,
    require_hidden_paths,
)
from ._estimates import EstimatedMSM, EstimatedRates
from ._microstates import Microstates, as_microstates, describe
from ._peer_models import import_peer
from ._rate_model import RateModel
from ._reversibility import checked_chain, true_or_false
from ._source import Source
from ._times import (
    ONE_FRAME,
    Time,
    format_time,
    parse_time,
    parse_timestep,
    readable_unit,
    to_frames,
)
from ._valid_matrix import ColumnConventionError, refuse_entries, square_matrix

__all__ = [
    "ONE_FRAME",
    "ColumnConventionError",
    "EstimatedMSM",
    "EstimatedRates",
    "Microstates",
    "RateModel",
    "Source",
    "Time",
    "as_dtrajs",
    "as_label_arrays",
    "as_microstates",
    "checked_chain",
    "describe",
    "each_trajectory",
    "format_time",
    "import_peer",
    "is_assigned",
    "look_up",
    "parse_time",
    "parse_timestep",
    "readable_unit",
    "refuse_entries",
    "require_hidden_paths",
    "square_matrix",
    "to_frames",
    "true_or_false",
]
