"""An outcome as the text to print, and as a result folder."""

import json
import os
from typing import Any

from .._errors import InputError
from ..markov.intake import as_dtrajs
from ..markov.reduced import RGCModel
from ._json_and_csv import strict_json
from ._outcome import Outcome
from ._output_folder import OutputFolder, write_summary


def write_results(
    model: Any, folder: str | os.PathLike[str], *, dtrajs: Any = None, overwrite: bool = False
) -> dict[str, Any]:
    """Write what the commands write with ``--out``: the report, figures, tables and the model.

    Parameters
    ----------
    model : RGCModel or PipelineModel
    folder : path
        It gets a whole result or none. Other files in it are left alone.
    dtrajs : array or list of arrays, optional
        The microstate trajectories behind an ``RGCModel``, for the checks that need them.
    overwrite : bool
        Whether to replace earlier results in the folder.

    Returns
    -------
    dict
        The content of ``summary.json``.
    """
    if isinstance(model, RGCModel):
        given = [] if dtrajs is None else as_dtrajs(dtrajs)
        names = [f"<trajectory {index}>" for index in range(len(given))]
        outcome = Outcome(model, {}, names, [""] * len(given), dtrajs=given)
    elif not isinstance(getattr(model, "rgc", None), RGCModel):
        raise TypeError(f"Pass an RGCModel or a PipelineModel, not a {type(model).__name__}.")
    elif dtrajs is not None:
        raise InputError("A PipelineModel has its own discrete trajectories. Leave dtrajs out.")
    else:
        outcome = Outcome.of_pipeline(model)
    target = OutputFolder(folder, overwrite, outcome.inputs, from_python=True)
    return json.loads(deliver(outcome, [], target, as_json=True))


def deliver(outcome: Outcome, doubts: list[str], folder: OutputFolder | None, as_json: bool) -> str:
    """Write the results if there is a folder for them, and return what to print.

    ``doubts`` are the warnings that the command has shown so far.
    """
    outcome.doubts[:] = dict.fromkeys([*doubts, *outcome.doubts])
    text = outcome.text
    if folder is None:
        return strict_json(outcome.summary()) if as_json else text()
    from ._contents import write_outcome  # matplotlib is needed only here

    with folder.staged() as stage:
        write_outcome(stage, outcome)
        summary = write_summary(stage, outcome.summary())
    if as_json:
        return strict_json(summary)
    return f"{text()}\nOpen {folder.path / 'report.html'} for the figures."
