"""The options that several commands share."""

import re
from collections.abc import Callable
from typing import Any

import click


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


model_options = _together(
    click.option("--timestep", metavar="TIME", help="Time between frames, such as 10ns."),
    click.option(
        "-n",
        "--n-macrostates",
        type=int,
        help="Number of macrostates. By default, that of the best gap.",
    ),
    click.option(
        "--max-macrostates",
        type=int,
        default=20,
        show_default=True,
        help="The largest number to consider when choosing.",
    ),
    click.option(
        "--memory-correction/--no-memory-correction",
        default=None,
        help="Give the long-time kinetics, not those of the lag. By default, on with --lag auto.",
    ),
    click.option(
        "--skip", metavar="TIME", default="0", help="Leave out the start of every run, such as 5ns."
    ),
    click.option(
        "--method",
        type=click.Choice(["isospectral", "paper"]),
        default="isospectral",
        show_default=True,
        help="Exact timescales and populations, or the algorithm as published.",
    ),
    click.option(
        "--estimator",
        type=click.Choice(["msm", "rates"]),
        default="msm",
        show_default=True,
        help="Estimate a transition matrix or a rate matrix.",
    ),
    click.option(
        "--samples",
        "n_samples",
        type=int,
        default=0,
        help="Number of posterior samples, for error bars. Try 100.",
    ),
    click.option(
        "--nonreversible",
        "reversible",
        flag_value=False,
        default=True,
        help="Assume no detailed balance, as for driven or weighted-ensemble runs.",
    ),
    click.option(
        "--min-visits",
        type=int,
        default=1,
        help="Leave out each macrostate with fewer visits, and reduce again.",
    ),
    click.option("--seed", type=int, default=0, show_default=True, help="For all random choices."),
)


def _ends(context: click.Context, option: click.Parameter, text: str) -> tuple[list[int], ...]:
    if not re.fullmatch(r"\d+(,\d+)*:\d+(,\d+)*", text := text.replace(" ", "")):
        raise click.BadParameter("write the macrostates as FROM:TO, such as 1:0 or 2,3:0.")
    origins, targets = ([int(state) for state in end.split(",")] for end in text.split(":"))
    if both := set(origins) & set(targets):
        raise click.BadParameter(f"its two ends overlap: macrostate {min(both)} is in both.")
    return origins, targets


quantity_options = _together(
    click.option(
        "--temperature", type=float, metavar="KELVIN", help="For free energies in kJ/mol."
    ),
    click.option(
        "--energy-unit",
        type=click.Choice(["kJ/mol", "kcal/mol", "kT"], case_sensitive=False),
        help="By default kT, or kJ/mol with a temperature.",
    ),
    click.option(
        "--pathways",
        metavar="FROM:TO",
        default="1:0",
        show_default=True,
        callback=_ends,
        help="The macrostates to find pathways between, such as 2,3:0.",
    ),
)


def _named_patterns(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> list[tuple[str, str]]:
    parts = [text.partition("=") for text in texts]
    for text, (name, _, pattern) in zip(texts, parts, strict=True):
        if not name.strip() or not pattern:
            raise click.BadParameter(f"write NAME=PATTERN, such as 'apo=apo/*', not {text!r}.")
    return [(name, pattern) for name, _, pattern in parts]


next_step_options = _together(
    click.option(
        "--group",
        "groups",
        metavar="NAME=PATTERN",
        multiple=True,
        callback=_named_patterns,
        help="Trajectories to compare with the other groups, such as 'apo=apo/*'. Repeat it.",
    ),
    click.option(
        "--average",
        "averages",
        metavar="FILE",
        multiple=True,
        help="Values for every frame, to average at equilibrium: a file, or a pattern with one "
        "file for each trajectory. It can be repeated.",
    ),
    click.option(
        "--restart-frames",
        type=click.IntRange(min=1),
        metavar="N",
        help="Choose N frames from which to simulate more.",
    ),
)


def taken_output_settings(settings: dict[str, Any]) -> Any:
    """Take the options that concern the presentation out of ``settings``, and check them."""
    from ..results import OutputSettings

    names = ("temperature", "energy_unit", "pathways", "solute_only")
    return OutputSettings(**{name: settings.pop(name) for name in names if name in settings})


output_options = _together(
    click.option("--out", metavar="DIR", help="Write the model, figures and a report here."),
    click.option("--overwrite", is_flag=True, help="Replace earlier results in --out."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."),
)
