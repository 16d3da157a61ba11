"""Trajectory files, tables, topologies, time stamps and boxes, as chunks of frames."""

from ._feature_columns import FeatureColumns, check_angle_units, choose_columns, settle_angles
from ._feature_inputs import are_of_arrays, array_heading, inspect_array, inspect_table, open_table
from ._frames import Frames
from ._inputs import Input, is_single, list_inputs
from ._periodic import (
    image_shifts,
    make_whole,
    narrowest_width,
    nearest_image,
    squared,
    unwrapped,
)
from ._residue_roles import Kind, atoms_by_name
from ._run import CheckedInput, Run, require_finite
from ._selections import corrected_topology, lacks_chains, select_atoms
from ._shared_atoms import SharedAtoms, atoms_in_common, atoms_of_model
from ._system import LONGEST_BOND_NM, System, find_system
from ._topology import Top, load_topology
from ._trajectory_inputs import inspect_coordinates

__all__ = [
    "LONGEST_BOND_NM",
    "CheckedInput",
    "FeatureColumns",
    "Frames",
    "Input",
    "Kind",
    "Run",
    "SharedAtoms",
    "System",
    "Top",
    "are_of_arrays",
    "array_heading",
    "atoms_by_name",
    "atoms_in_common",
    "atoms_of_model",
    "check_angle_units",
    "choose_columns",
    "corrected_topology",
    "find_system",
    "image_shifts",
    "inspect_array",
    "inspect_coordinates",
    "inspect_table",
    "is_single",
    "lacks_chains",
    "list_inputs",
    "load_topology",
    "make_whole",
    "narrowest_width",
    "nearest_image",
    "open_table",
    "require_finite",
    "select_atoms",
    "settle_angles",
    "squared",
    "unwrapped",
]
