"""``RGC`` and ``RGCModel``: reducing, and showing, saving and loading the result."""

from ._assembly import most_macrostates, reduce_spectrum
from ._diagnostics import Diagnostics
from ._display import (
    Table,
    as_text,
    facts,
    headline,
    interval,
    macrostate_table,
    matrix_table,
    other_gaps,
    passage_table,
    tables,
    timed_cells,
    timescale_table,
)
from ._evidence import FEW, evidence_doubts, with_trajectories
from ._from_data import check_settings, reduce_counts, reduce_dtrajs
from ._pathways import Pathways
from ._quantities import thermal_energy
from ._rare_macrostates import among
from ._rgc import RGC
from ._rgc_model import RGCModel
from ._saving import from_arrays, save_arrays, saved_arrays, to_arrays
from ._settings import METHODS, Settings

__all__ = [
    "FEW",
    "METHODS",
    "RGC",
    "Diagnostics",
    "Pathways",
    "RGCModel",
    "Settings",
    "Table",
    "among",
    "as_text",
    "check_settings",
    "evidence_doubts",
    "facts",
    "from_arrays",
    "headline",
    "interval",
    "macrostate_table",
    "matrix_table",
    "most_macrostates",
    "other_gaps",
    "passage_table",
    "reduce_counts",
    "reduce_dtrajs",
    "reduce_spectrum",
    "save_arrays",
    "saved_arrays",
    "tables",
    "thermal_energy",
    "timed_cells",
    "timescale_table",
    "to_arrays",
    "with_trajectories",
]
