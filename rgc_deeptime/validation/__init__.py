"""Evidence that macrostates are real. Exact timescales are none: they hold by construction."""

from ._predictions import ChapmanKolmogorovTest, chapman_kolmogorov, propagation_error
from ._scans import LagScan, Levels, MacrostateScan, levels, scan_lags, scan_macrostates

__all__ = [
    "ChapmanKolmogorovTest",
    "LagScan",
    "Levels",
    "MacrostateScan",
    "chapman_kolmogorov",
    "levels",
    "propagation_error",
    "scan_lags",
    "scan_macrostates",
]
