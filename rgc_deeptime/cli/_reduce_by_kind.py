"""The work of ``rgc reduce``: from the user's files to an outcome."""

from pathlib import Path
from typing import Any

from .._errors import InputError, warn, whole_number
from .._findings import announced
from ..markov.estimation import added_counts, counts_from
from ..markov.intake import ColumnConventionError, Source, parse_time, parse_timestep, to_frames
from ..markov.reduced import RGC, check_settings, reduce_counts
from ..results import Outcome
from ..table_files import read_named_matrix
from ..validation import is_auto, reduce_at
from ._label_files import read_label_runs

_FOR_RGC = ("n_macrostates", "method", "timestep", "symmetrize", "min_visits", "reversible")
_FOR_ESTIMATION = ("estimator", "n_samples", "seed")
_FOR_READING = ("key", "skip_rows", "decimal")
_FOR_LABELS = ("column", "layout")


def _picked(settings: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: settings[name] for name in names}


def reduce_files(paths: list[str], **settings: Any) -> Outcome:
    """``settings`` are the command's options. They are checked before any file is read."""
    kind, lag = settings["kind"], settings["lag"]
    rgc = RGC(**_picked(settings, _FOR_RGC))
    check_settings(rgc, settings["estimator"], settings["n_samples"])
    whole_number(settings["seed"], "--seed", 0)
    if kind != "dtraj" and any(settings[name] is not None for name in _FOR_LABELS):
        raise InputError("--column and --layout apply to trajectories only. Leave them out.")
    if kind != "dtraj" and (settings["unassigned"], rgc.min_visits) != ("break", 1):
        raise InputError("--unassigned and --min-visits need trajectories. Leave them out.")
    if kind != "dtraj" and is_auto(lag):
        raise InputError("--lag auto needs trajectories. Give the lag of the matrix itself.")
    if kind in ("counts", "transition") and lag and rgc.timestep is None:
        # Such a matrix needs no frames: its one step is the lag.
        rgc.timestep = lag if parse_time(lag, "lag").physical else None
    frames = None if lag is None or is_auto(lag) else to_frames(lag, parse_timestep(rgc.timestep))
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError("A file is given more than once, and would count twice. Give each once.")
    if kind == "dtraj":
        return _from_dtrajs(paths, rgc, frames, settings)
    if kind == "counts":
        return _from_counts(paths, rgc, frames or 1, settings)
    return _from_matrix(paths, rgc, frames, settings)


def _from_dtrajs(paths: list[str], rgc: RGC, lag: int | None, settings: dict[str, Any]) -> Outcome:
    options = _picked(settings, _FOR_READING + _FOR_LABELS)
    with announced() as findings:
        dtrajs, provenances = read_label_runs(paths, rgc.timestep, findings, **options)
    inputs, keys = ([p.stretches[0][k] for p in provenances] for k in (0, 1))
    if settings["lag"] is None:
        warn("No --lag was given, so the lag is 1 frame. That is often too short: try --lag auto.")
        lag = 1
    options = _picked(settings, (*_FOR_ESTIMATION, "unassigned"))
    micro, model = reduce_at(dtrajs, lag, rgc, **options)
    return Outcome(model, settings, inputs, keys, micro, dtrajs)


def _from_counts(paths: list[str], rgc: RGC, lag: int, settings: dict[str, Any]) -> Outcome:
    options = _picked(settings, _FOR_READING)
    total, names = added_counts({path: read_named_matrix(path, **options) for path in paths})
    micro, model = reduce_counts(
        counts_from(total, lag), rgc, names=names, **_picked(settings, _FOR_ESTIMATION)
    )
    kept = model.state_labels
    if lost := total.shape[0] - len(kept):
        warn(
            f"{lost:,} of the {total.shape[0]:,} states are outside the largest connected set, and "
            f"are left out. {total[kept][:, kept].sum() / total.sum():.1%} of the counts were used."
        )
    notes = [f"The {len(paths)} count matrices were added up."] if paths[1:] else []
    notes.append(
        "Crossings and error bars take the counts as independent. If they come from sliding "
        "windows, divide them by the lag in frames first."
    )
    return Outcome(model, settings, paths, [""] * len(paths), micro, notes=notes)


def _from_matrix(paths: list[str], rgc: RGC, lag: int | None, settings: dict[str, Any]) -> Outcome:
    kind = settings["kind"]
    if len(paths) > 1:
        raise InputError(f"--kind {kind} takes one file, not {len(paths)}. Reduce each on its own.")
    if settings["n_samples"] or settings["estimator"] != "msm":
        raise InputError(
            f"--samples and --estimator need trajectories or counts, and a {kind} matrix is "
            "estimated already. Leave them out."
        )
    matrix, names = read_named_matrix(paths[0], **_picked(settings, _FOR_READING))
    discrete = kind == "transition"
    source = Source(matrix, discrete, (lag or 1) if discrete else lag, names=names)
    try:
        model = rgc.fit_fetch(source)
    except ColumnConventionError:
        warn(
            f"The columns of {paths[0]} sum to {int(discrete)}, not its rows, so it was "
            "transposed. In the results, the from-state is the row."
        )
        model = rgc.fit_fetch(source := source._replace(matrix=matrix.T))
    return Outcome(model, settings, paths, [""], source)
