"""The one way from labels, counts or a matrix to a judged model."""

from ._analysis import Analysis
from ._averages import Averages
from ._comparison import Comparison, checked_groups
from ._result import AnalysisModel
from ._rounding import decimals, figure, relative_errors, rounded, time_figure
from ._route import (
    analyse_counts,
    analyse_labels,
    analyse_matrix,
    analyse_on_sets,
    analysis_of,
    restored_analysis,
)
from ._settings import AnalysisSettings, skips_nothing

__all__ = [
    "Analysis",
    "AnalysisModel",
    "AnalysisSettings",
    "Averages",
    "Comparison",
    "analyse_counts",
    "analyse_labels",
    "analyse_matrix",
    "analyse_on_sets",
    "analysis_of",
    "checked_groups",
    "decimals",
    "figure",
    "relative_errors",
    "restored_analysis",
    "rounded",
    "skips_nothing",
    "time_figure",
]
