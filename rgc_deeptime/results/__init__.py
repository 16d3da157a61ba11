"""Writing only: the summary, the report and the result folder."""

from ._answers import Wishes
from ._delivery import deliver, write_results
from ._html_page import Panel, Section, listing, package_versions, write_report
from ._json_and_csv import strict_json
from ._outcome import Outcome
from ._output_folder import OutputFolder, write_summary

__all__ = [
    "Outcome",
    "OutputFolder",
    "Panel",
    "Section",
    "Wishes",
    "deliver",
    "listing",
    "package_versions",
    "strict_json",
    "write_report",
    "write_results",
    "write_summary",
]
