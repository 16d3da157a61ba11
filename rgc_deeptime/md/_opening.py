"""From the user's inputs to evenly spaced runs, and the time between their frames."""

from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._findings import Finding
from ..markov.intake import Time, parse_timestep
from .reading import choose_timestep, joined_parts, list_inputs, warn_of_parts
from .running import Ensemble, Runner, open_arrays, open_coordinates, open_tables


def open_runs(
    trajectories: Any,
    top: Any,
    runner: Runner,
    findings: list[Finding],
    *,
    features: Any,
    select: Any,
    columns: Any,
    angles: Any,
    join_parts: bool,
    timestep: Any,
    skip: Any,
    needs_time: bool,
) -> tuple[Ensemble, Time]:
    """The settings are those of ``Pipeline``. ``needs_time`` says that one of them has a unit."""
    inputs = list_inputs(trajectories, top, findings)
    form = inputs[0].form
    if form != "tables" and not (columns is None and angles is None):
        raise InputError(
            f"columns (--columns) and angles (--angles) apply to tables, not to {form}. "
            "Leave them out."
        )
    if form == "coordinates":
        options = {"every_bond": not callable(features), "joining": join_parts}
        ensemble = open_coordinates(inputs, top, runner, findings, None, **options)
    elif select is not None or features not in ("dihedrals", "auto"):
        raise InputError(
            f"{form.capitalize()} are taken as ready features, so features and select do not "
            "apply. Leave them out, or give trajectories."
        )
    elif form == "tables":
        ensemble = open_tables(inputs, columns, angles, runner, findings)
    else:
        ensemble = open_arrays(inputs)
    step = choose_timestep(
        None if timestep is None else parse_timestep(timestep),
        {source.name: source.spacing for source in ensemble.sources if source.n_frames > 1},
        needs_time,
        findings,
    )
    if join_parts:
        ensemble = replace(ensemble, sources=joined_parts(ensemble.sources, findings))
    else:
        warn_of_parts(ensemble.sources, findings)
    return ensemble, step
