"""``rgc reproduce``."""

from typing import Any

import click

from ._console import say, working
from ._options import output_options

_STUDIES = ("toy", "funnel", "alanine", "bpti")


@click.command()
@click.argument("study", type=click.Choice([*_STUDIES, "all"]))
@click.option("--trajectory", metavar="PATH", help="For bpti: the full run, as a file or folder.")
@click.option("--top", metavar="FILE", help="Its topology.")
@click.option("--timestep", metavar="TIME", help="The time between its frames, such as 250ps.")
@output_options
def reproduce(study: str, out: str | None, overwrite: bool, as_json: bool, **own_data: Any) -> None:
    """Repeat the paper's studies, and compare.

    The alanine and BPTI data come from the folder RGC_DATA_DIR, or are downloaded once.
    """
    names = _STUDIES if study == "all" else (study,)
    if any(own_data.values()) and "bpti" not in names:
        raise click.UsageError("--trajectory, --top and --timestep apply to bpti only.")
    with working() as findings:
        from ..results import OutputFolder

        inputs = filter(None, [own_data["trajectory"], own_data["top"]])
        folder = None if out is None else OutputFolder(out, overwrite, inputs)

        from .. import studies
        from ..studies import deliver_studies

        done = [getattr(studies, name)(**(own_data if name == "bpti" else {})) for name in names]
        text = deliver_studies(done, findings, folder, as_json)
    say(text)
