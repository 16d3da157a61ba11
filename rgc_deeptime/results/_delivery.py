"""A result as the text to print, and as a result folder."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import InputError
from ..analysis import AnalysisModel, analysis_of
from ..markov.reduced import RGCModel
from ._json_and_csv import strict_json
from ._next_steps import NextSteps
from ._output_folder import OutputFolder, write_summary
from ._reported import OutputSettings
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
    groups: Mapping[str, Sequence[int]] | None = None,
    averages: Mapping[str, Any] | None = None,
    restart_frames: int | None = None,
) -> dict[str, Any]:
    """Write what the commands write with ``--out``: the report, figures, tables and the model.

    Parameters
    ----------
    model : RGCModel, AnalysisModel or PipelineModel
        The result to write.
    folder : path
        It gets a whole result or none. Other files in it are left alone.
    dtrajs : array or list of arrays, optional
        The microstate trajectories behind an ``RGCModel``, for the verdict and some figures.
    msm : deeptime model or matrix, optional
        The microstate model behind an ``RGCModel``, for the passage times from core to core.
    temperature : float, optional
        In kelvin. Without it, free energies are in kT.
    energy_unit : {"kJ/mol", "kcal/mol", "kT"}, optional
        By default kJ/mol, if there is a temperature.
    pathways : (A, B), default (1, 0)
        The macrostates to find pathways between, as for :meth:`RGCModel.pathways`.
    solute_only : bool, default False
        Whether to leave solvent, ions and lipids out of the macrostates' structures.
    overwrite : bool, default False
        Whether to replace earlier results in the folder.
    groups : dict of str to list of int, optional
        Groups of trajectories to compare, as for :meth:`AnalysisModel.compare`. Differences
        between them are then no reason for doubt.
    averages : dict of str to arrays, optional
        Quantities by their names, each as for :meth:`AnalysisModel.averages`.
    restart_frames : int, optional
        The number of frames to write for new runs, as for :meth:`AnalysisModel.restart_frames`.

    Returns
    -------
    dict
        The content of ``summary.json``.

    Examples
    --------
    >>> from rgc_deeptime import RGC, write_results
    >>> model = RGC().fit_fetch([[0.90, 0.10, 0.00], [0.10, 0.89, 0.01], [0.00, 0.01, 0.99]])
    >>> "report.html" in write_results(model, "results")["files"]
    True
    """
    output = OutputSettings(temperature, energy_unit, pathways, solute_only)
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
    if averages is not None and not isinstance(averages, Mapping):
        raise InputError('averages must name each quantity, as in {"distance": values}.')
    model, steps = NextSteps.of(model, groups, averages or {}, restart_frames)
    return json.loads(deliver(Summary(model, output, steps=steps), target, True))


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
