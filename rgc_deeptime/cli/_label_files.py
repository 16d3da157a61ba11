"""The runs in the label files of ``rgc reduce``."""

from collections.abc import Sequence
from typing import Any

from .._findings import Finding, finding
from .._provenance import Provenance
from ..core import Array
from ..markov.intake import parse_timestep
from ..runs import Recording, Spacing, check_timestep, find_runs, provenance_of
from ..table_files import labels_of, read_label_series


def read_label_runs(
    paths: list[str], timestep: Any, findings: list[Finding], **options: Any
) -> tuple[list[Array], list[Provenance]]:
    """The labels of each run, and where they lie. ``options`` are those of ``read_dtrajs``."""
    given = parse_timestep(timestep)
    series = [each for path in paths for each in read_label_series(path, findings, **options)]
    check_timestep(
        series, Spacing(given.value, 0, given.unit) if given.physical else None, findings
    )
    if timestep is None:
        _suggest_timestep(series, findings)
    runs = find_runs(series, findings)
    return list(map(labels_of, runs)), list(map(provenance_of, runs))


def _suggest_timestep(series: Sequence[Recording], findings: list[Finding]) -> None:
    """Labels count in frames unless the user says otherwise, even if their times have a unit."""
    for each in series:
        if (spacing := each.spacing) and spacing.unit and not spacing.default_of:
            message = (
                f"The times in {each.name} are {spacing} apart, but the results are in frames. "
                f"For physical times, pass --timestep {spacing.value:.12g}{spacing.unit}."
            )
            findings.append(finding("timestep-unconfirmed", message))
            return
