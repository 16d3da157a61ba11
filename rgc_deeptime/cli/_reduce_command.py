"""``rgc reduce``."""

from typing import Any

import click

from .._paths import expanded, in_natural_order
from ._console import say, show_once, working
from ._options import (
    model_options,
    next_step_options,
    output_options,
    quantity_options,
    taken_output_settings,
)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--kind",
    type=click.Choice(["dtraj", "counts", "transition", "rate"]),
    default="dtraj",
    show_default=True,
    help="What the files hold: discrete trajectories, or a matrix.",
)
@click.option("--lag", metavar="TIME", help="Such as 7us, or 700 for frames, or auto.")
@model_options
@click.option(
    "--unassigned",
    type=click.Choice(["break", "last"]),
    default="break",
    show_default=True,
    help="Frames labelled -1 start and end no transition, or belong to the last state visited.",
)
@click.option("--symmetrize", is_flag=True, help="Accept a matrix without detailed balance.")
@click.option("--column", help="The column of labels: a number from 1, or a name in the header.")
@click.option(
    "--layout",
    type=click.Choice(["rows", "columns"]),
    help="Each row, or each column, is a trajectory.",
)
@click.option("--key", help="The array to read from an .npz, or a pattern such as 'dtraj*'.")
@click.option("--skip-rows", type=int, help="Number of lines above the data.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@quantity_options
@next_step_options
@output_options
def reduce(
    files: tuple[str, ...], out: str | None, overwrite: bool, as_json: bool, **settings: Any
) -> None:
    """Reduce discrete trajectories or a matrix.

    \b
    rgc reduce states.dat --lag 7us --timestep 10ns
    rgc reduce matrix.npy --kind transition -n 4 --out results
    """
    with working() as findings:
        from ..results import OutputFolder, Summary, deliver
        from ._next_steps import Requests

        output, requests = taken_output_settings(settings), Requests(settings, files, findings)
        paths = in_natural_order(expanded(files))
        folder = None if out is None else OutputFolder(out, overwrite, [*paths, *requests.files])

        from ._reduce_by_kind import reduce_files

        result, steps = requests.applied_to(reduce_files(paths, **settings))
        text = deliver(Summary(result, output, settings, paths, steps=steps), folder, as_json)
        show_once(findings, result, as_json)
    say(text)
