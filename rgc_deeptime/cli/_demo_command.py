"""``rgc demo``."""

from typing import Any

import click

from ._console import say, show_once, working
from ._options import output_options, quantity_options, taken_output_settings


@click.command()
@quantity_options
@output_options
def demo(out: str | None, overwrite: bool, as_json: bool, **settings: Any) -> None:
    """Run the whole pipeline on alanine dipeptide.

    The simulation ships with the package, so this needs no network.
    """
    with working() as findings:
        from ..datasets import alanine_sample
        from ..md import Pipeline
        from ..results import OutputFolder, Summary, deliver

        output = taken_output_settings(settings)
        folder = None if out is None else OutputFolder(out, overwrite)
        sample = alanine_sample()
        pipeline = Pipeline("30 ps", timestep=sample.timestep, tica_lag=1, tica_dim=2, clusters=100)
        result = pipeline.fit_fetch(sample.trajectories, sample.top)
        summary = Summary(result, output, {"top": sample.top}, remarks=[sample.description])
        text = deliver(summary, folder, as_json)
        show_once(findings, result, as_json)
    say(text if out or as_json else f"{text}\nFor figures and structures: rgc demo --out results")
