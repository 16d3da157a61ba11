"""``rgc run``."""

from typing import Any

import click

from .._errors import InputError
from .._paths import expanded, in_natural_order
from ._console import say, show_once, working
from ._options import (
    model_options,
    next_step_options,
    output_options,
    quantity_options,
    taken_output_settings,
)


def _scaling(context: click.Context, option: click.Parameter, text: str) -> str | None:
    word = text.lower().replace("-", "_")
    return None if word == "none" else word


def _topologies(tops: tuple[str, ...], given: tuple[str, ...], paths: list[str]) -> Any:
    """None, one for all, or a list in the order of ``paths``, which are the ``given`` sorted."""
    if len(tops) <= 1:
        return tops[0] if tops else None
    if len(tops) != len(given):
        raise InputError(
            f"--top is given {len(tops)} times, for {len(given)} TRAJECTORY arguments. Give it "
            "once, or once for each of them. A pattern in quotes, or a folder, counts as one."
        )
    own = dict(zip(given, tops, strict=True))
    return [own[path] for path in paths]


@click.command()
@click.argument("trajectories", nargs=-1, required=True, metavar="TRAJECTORY...")
@click.option(
    "--top",
    "tops",
    metavar="FILE",
    multiple=True,
    help="The topology, for formats that hold none. Or repeat it, once for each TRAJECTORY.",
)
@click.option(
    "--lag",
    metavar="TIME",
    default="auto",
    show_default=True,
    help="Such as 30ps, or 30 for frames.",
)
@click.option(
    "--features",
    metavar="KIND[,KIND...]",
    default="dihedrals",
    show_default=True,
    help="Of dihedrals, sidechain-dihedrals, ca-positions, ca-distances and contacts; or auto.",
)
@click.option("--select", metavar="SELECTION", help="Atoms to use, in mdtraj's language.")
@click.option(
    "--columns", metavar="LIST", help="Columns of features to use, such as phi,d* or 2-5."
)
@click.option("--angles", metavar="LIST", help="The columns of tables that are angles.")
@click.option("--join-parts", is_flag=True, help="Consecutive files of one run are one trajectory.")
@click.option("--stride", type=int, default=1, show_default=True, help="Use every n-th frame.")
@click.option("--tica-lag", metavar="TIME", help="By default --lag, or up to 10 frames.")
@click.option("--tica-dim", type=int, help="By default, 95% of the kinetic variance, 2 to 10.")
@click.option(
    "--tica-scaling",
    metavar="[auto|kinetic_map|none]",
    default="default",
    callback=_scaling,
    help="The space that k-means sees. By default auto with --lag auto, and else kinetic_map.",
)
@click.option("--clusters", type=int, help="Number of microstates. By default, from the frames.")
@model_options
@click.option("--jobs", "n_jobs", type=int, help="Local processes to use; -1 for all cores.")
@click.option("--scheduler", "executor", metavar="ADDRESS", help="A Dask scheduler to run on.")
@click.option("--work-dir", metavar="DIR", help="Keep the features here, for later runs.")
@quantity_options
@next_step_options
@click.option("--solute-only", is_flag=True, help="Leave solvent and lipids out of the structures.")
@output_options
def run(
    trajectories: tuple[str, ...],
    tops: tuple[str, ...],
    out: str | None,
    overwrite: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Go from trajectory files to macrostates.

    A TRAJECTORY is a file that mdtraj reads, a table of features (COLVAR, xvg, CSV or .npy), a
    folder or a pattern. After an interruption, the same command goes on from what was finished.

    \b
    rgc run runs/*.xtc --top protein.pdb --out results
    """
    with working() as findings:
        from ..results import OutputFolder, Summary, deliver
        from ._next_steps import Requests

        output, requests = (
            taken_output_settings(settings),
            Requests(settings, trajectories, findings),
        )
        paths = in_natural_order(trajectories)
        top = _topologies(tops, trajectories, paths)
        inputs = [*expanded(paths), *tops, *requests.files]
        folder = None if out is None else OutputFolder(out, overwrite, inputs)

        from ..md import Pipeline
        from ._resuming import resumable

        requests.check_groups(expanded(paths))
        # A command is the same wherever its work runs.
        command = paths, top, sorted({**settings, "executor": None, "n_jobs": None}.items())
        with resumable(settings.pop("work_dir"), out, command) as work_dir:
            result = Pipeline(work_dir=work_dir, **settings).fit_fetch(paths, top)
            result, steps = requests.applied_to(result)
            text = deliver(Summary(result, output, {"top": top}, steps=steps), folder, as_json)
        show_once(findings, result, as_json)
    say(text)
