"""An outcome as the text to print, and as a result folder."""

import json
import os
from typing import Any

from .._errors import InputError
from ..markov.intake import as_dtrajs
from ..markov.reduced import RGCModel
from ._answers import Wishes
from ._json_and_csv import strict_json
from ._outcome import Outcome
from ._output_folder import OutputFolder, write_summary


def write_results(
    model: Any,
    folder: str | os.PathLike[str],
    *,
    dtrajs: Any = None,
    msm: Any = None,
    temperature: float | None = None,
    energy_unit: str | None = None,
    pathways: tuple[Any, Any] = (1, 0),
    solute_only: bool = False,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write what the commands write with ``--out``: the report, figures, tables and the model.

    Parameters
    ----------
    model : RGCModel or PipelineModel
    folder : path
        It gets a whole result or none. Other files in it are left alone.
    dtrajs, msm : optional
        The microstate trajectories and model behind an ``RGCModel``: the first for the verdict and
        some figures, the second for the passage times from core to core.
    temperature, energy_unit : optional
        As for :meth:`RGCModel.free_energies`.
    pathways : (A, B)
        As for :meth:`RGCModel.pathways`.
    solute_only : bool
        Whether to leave solvent, ions and lipids out of the structures.
    overwrite : bool
        Whether to replace earlier results in the folder.

    Returns
    -------
    dict
        The content of ``summary.json``.
    """
    wishes = Wishes(temperature, energy_unit, pathways, solute_only)
    if isinstance(model, RGCModel):
        given = [] if dtrajs is None else as_dtrajs(dtrajs)
        names = [f"<trajectory {index}>" for index in range(len(given))]
        outcome = Outcome(model, {}, names, [""] * len(given), msm, given)
    elif not isinstance(getattr(model, "rgc", None), RGCModel):
        raise TypeError(f"Pass an RGCModel or a PipelineModel, not a {type(model).__name__}.")
    elif dtrajs is not None or msm is not None:
        raise InputError("A PipelineModel has its own dtrajs and msm. Leave them out.")
    else:
        outcome = Outcome.of_pipeline(model)
    target = OutputFolder(folder, overwrite, outcome.inputs, from_python=True)
    return json.loads(deliver(outcome, [], target, True, wishes))


def deliver(
    outcome: Outcome,
    doubts: list[str],
    folder: OutputFolder | None,
    as_json: bool,
    wishes: Wishes,
) -> str:
    """Write the results if there is a folder for them, and return what to print.

    ``doubts`` are the warnings that the command has shown so far.
    """
    outcome.doubts[:] = dict.fromkeys([*doubts, *outcome.doubts])
    outcome.wishes = wishes
    if folder is None:
        return strict_json(outcome.summary()) if as_json else outcome.text()
    from ._contents import write_outcome  # matplotlib is needed only here

    with folder.staged() as stage:
        write_outcome(stage, outcome)
        summary = write_summary(stage, outcome.summary())
    if as_json:
        return strict_json(summary)
    return f"{outcome.text()}\nOpen {folder.path / 'report.html'} for the figures."
