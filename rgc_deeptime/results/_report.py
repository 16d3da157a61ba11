"""What the report says, and in which order."""

from collections.abc import Iterator
from functools import partial

from .._wording import listed
from ..analysis import relative_errors, time_figure
from ..markov.intake import format_time
from ..markov.reduced import Table, facts
from ..plots import macrostate_colors
from ._html_page import Panel, Section, listing, package_versions
from ._report_tables import (
    feature_tables,
    macrostate_table,
    matrix_tables,
    microstate_table,
    timescale_table,
)
from ._summary import Summary

# The first of these that a result has is the picture on the first screen.
_OVERVIEWS = ("groups", "ramachandran", "free-energy", "network")
_MEANINGS = {
    "sound": "The model is sound: it passed every check.",
    "doubtful": "The model is doubtful: its numbers may be wrong.",
    "unsound": "The model is unsound: do not use its numbers.",
}
# The verdict's line names no more reasons than this, so that it stays a line.
_MOST_REASONS = 2


def report_sections(
    summary: Summary, panels: list[Panel], inputs: Table, viewer: str
) -> Iterator[Section]:
    """First the answer, then what the verdict rests on, the details, and last the inputs."""
    model, reported, verdict = summary.model, summary.reported, summary.result.verdict
    comparison, by_name = summary.steps.comparison, {panel.name: panel for panel in panels}
    picture = by_name.pop(next(name for name in _OVERVIEWS if name in by_name))
    states = macrostate_table(reported)
    yield Section("Verdict", [_verdict_line(summary)], style=verdict.level)
    yield Section(
        "Macrostates",
        [_description(summary)],
        [states if comparison is None else comparison._state_table(*reported.energy)],
        [picture],
        style="overview",
        html=_swatches(model.n_metastable),
    )
    yield Section("Checks and findings", tables=[verdict._table()], style="words findings", level=3)
    rounded = partial(time_figure, relative_error=relative_errors(model)[1].max())
    yield Section(
        "What the macrostates are",
        [" ".join([*facts(model, rounded), *summary.remarks])],
        [*feature_tables(model, summary.features), microstate_table(model)],
        level=3,
    )
    if "structures" in by_name:
        where = (
            "The folder structures holds typical and sampled frames of each macrostate as PDB "
            "files. Its scripts view.pml and view.tcl load them in PyMOL and in VMD."
        )
        yield Section("Structures", [where], panels=[by_name.pop("structures")], html=viewer)
    if comparison is not None:
        yield Section("Groups", summary.group_sentences(), [comparison._time_table()])
        pooled = (
            "From here on, the figures are those of the pooled model, unless they name a group."
        )
        yield Section("", [pooled], [states])
    yield from _next_steps(summary)
    yield Section("Kinetics", tables=[timescale_table(reported)])
    yield Section(
        "", [" ".join(reported.sentences())], [*reported.route_tables(), *matrix_tables(reported)]
    )
    yield Section("Figures", panels=list(by_name.values()))
    yield Section("Inputs", tables=[inputs], style="words")
    yield listing("Versions", package_versions())
    yield listing("Settings", _with_units(summary))


def _verdict_line(summary: Summary) -> str:
    verdict = summary.result.verdict
    rows = sorted(verdict._table().rows, key=lambda row: row[1] not in ("failed", "unsound"))
    names = [row[0] for row in rows if row[1] not in ("passed", "note")]
    line = _MEANINGS[verdict.level]
    if not summary.result.dtrajs and verdict.level == "doubtful":
        line = "The model is doubtful: without trajectories, it cannot be checked in full."
    elif reasons := [f"“{name}”" for name in dict.fromkeys(names)]:
        line += f" See {listed(reasons, most=_MOST_REASONS)} below."
    return line


def _description(summary: Summary) -> str:
    model = summary.model
    text = f"The {len(model.assignments):,} microstates form {model.n_metastable} macrostates"
    if model._record.has_lag:
        text += f" at a lag of {format_time(model.lag, model.time_unit)}"
    if model.method == "paper":
        text += ", by the method as published"
    if summary.steps.comparison is not None:
        return f"{text}. Each group has its own model on them. Brackets hold 95% intervals."
    text += f". The slowest process takes {timescale_table(summary.reported).rows[0][1]}."
    if summary.reported.bounds:
        return f"{text} Brackets hold 95% intervals."
    if model.diagnostics.crossings:
        return f"{text} The last digit of each figure is uncertain."
    return text


def _swatches(m: int) -> str:
    """A style that marks each row of the first table with its macrostate's colour."""
    rules = (
        f".overview tr:nth-child({state + 1}) td:first-child::before {{ background: {color}; }}"
        for state, color in enumerate(macrostate_colors(m))
    )
    return f"<style>{' '.join(rules)}</style>"


def _next_steps(summary: Summary) -> Iterator[Section]:
    if tables := summary.steps.average_tables():
        text = (
            "Each frame counts by its equilibrium weight, which the folder weights holds. The "
            "spread is the standard deviation, and brackets hold 95% intervals."
        )
        yield Section("Averages", [text], tables)
    if tables := summary.steps.restart_tables():
        text = (
            "New runs from these frames would shrink the errors of the timescales most. The most "
            "useful come first, and frames count from 0."
        )
        if "file" in summary.steps.restarts[0]:
            text += " The folder restarts holds each of them, with all its atoms and its box."
        yield Section("Where to simulate more", [text], tables, style="words")


def _with_units(summary: Summary) -> dict[str, object]:
    """The pipeline's lags count the frames of the files."""
    model, settings = summary.model, dict(summary.settings)
    unit = model.time_unit
    settings["lag"] = format_time(model.lag, unit) if model._record.has_lag else None
    if summary.pipeline is not None:
        frame = model.timestep / summary.pipeline.stride
        settings["tica_lag"] = format_time(frame * settings["tica_lag"], unit)
    if summary.output.temperature is not None:
        settings["temperature"] = f"{summary.output.temperature:g} K"
    return settings
