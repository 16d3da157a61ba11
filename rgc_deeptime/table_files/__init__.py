"""Users' text and array files: discrete trajectories, matrices, features and saved arrays."""

from ._feature_tables import Heading, Sheet, read_heading, read_rows
from ._numpy_files import read_npz
from ._read_dtrajs import read_dtrajs, read_named_dtrajs
from ._read_matrix import read_matrix, read_named_matrix
from ._state_names import chosen_names, column_order

__all__ = [
    "Heading",
    "Sheet",
    "chosen_names",
    "column_order",
    "read_dtrajs",
    "read_heading",
    "read_matrix",
    "read_named_dtrajs",
    "read_named_matrix",
    "read_npz",
    "read_rows",
]
