"""The options that several commands share."""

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
        help="Number of macrostates. By default, the best gap up to 20.",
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
        "--min-visits",
        type=int,
        default=1,
        help="Leave out each macrostate with fewer visits, and reduce again.",
    ),
    click.option("--seed", type=int, default=0, show_default=True, help="For all random choices."),
)

output_options = _together(
    click.option("--out", metavar="DIR", help="Write the model, figures and a report here."),
    click.option("--overwrite", is_flag=True, help="Replace earlier results in --out."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."),
)
