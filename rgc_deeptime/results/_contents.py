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
from ._csv_tables import write_features, write_next_steps, write_tables
from ._html_page import Panel, package_versions, write_report
from ._report import report_sections
from ._summary import Summary

# Of a trajectory's part in a file name, so that the whole path stays within Windows' 260 letters.
_LONGEST_NAME = 50


def write_contents(folder: Path, summary: Summary) -> None:
    """Write all but the summary, and add to the summary what is found on the way."""
    model, result = summary.model, summary.result
    model.save(folder / "model.npz")
    write_tables(folder, summary.reported)
    panels, viewer = [figures.network(model)], ""
    if model.n_metastable > 2:
        panels.append(figures.pathways(model, summary.output.pathways))
    inputs = Table(["file"], [[source] for source in summary.sources])
    if summary.pipeline is not None:
        panels += _pipeline_panels(folder, summary)
        if summary.pipeline.has_structures:
            from ._structure_files import write_structures  # mdtraj is needed only here

            representatives, viewer = write_structures(folder, summary)
            panels.append(figures.structures(representatives))
    if result.dtrajs:
        inputs = _write_trajectories(folder, summary)
        panels.append(figures.trajectory(model, result.dtrajs))
        panels += [*_test_panels(summary), *_scan_panels(summary)]
    panels += [figures.spectrum(model), *_write_next_steps(folder, summary)]
    summary.extras["versions"] = package_versions()
    sections = report_sections(summary, panels, inputs, viewer)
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
    result, panels = summary.pipeline, []
    result.save(folder / "pipeline.npz")
    if summary.features:
        write_features(folder, summary.features)
        panels.append(figures.features(summary.all_features))
    if summary.feature_scores:
        panels.append(figures.feature_scores(summary.feature_scores))
    if result._microstates.projections is not None:  # a loaded model has none
        panels.append(figures.free_energy(result))
    if result.n_ramachandran_residues == 1:
        panels.append(figures.ramachandran(result))
    return panels


def _write_next_steps(folder: Path, summary: Summary) -> list[Panel]:
    steps, result = summary.steps, summary.result
    write_next_steps(folder, steps, summary.reported)
    if steps.averaged:
        inputs = result._frames.inputs
        names = _output_names([each.path for each in inputs], [each.key for each in inputs])
        summary.extras["frame_weights"] = [
            _save(folder, f"weights/{name}.npy", weights)
            for name, weights in zip(names, result.frame_weights(), strict=True)
        ]
    if steps.comparison is None:
        return []
    (folder / "models").mkdir()
    for place, model in enumerate(steps.comparison.models.values()):
        model.save(folder / "models" / f"group-{place}.npz")  # A name could be no file's.
    return [figures.groups(steps.comparison)]


def _test_panels(summary: Summary) -> list[Panel]:
    if (test := summary.result.verdict._test) is None:
        return []
    summary.extras["chapman_kolmogorov"] = {"passed": test.passed, "deviation": test.deviation}
    return [figures.chapman_kolmogorov(test)]


def _scan_panels(summary: Summary) -> list[Panel]:
    """A mixture of groups levels off at no lag, so its figure would say nothing."""
    store = summary.result._basis.store
    if store is None or summary.steps.comparison is not None or not store.ladder().processes:
        return []
    return [figures.timescales(summary.result)]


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
