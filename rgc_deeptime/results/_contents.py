"""The files of a result: the model, trajectories, structures, figures and the report."""

import re
from collections.abc import Sequence
from io import BytesIO
from itertools import takewhile
from pathlib import Path

import numpy as np

from ..core import Array
from ..markov.estimation import with_unassigned
from ..markov.reduced import Table
from . import _report_figures as figures
from ._csv_tables import write_features, write_tables
from ._html_page import Panel, package_versions, write_report
from ._report import report_sections
from ._summary import Summary

_LONGEST_NAME = 50
_LARGE_EXPORT = 20e6


def write_contents(folder: Path, summary: Summary) -> None:
    """Write all but the summary, and add to the summary what is found on the way."""
    model = summary.model
    model.save(folder / "model.npz")
    write_tables(folder, summary.answers)
    panels = [figures.network(model), figures.pathways(model, summary.wishes.pathways)]
    inputs = Table(["file"], [[source] for source in summary.sources])
    if summary.pipeline is not None:
        panels += _pipeline_panels(folder, summary)
    if summary.result.dtrajs:
        inputs = _write_trajectories(folder, summary)
        panels += [
            figures.trajectory(model, summary.result.dtrajs),
            *_test_panels(summary),
            *_scan_panels(summary),
        ]
    summary.extras["versions"] = package_versions()
    sections = report_sections(summary, [*panels, figures.spectrum(model)], inputs)
    write_report(folder, f"{model.n_metastable} macrostates by RGC", sections)


def _save(folder: Path, name: str, array: Array) -> str:
    content = BytesIO()  # numpy.save would not report a full disk as such
    np.save(content, array)
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(content.getbuffer())
    return name


def _write_trajectories(folder: Path, summary: Summary) -> Table:
    records, model = [], summary.model
    firsts = [run.stretches[0] for run in summary.result._basis.provenances]
    names = _output_names([each.path for each in firsts], [each.key for each in firsts])
    for name, source, dtraj in zip(names, summary.sources, summary.result.dtrajs, strict=True):
        (filled,) = with_unassigned([dtraj], model._record.unassigned)
        macrostates = _save(folder, f"macrostates/{name}.npy", model.transform(filled))
        records.append({"source": source, "frames": len(dtraj), "macrostates": macrostates})
        if summary.pipeline is not None:
            records[-1]["dtraj"] = _save(folder, f"dtrajs/{name}.npy", dtraj)
    summary.extras["trajectories"] = records
    return Table(list(records[0]), [list(map(str, record.values())) for record in records])


def _pipeline_panels(folder: Path, summary: Summary) -> list[Panel]:
    result = summary.pipeline
    assert result is not None
    result.save(folder / "pipeline.npz")
    write_features(folder, summary.features)
    panels = [figures.features(result)]
    if result._microstates.projections is not None:  # a loaded model has none
        panels.append(figures.free_energy(result))
    if not result.has_structures:
        return panels
    if result.n_ramachandran_residues == 1:
        panels.append(figures.ramachandran(result))
    (folder / "structures").mkdir()
    solute_only = summary.wishes.solute_only
    chosen = {
        "representative": result.representative_structures(solute_only=solute_only),
        "sample": result.sample_structures(solute_only=solute_only),
    }
    records = []
    for kind, per_macrostate in chosen.items():
        for state, structures in enumerate(per_macrostate):
            name = f"structures/macrostate-{state}-{kind}.pdb"
            structures.save(folder / name)
            origin = {"sources": structures.sources, "frames": structures.frames}
            records.append({"file": name, "macrostate": state, "kind": kind, **origin})
    summary.extras["structures"] = records
    size = sum(file.stat().st_size for file in (folder / "structures").iterdir())
    if size > _LARGE_EXPORT and not solute_only:
        n_solute, n_all = (
            result.representative_structures(1, only)[0].trajectory.n_atoms
            for only in (True, False)
        )
        if n_solute < n_all / 2:
            summary.remarks.append(
                f"The structures take {size / 1e6:.0f} MB. With --solute-only (solute_only=True) "
                f"they would hold {n_solute:,} of the {n_all:,} atoms."
            )
    return [*panels, figures.structures(chosen["representative"])]


def _test_panels(summary: Summary) -> list[Panel]:
    if (test := summary.result.verdict._test) is None:
        return []
    summary.extras["chapman_kolmogorov"] = {"passed": test.passed, "deviation": test.deviation}
    return [figures.chapman_kolmogorov(test)]


def _scan_panels(summary: Summary) -> list[Panel]:
    scan = summary.result._lag_scan()
    return [] if scan is None else [figures.timescales(scan)]


def _output_names(paths: Sequence[str], keys: Sequence[str]) -> list[str]:
    """A distinct, safe name for each trajectory: its number, then what sets its path apart."""
    parts = [Path(path).absolute().parts for path in paths]
    folders = zip(*(path[:-1] for path in parts), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, folders)))
    digits = max(len(str(len(paths) - 1)), 3)
    names = []
    for index, (path, key) in enumerate(zip(parts, keys, strict=True)):
        words = [*path[shared:-1], Path(path[-1]).stem, key]
        safe = re.sub(r"[^\w.-]+", "_", "_".join(filter(None, words)))
        names.append(f"{index:0{digits}}-{safe[-_LONGEST_NAME:]}")
    return names
