"""An outcome as the text to print, and as the files in ``--out``."""

from typing import Any

from ..files._output_folder import OutputFolder, write_summary
from ..files._output_text import strict_json
from ._outcome import Outcome


def deliver(outcome: Outcome, doubts: list[str], folder: OutputFolder | None, as_json: bool) -> str:
    """Write the results if there is a folder for them, and return what to print."""
    closing = []
    summary: dict[str, Any]
    if folder is None:
        summary = outcome.summary(doubts)
    else:
        from ._writing import write_outcome  # matplotlib is needed only here

        with folder.staged() as stage:
            write_outcome(stage, outcome, doubts)
            summary = write_summary(stage, outcome.summary(doubts))
        closing = [f"Open {folder.path / 'report.html'} for the figures."]
    if as_json:
        return strict_json(summary)
    return "\n".join([str(outcome.model), *outcome.notes, *closing])
