"""The runs in the label files of ``rgc reduce``."""

from typing import Any

from .._findings import Finding, finding
from .._provenance import Provenance
from ..core import Array
from ..markov.intake import parse_timestep
from ..table_files import read_named_dtrajs


def read_label_runs(
    paths: list[str], timestep: Any, findings: list[Finding], **options: Any
) -> tuple[list[Array], list[Provenance]]:
    """The labels of each run, and where they lie. ``options`` are those of ``read_dtrajs``."""
    steps: dict[str, list[str]] = {path: [] for path in paths}
    dtrajs, provenances = [], []
    for path in paths:
        for key, dtraj in read_named_dtrajs(path, findings, steps[path], **options).items():
            dtrajs.append(dtraj)
            provenances.append(Provenance.whole(path, len(dtraj), key))
    given = parse_timestep(timestep)
    usual = ("--timestep is", str(given)) if given.physical else None
    for path, step in {path: step for path in paths for step in steps[path]}.items():
        usual = usual or (f"those of {path} are", step)
        if abs(parse_timestep(step).to("ps") / parse_timestep(usual[1]).to("ps") - 1) > 0.02:
            message = (
                f"The times in {path} are {step} apart, but {' '.join(usual)}. All frames are "
                "taken to be as long as the latter, so the timescales do not match that file's."
            )
            findings.append(finding("timestep-mismatch", message))
            break
    return dtrajs, provenances
