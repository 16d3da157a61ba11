"""Studies as the text to print, and as the files in ``--out``."""

from pathlib import Path
from typing import Any

from .._findings import Finding, warnings_in
from ..results import (
    OutputFolder,
    Section,
    listing,
    package_versions,
    strict_json,
    write_report,
    write_summary,
)
from . import Study


def deliver_studies(
    studies: list[Study], findings: list[Finding], folder: OutputFolder | None, as_json: bool
) -> str:
    """Write the results if there is a folder for them, and return what to print."""
    warnings = warnings_in(findings)
    summary: dict[str, Any] = {
        "studies": {s.name: s.to_dict() for s in studies},
        "warnings": warnings,
    }
    parts = list(map(str, studies))
    if folder is not None:
        with folder.staged() as stage:
            _write_models(stage, studies)
            title = "The studies of Orioli and Faccioli (2016), repeated"
            ending = [
                Section("Warnings", warnings or ["None."], style="warning" if warnings else "")
            ]
            ending.append(listing("Versions", package_versions()))
            write_report(stage, title, [*map(_section, studies), *ending])
            summary = write_summary(stage, summary)
        parts.append(f"Open {folder.path / 'report.html'} for the figures.")
    return strict_json(summary) if as_json else "\n\n\n".join(parts)


def _write_models(folder: Path, studies: list[Study]) -> None:
    (folder / "models").mkdir()
    for study in studies:
        for name, model in study.models.items():
            model.save(folder / "models" / f"{study.name}-{name}.npz")
    if len(studies) == 1:
        studies[0].models["isospectral"].save(folder / "model.npz")


def _section(study: Study) -> Section:
    panels = [panel._replace(name=f"{study.name}-{panel.name}") for panel in study._panels]
    return Section(study.title, study._remarks(), study._tables(), panels, style="words")
