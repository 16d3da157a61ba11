"""Trajectory files, topologies, time stamps and boxes, as chunks of frames."""

from ._checked_trajectory import (
    CoordinateSource,
    FeatureSource,
    Source,
    inspect_coordinates,
    inspect_features,
    require_finite,
)
from ._frames import Frames
from ._inputs import is_single, list_inputs
from ._periodic import find_molecules, make_whole, residue_numbers
from ._time_stamps import StampCheck, choose_timestep
from ._topology import (
    alpha_carbons,
    heavy_atoms,
    load_topology,
    match_atoms,
    select_atoms,
    solute_atoms,
)

__all__ = [
    "CoordinateSource",
    "FeatureSource",
    "Frames",
    "Source",
    "StampCheck",
    "alpha_carbons",
    "choose_timestep",
    "find_molecules",
    "heavy_atoms",
    "inspect_coordinates",
    "inspect_features",
    "is_single",
    "list_inputs",
    "load_topology",
    "make_whole",
    "match_atoms",
    "require_finite",
    "residue_numbers",
    "select_atoms",
    "solute_atoms",
]
