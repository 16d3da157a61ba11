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
from ..markov.estimation import with_unassigned
from ..markov.reduced import RGC, Table
from ..validation import LagScan, scan_lags
from . import _report_figures as figures
from ._csv_tables import write_features, write_tables
from ._html_page import Panel, package_versions, write_report
from ._outcome import Outcome
from ._report import report_sections

_LONGEST_NAME = 50
_LARGE_EXPORT = 20e6
_MOST_STATES_TO_SCAN = {"msm": 2000, "rates": 200}


def write_outcome(folder: Path, outcome: Outcome) -> None:
    """Write all but the summary, and add to the outcome what is found on the way."""
    model = outcome.model
    model.save(folder / "model.npz")
    write_tables(folder, outcome.answers)
    panels = [figures.network(model), figures.pathways(model, outcome.wishes.pathways)]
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
    sections = report_sections(outcome, [*panels, figures.spectrum(model)], inputs)
    write_report(folder, f"{model.n_metastable} macrostates by RGC", sections)


def _save(folder: Path, name: str, array: Array) -> str:
    content = BytesIO()  # numpy.save would not report a full disk as such
    np.save(content, array)
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(content.getbuffer())
    return name


def _write_trajectories(folder: Path, outcome: Outcome) -> Table:
    records, model = [], outcome.model
    names = _output_names(outcome.inputs, outcome.keys)
    for name, source, dtraj in zip(names, outcome.sources, outcome.dtrajs, strict=True):
        (filled,) = with_unassigned([dtraj], model._record.unassigned)
        macrostates = _save(folder, f"macrostates/{name}.npy", model.transform(filled))
        records.append({"source": source, "frames": len(dtraj), "macrostates": macrostates})
        if outcome.pipeline is not None:
            records[-1]["dtraj"] = _save(folder, f"dtrajs/{name}.npy", dtraj)
    outcome.extras["trajectories"] = records
    return Table(list(records[0]), [list(map(str, record.values())) for record in records])


def _pipeline_panels(folder: Path, outcome: Outcome) -> list[Panel]:
    result = outcome.pipeline
    assert result is not None
    result.save(folder / "pipeline.npz")
    write_features(folder, outcome.features)
    panels = [figures.features(result)]
    if result._microstates.projections is not None:  # a loaded model has none
        panels.append(figures.free_energy(result))
    if not result.has_structures:
        return panels
    if result.n_ramachandran_residues == 1:
        panels.append(figures.ramachandran(result))
    (folder / "structures").mkdir()
    solute_only = outcome.wishes.solute_only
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
    outcome.extras["structures"] = records
    size = sum(file.stat().st_size for file in (folder / "structures").iterdir())
    if size > _LARGE_EXPORT and not solute_only:
        n_solute, n_all = (
            result.representative_structures(1, only)[0].trajectory.n_atoms
            for only in (True, False)
        )
        if n_solute < n_all / 2:
            outcome.notes.append(
                f"The structures take {size / 1e6:.0f} MB. With --solute-only (solute_only=True) "
                f"they would hold {n_solute:,} of the {n_all:,} atoms."
            )
    return [*panels, figures.structures(chosen["representative"])]


def _test_panels(outcome: Outcome) -> list[Panel]:
    if (test := outcome.verdict._test) is None:
        outcome.warn(outcome.verdict.checks[2].finding)
        return []
    if not test.passed:
        outcome.warn(f"{test} Try a longer lag, or another number of macrostates.")
    outcome.extras["chapman_kolmogorov"] = {"passed": test.passed, "deviation": test.deviation}
    return [figures.chapman_kolmogorov(test)]


def _scan_panels(outcome: Outcome) -> list[Panel]:
    model, dtrajs, record = outcome.model, outcome.dtrajs, outcome.model._record
    estimator, lag = outcome.settings.get("estimator", "msm"), model.msm.lagtime
    if len(model.assignments) > _MOST_STATES_TO_SCAN[estimator]:
        return []
    lags = {max(round(lag * factor), 1) for factor in (0.25, 0.5)}
    lags |= {lag * factor for factor in (2, 4) if 4 * lag * factor < max(map(len, dtrajs))}
    rgc = RGC(model.n_metastable, model.method, record.timestep, reversible=model.reversible)
    rgc.min_visits = outcome.settings.get("min_visits", 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RGCWarning)  # they are not about the user's own lag
            scan = scan_lags(
                dtrajs, lags - {lag}, rgc, estimator=estimator, unassigned=record.unassigned
            )
    except InputError:  # no other lag gives a model
        return []
    pairs = [(model, outcome.micro), *zip(scan.models, scan.micro_models, strict=True)]
    return [figures.timescales(LagScan(*zip(*sorted(pairs, key=lambda p: p[0].lag), strict=True)))]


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
