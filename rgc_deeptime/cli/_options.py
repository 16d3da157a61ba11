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


answer_options = _together(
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


def taken_wishes(settings: dict[str, Any]) -> Any:
    """Take the options that concern the presentation out of ``settings``, and check them."""
    from ..results import Wishes

    names = ("temperature", "energy_unit", "pathways", "solute_only")
    return Wishes(**{name: settings.pop(name) for name in names if name in settings})


output_options = _together(
    click.option("--out", metavar="DIR", help="Write the model, figures and a report here."),
    click.option("--overwrite", is_flag=True, help="Replace earlier results in --out."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."),
)
