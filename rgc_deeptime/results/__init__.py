"""Writing only: the summary, the report and the result folder."""

from ._delivery import deliver, write_results
from ._html_page import Panel, Section, listing, package_versions, write_report
from ._json_and_csv import strict_json
from ._next_steps import NextSteps
from ._output_folder import OutputFolder, write_summary
from ._reported import OutputSettings
from ._summary import Summary

__all__ = [
    "NextSteps",
    "OutputFolder",
    "OutputSettings",
    "Panel",
    "Section",
    "Summary",
    "deliver",
    "listing",
    "package_versions",
    "strict_json",
    "write_report",
    "write_results",
    "write_summary",
]
