"""``rgc run``."""

from typing import Any

import click

from .._paths import expanded, in_natural_order
from ._console import say, working
from ._options import model_options, output_options


@click.command()
@click.argument("trajectories", nargs=-1, required=True, metavar="TRAJECTORY...")
@click.option("--top", metavar="FILE", help="The topology, for formats that hold none.")
@click.option("--lag", metavar="TIME", required=True, help="Such as 30ps, or 30 for frames.")
@click.option(
    "--features",
    type=click.Choice(
        ["dihedrals", "sidechain-dihedrals", "ca-positions", "ca-distances", "contacts"]
    ),
    default="dihedrals",
    show_default=True,
    help="What to compute from each frame.",
)
@click.option("--select", metavar="SELECTION", help="Atoms to use, in mdtraj's language.")
@click.option("--stride", type=int, default=1, show_default=True, help="Use every n-th frame.")
@click.option("--tica-lag", metavar="TIME", help="By default, --lag.")
@click.option("--tica-dim", type=int, help="By default, 95% of the kinetic variance, 2 to 10.")
@click.option("--clusters", type=int, help="Number of microstates. By default, from the frames.")
@model_options
@click.option("--scheduler", "executor", metavar="ADDRESS", help="A Dask scheduler to run on.")
@click.option("--work-dir", metavar="DIR", help="Keep the features here, for later runs.")
@output_options
def run(
    trajectories: tuple[str, ...],
    top: str | None,
    out: str | None,
    overwrite: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Go from trajectory files to macrostates.

    A TRAJECTORY is a file that mdtraj reads, an .npy file of features, a folder or a pattern. After
    an interruption, the same command goes on from the files that were finished.

    \b
    rgc run runs/*.xtc --top protein.pdb --lag 2ns --out results
    """
    with working() as doubts:
        from ..results import Outcome, OutputFolder, deliver

        paths = in_natural_order(trajectories)
        inputs = [*expanded(paths), *filter(None, [top])]
        folder = None if out is None else OutputFolder(out, overwrite, inputs)

        from ..md import Pipeline
        from ._resuming import resumable

        with resumable(settings.pop("work_dir"), out, (paths, top, settings)) as work_dir:
            result = Pipeline(work_dir=work_dir, **settings).fit_fetch(paths, top)
            outcome = Outcome.of_pipeline(result, top=top)
            text = deliver(outcome, doubts, folder, as_json)
    say(text)
