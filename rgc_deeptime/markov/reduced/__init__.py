"""``RGC`` and ``RGCModel``: reducing, and showing, saving and loading the result."""

from ._assembly import Fitted, completed, most_macrostates, reduce_microstates, reduce_spectrum
from ._corrected import corrected_size, is_markovian, not_correctable, unsettled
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
from ._evidence import ENOUGH_FRAMES, FEW, model_runs, with_counts, with_trajectories
from ._partial_kinetics import PartialKinetics
from ._pathways import Pathways
from ._quality import NO_GAP
from ._quantities import thermal_energy
from ._rare_macrostates import among
from ._record import Record
from ._rgc import RGC, reduce_given
from ._rgc_model import RGCModel
from ._saving import from_arrays, save_arrays, saved_arrays, saved_findings, to_arrays
from ._settings import ESTIMATORS, METHODS, Settings
from ._store import Store, estimate, with_bootstrap

__all__ = [
    "ENOUGH_FRAMES",
    "ESTIMATORS",
    "FEW",
    "METHODS",
    "NO_GAP",
    "RGC",
    "Diagnostics",
    "Fitted",
    "PartialKinetics",
    "Pathways",
    "RGCModel",
    "Record",
    "Settings",
    "Store",
    "Table",
    "among",
    "as_text",
    "completed",
    "corrected_size",
    "estimate",
    "facts",
    "from_arrays",
    "headline",
    "interval",
    "is_markovian",
    "macrostate_table",
    "matrix_table",
    "model_runs",
    "most_macrostates",
    "not_correctable",
    "other_gaps",
    "passage_table",
    "reduce_given",
    "reduce_microstates",
    "reduce_spectrum",
    "save_arrays",
    "saved_arrays",
    "saved_findings",
    "tables",
    "thermal_energy",
    "timed_cells",
    "timescale_table",
    "to_arrays",
    "unsettled",
    "with_bootstrap",
    "with_counts",
    "with_trajectories",
]
