"""Users' text and array files: discrete trajectories, matrices, features and saved arrays."""

from ._cells import in_brief
from ._feature_tables import Block, Bookmark, Sheet, TableFile
from ._headings import Heading
from ._numpy_files import array_shapes, read_npz
from ._programs import bias_columns, biased_run, bookkeeping_columns
from ._read_dtrajs import labels_of, read_dtrajs, read_label_series
from ._read_matrix import read_matrix, read_named_matrix
from ._state_names import chosen_names, column_order

__all__ = [
    "Block",
    "Bookmark",
    "Heading",
    "Sheet",
    "TableFile",
    "array_shapes",
    "bias_columns",
    "biased_run",
    "bookkeeping_columns",
    "chosen_names",
    "column_order",
    "in_brief",
    "labels_of",
    "read_dtrajs",
    "read_label_series",
    "read_matrix",
    "read_named_matrix",
    "read_npz",
]
