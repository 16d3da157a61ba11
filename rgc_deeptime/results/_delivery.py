"""A result as the text to print, and as a result folder."""

import json
import os
from typing import Any

from .._errors import InputError
from ..analysis import AnalysisModel, analysis_of
from ..markov.reduced import RGCModel
from ._answers import Wishes
from ._json_and_csv import strict_json
from ._output_folder import OutputFolder, write_summary
from ._summary import Summary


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
    model : RGCModel, AnalysisModel or PipelineModel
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
        model = analysis_of(model, dtrajs, msm)
    elif not isinstance(model, AnalysisModel):
        raise TypeError(
            f"Pass an RGCModel, an AnalysisModel or a PipelineModel, not a {type(model).__name__}."
        )
    elif dtrajs is not None or msm is not None:
        raise InputError(f"This {type(model).__name__} has its own dtrajs and msm. Leave them out.")
    inputs = [stretch.path for run in model._basis.provenances for stretch in run.stretches]
    target = OutputFolder(folder, overwrite, inputs, from_python=True)
    return json.loads(deliver(Summary(model, wishes), target, True))


def deliver(summary: Summary, folder: OutputFolder | None, as_json: bool) -> str:
    """Write the results if there is a folder for them, and return what to print."""
    if folder is None:
        return strict_json(summary.content()) if as_json else summary.text()
    from ._contents import write_contents  # matplotlib is needed only here

    with folder.staged() as stage:
        write_contents(stage, summary)
        content = write_summary(stage, summary.content())
    if as_json:
        return strict_json(content)
    return f"{summary.text()}\nOpen {folder.path / 'report.html'} for the figures."
