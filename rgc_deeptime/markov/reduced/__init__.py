"""``RGC`` and ``RGCModel``: reducing, and showing, saving and loading the result."""

from ._assembly import reduce_spectrum
from ._display import Table, facts, headline, other_gaps, tables
from ._from_data import check_settings, reduce_counts, reduce_dtrajs
from ._rare_macrostates import among
from ._rgc import RGC
from ._rgc_model import RGCModel, load
from ._settings import METHODS, Settings

__all__ = [
    "METHODS",
    "RGC",
    "RGCModel",
    "Settings",
    "Table",
    "among",
    "check_settings",
    "facts",
    "headline",
    "load",
    "other_gaps",
    "reduce_counts",
    "reduce_dtrajs",
    "reduce_spectrum",
    "tables",
]
