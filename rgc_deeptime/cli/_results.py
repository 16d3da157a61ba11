"""An outcome as the text to print, and as the files in ``--out``."""

from ..results import Outcome, OutputFolder, strict_json, write_summary


def deliver(outcome: Outcome, doubts: list[str], folder: OutputFolder | None, as_json: bool) -> str:
    """Write the results if there is a folder for them, and return what to print."""
    if folder is None:
        return strict_json(outcome.summary(doubts)) if as_json else _text(outcome)
    from ..results import write_outcome

    with folder.staged() as stage:
        write_outcome(stage, outcome, doubts)
        summary = write_summary(stage, outcome.summary(doubts))
    if as_json:
        return strict_json(summary)
    return f"{_text(outcome)}\nOpen {folder.path / 'report.html'} for the figures."


def _text(outcome: Outcome) -> str:
    return "\n".join([str(outcome.model), *outcome.notes])
