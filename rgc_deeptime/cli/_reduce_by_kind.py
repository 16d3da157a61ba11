"""The work of ``rgc reduce``: from the user's files to an analysis."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._findings import Finding, announced, finding
from ..analysis import (
    Analysis,
    AnalysisModel,
    AnalysisSettings,
    analyse_counts,
    analyse_matrix,
    skips_nothing,
)
from ..markov.estimation import added_counts
from ..markov.intake import ColumnConventionError, Source, parse_time
from ..table_files import read_named_matrix
from ..validation import is_auto
from ._label_files import read_label_runs

_FOR_READING = ("key", "skip_rows", "decimal")
_FOR_LABELS = ("column", "layout")


def _picked(options: dict[str, Any], names: Any) -> dict[str, Any]:
    return {name: options[name] for name in names}


def reduce_files(paths: list[str], **options: Any) -> AnalysisModel:
    """``options`` are the command's. They are checked before any file is read."""
    kind, lag = options["kind"], options["lag"]
    analysis = Analysis(**_picked(options, Analysis().get_params()))
    analysis.lag = 1 if lag is None else lag
    if kind != "dtraj":
        _refuse_for_matrices(options)
    if kind in ("counts", "transition") and lag and analysis.timestep is None:
        # Such a matrix needs no frames: its one step is the lag.
        analysis.timestep = lag if parse_time(lag, "lag").physical else None
    settings = replace(analysis._settings(), symmetrize=options["symmetrize"])
    settings.check()
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError("A file is given more than once, and would count twice. Give each once.")
    with announced() as findings:
        if kind == "counts":
            return _from_counts(paths, settings, findings, options)
        if kind != "dtraj":
            return _from_matrix(paths, settings, findings, options)
        reading = _picked(options, _FOR_READING + _FOR_LABELS)
        dtrajs, provenances = read_label_runs(paths, analysis.timestep, findings, **reading)
        if lag is None:
            message = (
                "No --lag was given, so the lag is 1 frame. That is often too short: try --lag "
                "auto."
            )
            findings.append(finding("lag-default", message))
        return analysis._analysed(settings, dtrajs, provenances, findings)


def _refuse_for_matrices(options: dict[str, Any]) -> None:
    if any(options[name] is not None for name in _FOR_LABELS):
        raise InputError("--column and --layout apply to trajectories only. Leave them out.")
    if (options["unassigned"], options["min_visits"]) != ("break", 1):
        raise InputError("--unassigned and --min-visits need trajectories. Leave them out.")
    if not skips_nothing(options["skip"]):
        raise InputError("--skip needs trajectories. Leave it out.")
    if is_auto(options["lag"]):
        raise InputError("--lag auto needs trajectories. Give the lag of the matrix itself.")


def _from_counts(
    paths: list[str], settings: AnalysisSettings, findings: list[Finding], options: dict[str, Any]
) -> AnalysisModel:
    reading = _picked(options, _FOR_READING)
    total, names = added_counts({p: read_named_matrix(p, findings, **reading) for p in paths})
    if len(paths) > 1:
        findings.append(finding("counts", f"The {len(paths)} count matrices were added up."))
    return analyse_counts(total, names, settings, findings)


def _from_matrix(
    paths: list[str], settings: AnalysisSettings, findings: list[Finding], options: dict[str, Any]
) -> AnalysisModel:
    kind = options["kind"]
    if len(paths) > 1:
        raise InputError(f"--kind {kind} takes one file, not {len(paths)}. Reduce each on its own.")
    if settings.n_samples or settings.estimator != "msm":
        raise InputError(
            f"--samples and --estimator need trajectories or counts, and a {kind} matrix is "
            "estimated already. Leave them out."
        )
    matrix, names = read_named_matrix(paths[0], findings, **_picked(options, _FOR_READING))
    discrete = kind == "transition"
    lag = None if options["lag"] is None and not discrete else settings.lag
    source = Source(matrix, discrete, lag, names=names)
    try:
        return analyse_matrix(source, settings, findings)
    except ColumnConventionError:
        message = (
            f"The columns of {paths[0]} sum to {int(discrete)}, not its rows, so it was "
            "transposed. In the results, the from-state is the row."
        )
        findings.append(finding("layout-guessed", message))
        return analyse_matrix(source._replace(matrix=matrix.T), settings, findings)
