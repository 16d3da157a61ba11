"""From the user's inputs to evenly spaced runs, and the time between their frames."""

import re
from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._findings import Finding
from ..markov.intake import Time, parse_time, parse_timestep, to_frames
from ..runs import Spacing, check_timestep, choose_timestep, find_runs, outlasting, written_last
from .features import Featurizer, UserFunction
from .reading import (
    FeatureColumns,
    Run,
    Top,
    are_of_arrays,
    atoms_in_common,
    atoms_of_model,
    list_inputs,
)
from .running import Ensemble, Runner, open_coordinates, open_features

# Zero, in any unit. No other time may be that.
_NOTHING = re.compile(r"\s*0+\.?0*\s*[^\W\d]*\s*")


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
    """The settings are those of ``Pipeline``. ``needs_time`` says that a lag has a unit."""
    skip = None if skip is None or _NOTHING.fullmatch(str(skip)) else parse_time(skip, "skip")
    inputs = list_inputs(trajectories, top, findings)
    form = inputs[0].form
    if form == "coordinates":
        if not (columns is None and angles is None):
            raise InputError(
                "columns (--columns) and angles (--angles) apply to tables and arrays, not to "
                "coordinates. Leave them out."
            )
        shared = atoms_in_common(inputs, top, findings)
        options = {"every_bond": not callable(features), "joining": join_parts}
        ensemble = open_coordinates(inputs, shared, runner, findings, **options)
    elif select is not None or features not in ("dihedrals", "auto"):
        raise InputError(
            f"{form.capitalize()} are taken as ready features, so features and select do not "
            "apply. Leave them out, or give trajectories."
        )
    else:
        ensemble = open_features(inputs, columns, angles, runner, findings)

    step = parse_timestep(timestep)
    if timestep is None:
        needed = needs_time or (skip is not None and skip.physical)
        if ps := choose_timestep(ensemble.checked, needed, findings):
            step = Time(ps, "ps")
    else:
        given = Spacing(step.value, 0, step.unit) if step.physical else None
        check_timestep(ensemble.checked, given, findings)
    runs = list(map(Run, find_runs(ensemble.checked, findings, bool(join_parts))))
    if skip is not None:
        n_skipped = to_frames(skip, step, "skip")
        kept = outlasting(n_skipped, [run.provenance for run in runs], findings)
        runs = [runs[place].after(n_skipped) for place in kept]
    return replace(ensemble, sources=runs), step


def open_for_model(
    trajectories: Any,
    top: Any,
    runner: Runner,
    findings: list[Finding],
    model_top: Top | None,
    featurizer: Featurizer | None,
    columns: FeatureColumns | None,
) -> Ensemble:
    """Each input as one run, uncut, with the atoms or the columns of a model.

    It has every frame, but for the rows of a table that a restart wrote again.
    """
    inputs = list_inputs(trajectories, top, findings)
    form = inputs[0].form
    if form == "arrays":  # Unless the model picked columns of arrays, they are its own features.
        picked = columns if columns and are_of_arrays(columns) else None
        return open_features(inputs, picked, None, runner, findings)
    if form == "tables" and model_top is None:
        ensemble = open_features(inputs, columns, None, runner, findings)
        return replace(ensemble, sources=[Run(written_last(each)) for each in ensemble.checked])
    if form == "coordinates" and model_top is not None and featurizer is not None:
        known = replace(model_top, name="that of the model")
        shared = atoms_of_model(inputs, top, known, featurizer.atoms, findings)
        built_in = not isinstance(featurizer, UserFunction)
        return open_coordinates(inputs, shared, runner, findings, every_bond=built_in)
    fitted = "ready features" if model_top is None else "coordinates"
    raise InputError(f"This model was fitted to {fitted}, not to {form}. Give {fitted}.")
