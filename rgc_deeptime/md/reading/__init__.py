"""Trajectory files, tables, topologies, time stamps and boxes, as chunks of frames."""

from ._checked_trajectory import Source, inspect_coordinates, inspect_features, require_finite
from ._frames import Frames
from ._inputs import Input, is_single, list_inputs
from ._parts import joined_parts, warn_of_parts
from ._periodic import (
    image_shifts,
    make_whole,
    narrowest_width,
    nearest_image,
    squared,
    unwrapped,
)
from ._residue_roles import Kind, atoms_by_name
from ._selections import corrected_topology, lacks_chains, match_atoms, select_atoms
from ._system import LONGEST_BOND_NM, System, find_system
from ._table_sources import Columns, angle_doubts, choose_columns, inspect_table, settle_angles
from ._time_stamps import StampCheck, choose_timestep, irregular_steps
from ._topology import Top, holds_topology, load_topology

Run, FeatureColumns = Source, Columns

__all__ = [
    "LONGEST_BOND_NM",
    "Columns",
    "FeatureColumns",
    "Frames",
    "Input",
    "Kind",
    "Run",
    "Source",
    "StampCheck",
    "System",
    "Top",
    "angle_doubts",
    "atoms_by_name",
    "choose_columns",
    "choose_timestep",
    "corrected_topology",
    "find_system",
    "holds_topology",
    "image_shifts",
    "inspect_coordinates",
    "inspect_features",
    "inspect_table",
    "irregular_steps",
    "is_single",
    "joined_parts",
    "lacks_chains",
    "list_inputs",
    "load_topology",
    "make_whole",
    "match_atoms",
    "narrowest_width",
    "nearest_image",
    "require_finite",
    "select_atoms",
    "settle_angles",
    "squared",
    "unwrapped",
    "warn_of_parts",
]
