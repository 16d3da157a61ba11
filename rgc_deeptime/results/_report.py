"""What the report says, and in which order."""

from ..markov.intake import format_time
from ..markov.reduced import (
    Table,
    facts,
    headline,
    macrostate_table,
    matrix_table,
    passage_table,
    timescale_table,
)
from ._html_page import Panel, Section, listing, package_versions
from ._summary import Summary


def report_sections(summary: Summary, panels: list[Panel], inputs: Table) -> list[Section]:
    """The verdict, the macrostates, the kinetics, the figures, and last what they came from."""
    model, answers, verdict = summary.model, summary.answers, summary.result.verdict
    unit = model.time_unit
    matrices = [
        passage_table(
            "mean first passage time", model.mfpt_matrix(), answers.bounds.get("mfpt"), unit
        )
    ]
    if answers.core_times is not None:
        title = "microstate model, core to core"
        matrices.append(passage_table(title, answers.core_times, None, unit))
    routes = [answers.route_table()] * (model.n_metastable > 2)
    return [
        Section(
            "Verdict", [verdict._headline()], [verdict._table()], style=f"words {verdict.level}"
        ),
        Section("Macrostates", [f"{headline(model)}."], [macrostate_table(model, *answers.energy)]),
        Section("", [" ".join([*facts(model), *summary.remarks])], summary.feature_tables()),
        Section("Kinetics", tables=[timescale_table(model)]),
        Section("", [" ".join(answers.sentences())], [*routes, *matrices, matrix_table(model)]),
        Section("Figures", panels=panels),
        Section("Inputs", tables=[inputs], style="words"),
        listing("Versions", package_versions()),
        listing("Settings", _with_units(summary)),
    ]


def _with_units(summary: Summary) -> dict[str, object]:
    """The pipeline's lags count the frames of the files."""
    model, settings = summary.model, dict(summary.settings)
    unit = model.time_unit
    settings["lag"] = format_time(model.lag, unit) if model._record.has_lag else None
    if summary.pipeline is not None:
        frame = model.timestep / summary.pipeline.stride
        settings["tica_lag"] = format_time(frame * settings["tica_lag"], unit)
    if summary.wishes.temperature is not None:
        settings["temperature"] = f"{summary.wishes.temperature:g} K"
    return settings
