"""``rgc demo``."""

import click

from ._console import say, working
from ._options import output_options


@click.command()
@output_options
def demo(out: str | None, overwrite: bool, as_json: bool) -> None:
    """Run the whole pipeline on alanine dipeptide.

    The simulation ships with the package, so this needs no network.
    """
    with working() as doubts:
        from ..datasets import alanine_sample
        from ..md import Pipeline
        from ..results import Outcome, OutputFolder, deliver

        folder = None if out is None else OutputFolder(out, overwrite)
        sample = alanine_sample()
        pipeline = Pipeline("30 ps", timestep=sample.timestep, tica_lag=1, tica_dim=2, clusters=100)
        result = pipeline.fit_fetch(sample.trajectories, sample.top)
        outcome = Outcome.of_pipeline(result, top=sample.top)
        outcome.notes.append(sample.description)
        text = deliver(outcome, doubts, folder, as_json)
    say(text if out or as_json else f"{text}\nFor figures and structures: rgc demo --out results")
