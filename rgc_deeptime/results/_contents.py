"""The files of an outcome: the model, trajectories, structures, figures and the report."""

import re
import warnings
from collections.abc import Sequence
from io import BytesIO
from itertools import takewhile
from pathlib import Path

import numpy as np

from .._errors import InputError, RGCWarning
from ..core import Array
from ..markov.reduced import RGC, RGCModel, Table, facts, headline, tables
from ..validation import chapman_kolmogorov, scan_lags
from . import _report_figures as figures
from ._html_page import Panel, Section, listing, package_versions, warning_section, write_report
from ._json_and_csv import write_csv
from ._outcome import Outcome

_LONGEST_NAME = 50
_MOST_STATES_TO_SCAN = {"msm": 2000, "rates": 200}


def write_outcome(folder: Path, outcome: Outcome) -> None:
    """Write all but the summary, and add to the outcome what is found on the way."""
    model = outcome.model
    model.save(folder / "model.npz")
    _write_microstates(folder, model)
    panels = [figures.spectrum(model), figures.network(model)]
    inputs = Table(["file"], [[source] for source in outcome.sources])
    if outcome.pipeline is not None:
        panels += _pipeline_panels(folder, outcome)
    if outcome.dtrajs:
        inputs = _write_trajectories(folder, outcome)
        panels += [
            figures.trajectory(model, outcome.dtrajs),
            *_test_panels(outcome),
            *_scan_panels(outcome),
        ]
    outcome.extras["versions"] = package_versions()
    sections = [
        Section(
            "Summary",
            [f"{headline(model)}.", " ".join([*facts(model), *outcome.notes])],
            tables(model),
        ),
        warning_section(outcome.doubts),
        Section("Figures", panels=panels),
        Section("Inputs", tables=[inputs], style="words"),
        listing("Settings", outcome.settings),
    ]
    write_report(folder, f"{model.n_metastable} macrostates by RGC", sections)


def _write_microstates(folder: Path, model: RGCModel) -> None:
    own = model.memberships[np.arange(len(model.assignments)), model.assignments]
    columns = {
        "label": model.state_labels,
        "macrostate": model.assignments,
        "population": model.micro_populations,
        "membership": own,
        **({} if model.state_names is None else {"name": model.state_names}),
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    write_csv(folder / "microstates.csv", list(columns), rows)


def _save(folder: Path, name: str, array: Array) -> str:
    content = BytesIO()  # numpy.save would not report a full disk as such
    np.save(content, array)
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(content.getbuffer())
    return name


def _write_trajectories(folder: Path, outcome: Outcome) -> Table:
    records = []
    names = _output_names(outcome.inputs, outcome.keys)
    for name, source, dtraj in zip(names, outcome.sources, outcome.dtrajs, strict=True):
        macrostates = _save(folder, f"macrostates/{name}.npy", outcome.model.transform(dtraj))
        records.append({"source": source, "frames": len(dtraj), "macrostates": macrostates})
        if outcome.pipeline is not None:
            records[-1]["dtraj"] = _save(folder, f"dtrajs/{name}.npy", dtraj)
    outcome.extras["trajectories"] = records
    return Table(list(records[0]), [list(map(str, record.values())) for record in records])


def _pipeline_panels(folder: Path, outcome: Outcome) -> list[Panel]:
    result = outcome.pipeline
    assert result is not None
    panels = [figures.free_energy(result)]
    if not result.has_structures:
        return panels
    if result.n_ramachandran_residues == 1:
        panels.append(figures.ramachandran(result))
    (folder / "structures").mkdir()
    chosen = {
        "representative": result.representative_structures(),
        "sample": result.sample_structures(),
    }
    records = []
    for kind, per_macrostate in chosen.items():
        for state, structures in enumerate(per_macrostate):
            name = f"structures/macrostate-{state}-{kind}.pdb"
            structures.save(folder / name)
            origin = {"sources": structures.sources, "frames": structures.frames}
            records.append({"file": name, "macrostate": state, "kind": kind, **origin})
    outcome.extras["structures"] = records
    return [*panels, figures.structures(chosen["representative"])]


def _test_panels(outcome: Outcome) -> list[Panel]:
    try:
        test = chapman_kolmogorov(outcome.model, outcome.dtrajs)
    except InputError as error:
        outcome.warn(str(error))
        return []
    if test.passed:
        outcome.notes.append(str(test))
    else:
        outcome.warn(f"{test} Try a longer lag, or another number of macrostates.")
    outcome.extras["chapman_kolmogorov"] = {"passed": test.passed, "deviation": test.deviation}
    return [figures.chapman_kolmogorov(test)]


def _scan_panels(outcome: Outcome) -> list[Panel]:
    model, dtrajs = outcome.model, outcome.dtrajs
    estimator, lag = outcome.settings.get("estimator", "msm"), model.msm.lagtime
    if len(model.assignments) > _MOST_STATES_TO_SCAN[estimator]:
        return []
    lags = {lag, *(max(round(lag * factor), 1) for factor in (0.25, 0.5))}
    lags |= {lag * factor for factor in (2, 4) if 4 * lag * factor < max(map(len, dtrajs))}
    rgc = RGC(
        model.n_metastable,
        model.method,
        model._record.timestep,
        min_visits=outcome.settings.get("min_visits", 1),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RGCWarning)  # they are not about the user's own lag
        scan = scan_lags(
            dtrajs, lags, rgc, estimator=estimator, unassigned=model._record.unassigned
        )
    return [figures.timescales(scan)] if len(scan.models) > 1 else []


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
