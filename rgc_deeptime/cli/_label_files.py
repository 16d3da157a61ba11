"""The runs in the label files of ``rgc reduce``."""

from typing import Any

from .._findings import Finding
from .._provenance import Provenance
from ..core import Array
from ..markov.intake import parse_timestep
from ..runs import Spacing, check_timestep, find_runs, provenance_of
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
    runs = find_runs(series, findings)
    return list(map(labels_of, runs)), list(map(provenance_of, runs))
