"""A reduced model in words and tables, as plain text and as HTML."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any, NamedTuple

import numpy as np

from ..._wording import counted
from ...core.spectrum import Gap
from ..intake import format_time, readable_unit
from ._oscillations import rate_caveat
from ._quality import EXACT
from ._quantities import Quantities, thermal_energy

# A wider matrix would wrap in a terminal. The CSV files hold it whole.
_LARGEST_MATRIX_SHOWN = 12


class Table(NamedTuple):
    """Rows of text under a header."""

    header: list[str]
    rows: list[list[str]]

    def text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)

    def html(self) -> str:
        head = "".join(f"<th>{escape(cell)}</th>" for cell in self.header)
        body = "".join(
            f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in self.rows
        )
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def headline(model: Quantities) -> str:
    lag = f", lag {format_time(model.lag, model.time_unit)}" if model._record.has_lag else ""
    return (
        f"RGC model: {len(model._record.assignments):,} microstates in {model.n_metastable} "
        f"macrostates ({model.method} method{lag}"
        f"{'' if model.reversible else ', no detailed balance'})"
    )


def _share(value: float) -> str:
    return f"{value:.3f}" if value >= 1e-3 or value == 0 else f"{value:.1e}"


def _bracketed(values: Any, bounds: Any, show: Callable[[float], str]) -> list[str]:
    """Each value, and its interval if there are samples."""
    if bounds is None:
        return list(map(show, values))
    return [f"{show(x)} [{show(a)}, {show(b)}]" for x, a, b in zip(values, *bounds, strict=True)]


def timed_cells(times: Any, bounds: Any, unit: str) -> list[str]:
    """As :func:`_bracketed`, with each interval in the unit that suits its own time."""
    cells = [format_time(time, unit) for time in times]
    for index, ends in enumerate(zip(*bounds, strict=True) if bounds else ()):
        factor = readable_unit(times[index], unit)[0]
        low, high = (format_time(float(f"{factor * end:.3g}"), "frames").split()[0] for end in ends)
        cells[index] += f" [{low}, {high}]"
    return cells


def interval(model: Quantities, quantity: str, *args: Any) -> Any:
    """The 95% interval, or None if there are no samples."""
    return model.confidence_interval(quantity, *args) if model._record.samples else None


def _of_columns(columns: dict[str, list[str]]) -> Table:
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def macrostate_table(model: Quantities, *energy: Any) -> Table:
    """``energy`` is the temperature and unit of :meth:`RGCModel.free_energies`."""
    record, unit = model._record, thermal_energy(*(energy or (None, None)))[1]
    energies = model.free_energies(*energy), interval(model, "free_energies", *energy)
    title = f"free energy ({unit})" if model.reversible else f"-kT log steady state ({unit})"
    columns = {
        "macrostate": list(map(str, range(model.n_metastable))),
        "population": _bracketed(model.populations, interval(model, "populations"), _share),
        title: _bracketed(*energies, lambda x: f"{round(x, 2) + 0:.2f}"),
        "lifetime": timed_cells(model.lifetimes(), interval(model, "lifetimes"), model.time_unit),
    }
    columns[title][0] = "0"
    if model.diagnostics.visits:
        columns["visits"] = [f"{visits:,}" for visits in model.diagnostics.visits]
    columns["microstates"] = [f"{size:,}" for size in np.bincount(record.assignments)]
    labels = record.state_labels if record.state_names is None else record.state_names
    order = np.argsort(-record.micro_populations, kind="stable")
    columns["main labels"] = [
        ", ".join(map(str, labels[members[:4]])) + (", ..." if len(members) > 4 else "")
        for state in range(model.n_metastable)
        for members in [order[record.assignments[order] == state]]
    ]
    return _of_columns(columns)


def timescale_table(model: Quantities) -> Table:
    unit = model.time_unit
    columns = {
        "process": [f"t{k}" for k in range(2, model.n_metastable + 1)],
        "timescale": timed_cells(model.timescales(), interval(model, "timescales"), unit),
        "microstate model": timed_cells(model.micro_timescales(), None, unit),
    }
    if not model.reversible and np.isfinite(periods := model.periods()).any():
        columns["period"] = [format_time(x, unit) if x < np.inf else "" for x in periods]
    if model.diagnostics.crossings:
        columns["crossings"] = [f"{n:,}" for n in model.diagnostics.crossings]
    return _of_columns(columns)


def square_table(title: str, rows: Iterable[list[str]]) -> Table:
    """Cells from the macrostate of each row to that of each column."""
    named = [[f"from {state}", *row] for state, row in enumerate(rows)]
    return Table([title, *(f"to {state}" for state in range(len(named)))], named)


def passage_table(title: str, times: Any, bounds: Any, unit: str) -> Table:
    rows = [
        timed_cells(row, bounds and [side[state] for side in bounds], unit)
        for state, row in enumerate(times)
    ]
    for state, row in enumerate(rows):
        row[state] = ""
    return square_table(title, rows)


def matrix_table(model: Quantities) -> Table:
    """The model itself: its transition matrix, or its rates."""
    if not model._record.kinetics.discrete:
        unit = format_time(1, model.time_unit).removeprefix("1 ")
        rows = [[f"{rate:.3g}" for rate in row] for row in model.rate_matrix]
        return square_table(f"rate per {unit}", rows)
    rows = [
        # A jump a hundred times rarer than the row's main one needs no exponent.
        [_share(p) if p > main / 100 else f"{p:.3f}" for p in row]
        for state, row in enumerate(model.coarse_grained_transition_matrix)
        for main in [np.delete(row, state).max()]
    ]
    return square_table("after one lag", rows)


def tables(model: Quantities, *energy: Any) -> list[Table]:
    """The macrostates, the timescales, and the matrices that are small enough to read."""
    shown = [macrostate_table(model, *energy), timescale_table(model)]
    if model.n_metastable <= _LARGEST_MATRIX_SHOWN // (1 + 2 * bool(model._record.samples)):
        times = model.mfpt_matrix(), interval(model, "mfpt_matrix")
        shown.append(passage_table("mean first passage time", *times, model.time_unit))
    if model.n_metastable <= _LARGEST_MATRIX_SHOWN:
        shown.append(matrix_table(model))
    return shown


def other_gaps(model: Quantities) -> list[Gap]:
    """The clear gaps beside the one in use, best first."""
    clear = (gap for gap in model.gaps if gap.resolved and not gap.weak)
    return [gap for gap in clear if gap.n_macrostates != model.n_metastable]


def facts(model: Quantities, time_text: Callable[[float, str], str] = format_time) -> list[str]:
    """The gap and the diagnostics, a sentence each. ``time_text`` writes a time with its unit."""
    found = model.diagnostics
    others = [f"{gap.n_macrostates} (Δ = {gap.ratio:.3g})" for gap in other_gaps(model)]
    lines = [
        f"The gap ratio is Δ = {model.gap_ratio:.3g}."
        + (f" Other gaps give {', '.join(others[:3])} macrostates." if others else "")
    ]
    if model.n_metastable == len(model._record.assignments):
        lines[0] = "Every microstate is its own macrostate, so nothing was discarded."
    if model._record.is_corrected:
        corrected, own = (
            ", ".join(time_text(time, model.time_unit) for time in times[:3])
            for times in (model.timescales(), model.micro_timescales())
        )
        lines.append(
            f"With the memory correction, the slowest timescales are {corrected}; the microstate "
            f"model at this lag has {own}."
        )
    if found.cutoff_time > 0:
        verdict = {True: ": the lag exceeds it", False: ": the lag is shorter", None: ""}
        lines.append(
            f"The first discarded timescale is {time_text(found.cutoff_time, model.time_unit)}"
            f"{verdict[found.lag_exceeds_cutoff]}."
        )
    lines.append(
        f"Crispness {found.crispness:.3f} (1 if the slow processes are constant within each set) "
        f"and metastability {found.metastability:.3f} (the chance to be in the same set a lag "
        "later) measure the sets."
    )
    if found.timescale_error > EXACT:
        lines.append(f"The reduction's timescale error is {found.timescale_error:.2g}.")
    lines.append(
        f"The model has {counted(len(found.overlapping_states), 'overlapping microstate')} "
        "(belonging in part to two macrostates)."
    )
    if model.method == "paper":
        lines[-1] += (
            f" It has {counted(len(found.orphan_states), 'orphan')} (left in none by the filter), "
            f"with a population of {found.orphan_population:.2g}."
        )
    if found.frames_used is not None and found.frames_total:
        percent = np.floor(1000 * found.frames_used / found.frames_total + 1e-9) / 10
        lines.append(
            f"{percent:g}% of the frames were used ({found.frames_used:,} of "
            f"{found.frames_total:,})."
        )
    if max(found.row_sum_deviation, found.detailed_balance_deviation) > 1e-10:
        lines.append(
            f"The input was repaired: its row sums were off by {found.row_sum_deviation:.1e}, and "
            f"detailed balance by {found.detailed_balance_deviation:.1e}."
        )
    if not model.reversible:
        lines.append(
            "There is no detailed balance, so the populations are a steady state, and their "
            "logarithms are no equilibrium free energies."
        )
    if caveat := rate_caveat(model._record.kinetics):
        lines.append(caveat)
    if found.sampler:
        lines.append(
            f"Brackets hold 95% intervals, from {len(model._record.samples)} samples of the "
            f"{found.sampler}."
        )
    if found.start == "soules":
        lines.append("The reduced matrix was fitted from the Soules start.")
    return lines


def as_text(model: Quantities, *energy: Any) -> str:
    parts = [
        headline(model),
        *(table.text() for table in tables(model, *energy)),
        "\n".join(facts(model)),
    ]
    return "\n\n".join(parts)


def as_html(model: Quantities) -> str:
    return (
        f"<p><strong>{escape(headline(model))}</strong></p>"
        f"{''.join(table.html() for table in tables(model))}"
        f"<p>{'<br>'.join(map(escape, facts(model)))}</p>"
    )
