"""A reduced model in words and tables, as plain text and as HTML."""

from html import escape
from typing import NamedTuple

import numpy as np

from ...core.spectrum import Gap
from ..intake import format_time
from ._quantities import Quantities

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
    return (
        f"RGC model: {len(model._record.assignments):,} microstates in {model.n_metastable} "
        f"macrostates ({model.method} method, lag {format_time(model.lag, model.time_unit)})"
    )


def _share(value: float) -> str:
    return f"{value:.3f}" if value >= 1e-3 or value == 0 else f"{value:.1e}"


def _macrostates(model: Quantities) -> Table:
    columns = {
        "macrostate": list(map(str, range(model.n_metastable))),
        "population": list(map(_share, model.populations)),
    }
    if model._record.samples:
        bounds = zip(*model.confidence_interval("populations"), strict=True)
        columns["95% interval"] = [f"{_share(low)} to {_share(high)}" for low, high in bounds]
    columns["microstates"] = [f"{size:,}" for size in np.bincount(model._record.assignments)]
    if model.diagnostics.visits:
        columns["visits"] = [f"{visits:,}" for visits in model.diagnostics.visits]
    record = model._record
    labels = record.state_labels if record.state_names is None else record.state_names
    order = np.argsort(-record.micro_populations, kind="stable")
    columns["main labels"] = [
        ", ".join(map(str, labels[members[:4]])) + (", ..." if len(members) > 4 else "")
        for state in range(model.n_metastable)
        for members in [order[record.assignments[order] == state]]
    ]
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _timescales(model: Quantities) -> Table:
    unit = model.time_unit
    columns = {
        "process": [f"t{k}" for k in range(2, model.n_metastable + 1)],
        "timescale": [format_time(time, unit) for time in model.timescales()],
    }
    if model._record.samples:
        columns["95% interval"] = [
            f"{format_time(low, unit)} to {format_time(high, unit)}"
            for low, high in zip(*model.confidence_interval("timescales"), strict=True)
        ]
    columns["microstate model"] = [format_time(time, unit) for time in model.micro_timescales()]
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def tables(model: Quantities) -> list[Table]:
    """The macrostates, the timescales, and the model's matrix if it is small enough to read."""
    shown = [_macrostates(model), _timescales(model)]
    if model.n_metastable > _LARGEST_MATRIX_SHOWN:
        return shown
    targets = [f"to {state}" for state in range(model.n_metastable)]
    if not model._record.kinetics.discrete:
        rows = [
            [f"from {i}", *(f"{k:.3g}" for k in row)] for i, row in enumerate(model.rate_matrix)
        ]
        unit = format_time(1, model.time_unit).removeprefix("1 ")
        shown.append(Table([f"rate per {unit}", *targets], rows))
    else:
        header = ["after one lag", *targets]
        rows = [
            # A jump a hundred times rarer than the row's main one needs no exponent.
            [f"from {state}", *(_share(p) if p > main / 100 else f"{p:.3f}" for p in row)]
            for state, row in enumerate(model.coarse_grained_transition_matrix)
            for main in [np.delete(row, state).max()]
        ]
        shown.append(Table(header, rows))
    return shown


def other_gaps(model: Quantities) -> list[Gap]:
    """The clear gaps beside the one in use, best first."""
    clear = (gap for gap in model.gaps if gap.resolved and not gap.weak)
    return [gap for gap in clear if gap.n_macrostates != model.n_metastable]


def facts(model: Quantities) -> list[str]:
    """The gap and the diagnostics, a sentence each."""
    found = model.diagnostics
    others = [f"{gap.n_macrostates} (Δ = {gap.ratio:.3g})" for gap in other_gaps(model)]
    lines = [
        f"Gap ratio Δ = {model.gap_ratio:.3g}."
        + (f" Other gaps give {', '.join(others[:3])} macrostates." if others else "")
    ]
    if model.n_metastable == len(model._record.assignments):
        lines[0] = "Every microstate is its own macrostate, so nothing was discarded."
    if found.cutoff_time > 0:
        verdict = {True: ": the lag exceeds it", False: ": the lag is shorter", None: ""}
        lines.append(
            f"The first discarded timescale is {format_time(found.cutoff_time, model.time_unit)}"
            f"{verdict[found.lag_exceeds_cutoff]}."
        )
    lines.append(
        f"Crispness {found.crispness:.3f}, metastability {found.metastability:.3f}, "
        f"timescale error {found.timescale_error:.2g}."
    )
    lines.append(
        f"Overlapping microstates: {len(found.overlapping_states):,}."
        + (
            f" Orphans: {len(found.orphan_states):,} (population {found.orphan_population:.2g})."
            if model.method == "paper"
            else ""
        )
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
    if found.sampler:
        lines.append(
            f"Intervals are from {len(model._record.samples)} samples of the {found.sampler}."
        )
    if found.start == "soules":
        lines.append("The reduced matrix was fitted from the Soules start.")
    return lines


def as_text(model: Quantities) -> str:
    parts = [headline(model), *(table.text() for table in tables(model)), "\n".join(facts(model))]
    return "\n\n".join(parts)


def as_html(model: Quantities) -> str:
    return (
        f"<p><strong>{escape(headline(model))}</strong></p>"
        f"{''.join(table.html() for table in tables(model))}"
        f"<p>{'<br>'.join(map(escape, facts(model)))}</p>"
    )
