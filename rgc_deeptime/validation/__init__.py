"""Evidence that macrostates are real. Exact timescales are none: they hold by construction."""

from ._lag import choose_lag
from ._lag import is_auto as is_auto
from ._lag import reduce_at as reduce_at
from ._predictions import ChapmanKolmogorovTest, chapman_kolmogorov, propagation_error
from ._predictions import microstates_of as microstates_of
from ._scans import LagScan, Levels, MacrostateScan, levels, scan_lags, scan_macrostates
from ._verdict import Verdict, judge

__all__ = [
    "ChapmanKolmogorovTest",
    "LagScan",
    "Levels",
    "MacrostateScan",
    "Verdict",
    "chapman_kolmogorov",
    "choose_lag",
    "judge",
    "levels",
    "propagation_error",
    "scan_lags",
    "scan_macrostates",
]
