"""The ``rgc`` command. Its modules import the package only once a command runs."""

import click

from .. import __version__
from ._demo_command import demo
from ._reduce_command import reduce
from ._reproduce_command import reproduce
from ._run_command import run

__all__ = ["main"]


@click.group(
    commands=[reduce, run, reproduce, demo],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="rgc")
def main() -> None:
    """Reduce a Markov state model to a few macrostates, by Renormalization Group Clustering.

    Start with 'rgc demo'.
    """
