"""The one way from labels, counts or a matrix to a judged model."""

from ._analysis import Analysis
from ._result import AnalysisModel
from ._route import (
    analyse_counts,
    analyse_labels,
    analyse_matrix,
    analyse_on_sets,
    analysis_of,
    restored_analysis,
)
from ._settings import AnalysisSettings

__all__ = [
    "Analysis",
    "AnalysisModel",
    "AnalysisSettings",
    "analyse_counts",
    "analyse_labels",
    "analyse_matrix",
    "analyse_on_sets",
    "analysis_of",
    "restored_analysis",
]
