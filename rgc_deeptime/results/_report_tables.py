"""The report's tables, with each figure rounded to its error.

Without samples, an error is estimated from the visits and crossings behind the figure.
"""

from typing import Any

import numpy as np

from ..analysis import decimals, figure, relative_errors, rounded, time_figure
from ..core import Array
from ..markov.reduced import FEW, RGCModel, Table
from ..markov.reduced import macrostate_table as full_macrostate_table
from ._reported import Reported

# With more macrostates, each gets one row of features in place of three.
_FEW_MACROSTATES = 6


def _of_columns(columns: dict[str, list[str]]) -> Table:
    return Table(list(columns), list(map(list, zip(*columns.values(), strict=True))))


def _bounds(reported: Reported, name: str, shape: Any) -> Array:
    """The lower and the upper bound along a last axis; NaN if there are no samples."""
    return np.stack(reported.bounds.get(name) or [np.full(shape, np.nan)] * 2, axis=-1)


def _times(reported: Reported, name: str, times: Array, errors: Array) -> list[str]:
    bounds = _bounds(reported, name, times.shape).reshape(-1, 2)
    cells = zip(times.ravel(), errors.ravel(), bounds, strict=True)
    return [time_figure(time, reported.model.time_unit, error, ends) for time, error, ends in cells]


def macrostate_table(reported: Reported) -> Table:
    model = reported.model
    populations, errors = model.populations, relative_errors(model)[0]
    # A population is a number of stays times their mean length, and both are random.
    shares = np.sqrt(2) * errors * populations * (1 - populations)
    kt = reported.thermal_energy
    energies = model.free_energies(*reported.energy), kt * np.hypot(errors, errors[0])
    title = "free energy" if model.reversible else "−kT log steady state"
    columns = {
        "macrostate": list(map(str, range(len(populations)))),
        "population": [
            figure(*cell, positive=True)
            for cell in zip(
                populations, shares, _bounds(reported, "populations", shares.shape), strict=True
            )
        ],
        f"{title} ({reported.unit})": [
            "0" if state == 0 else figure(*cell)
            for state, cell in enumerate(
                zip(*energies, _bounds(reported, "free_energies", shares.shape), strict=True)
            )
        ],
        "lifetime": _times(reported, "lifetimes", model.lifetimes(), errors),
    }
    if model.diagnostics.visits:
        columns["visits"] = [f"{visits:,}" for visits in model.diagnostics.visits]
    return _of_columns(columns)


def microstate_table(model: RGCModel) -> Table:
    """How many microstates each macrostate has, and the main ones."""
    full = full_macrostate_table(model)
    return Table([full.header[0], *full.header[-2:]], [[row[0], *row[-2:]] for row in full.rows])


def timescale_table(reported: Reported) -> Table:
    model, unit = reported.model, reported.model.time_unit
    errors = relative_errors(model)[1]
    columns = {
        "process": [f"t{k}" for k in range(2, model.n_metastable + 1)],
        "timescale": _times(reported, "timescales", model.timescales(), errors),
    }
    if not np.allclose(model.micro_timescales(), model.timescales(), rtol=1e-3, atol=0):
        pairs = zip(model.micro_timescales(), errors, strict=True)
        columns["in the microstate model"] = [time_figure(t, unit, error) for t, error in pairs]
    if np.isfinite(model.periods()).any() and not model.reversible:
        pairs = zip(model.periods(), errors, strict=True)
        columns["period"] = [time_figure(t, unit, e) if t < np.inf else "" for t, e in pairs]
    if model.diagnostics.crossings:
        columns["crossings"] = [f"{n:,}" for n in model.diagnostics.crossings]
    return _of_columns(columns)


def _square_table(title: str, cells: list[str], m: int, diagonal: bool = False) -> Table:
    rows = [[f"from {state}", *cells[state * m : (state + 1) * m]] for state in range(m)]
    if not diagonal:
        for state, row in enumerate(rows):
            row[state + 1] = ""
    return Table([title, *(f"to {state}" for state in range(m))], rows)


def matrix_tables(reported: Reported) -> list[Table]:
    """The passage times, and the model itself: its transition matrix, or its rates."""
    model, m = reported.model, reported.model.n_metastable
    each = relative_errors(model)[0]
    errors = np.maximum(each[:, None], each)  # A passage is as well known as its rarer end.
    times = _times(reported, "mfpt", model.mfpt_matrix(), errors)
    tables = [_square_table("mean first passage time", times, m)]
    if not model._record.is_corrected and reported.core_times is not None:
        times = _times(reported, "", reported.core_times, errors)
        tables.append(_square_table("the same from core to core", times, m))
    title, matrix = "probability after one lag", model.coarse_grained_transition_matrix
    if not model._record.kinetics.discrete:
        title = f"rate per {model.time_unit.replace('frames', 'frame').replace('us', 'µs')}"
        matrix = model.rate_matrix
    # Every entry of a row is known as well as the jumps out of its macrostate are.
    leaving = np.sum(matrix * (1 - np.eye(m)), axis=1)
    cells = [
        rounded(entry, decimals(jumps, jumps * error))
        for row, jumps, error in zip(matrix, leaving, each, strict=True)
        for entry in row
    ]
    return [*tables, _square_table(title, cells, m, diagonal=True)]


def feature_tables(model: RGCModel, ranked: list[list[Any]]) -> list[Table]:
    """What sets each macrostate apart: one table, or none. Means are rounded to their spreads."""

    def shown(mean: float, spread: float, unit: str) -> str:
        place = 0 if unit == "°" else decimals(max(abs(mean), spread), spread, fine=True)
        suffix = unit if unit in ("°", "") else f" {unit}"
        return f"{rounded(mean, place)}{suffix}, spread {rounded(spread, place, True)}{suffix}"

    rows = []
    for state, features in enumerate(ranked):
        visits = model.diagnostics.visits
        # A spread within a visit or two says little about the macrostate.
        thin = f" (only {visits[state]} visits)" if visits and visits[state] < FEW else ""
        for each in features[: 3 if len(ranked) <= _FEW_MACROSTATES else 1]:
            own = shown(each.mean, each.spread, each.unit) + thin.replace("1 visits", "1 visit")
            others = shown(each.other_mean, each.other_spread, each.unit)
            rows.append([str(state), each.name, own, others])
    return [Table(["macrostate", "set apart by", "mean", "in the others"], rows)] if rows else []
