"""All the inputs of a pipeline, checked, and brought to the same atoms or the same columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import mdtraj
import numpy as np

from ..._errors import InputError
from ..._findings import Finding, finding
from ..._provenance import Provenance
from ..reading import (
    CheckedInput,
    FeatureColumns,
    Input,
    Run,
    SharedAtoms,
    System,
    Top,
    array_heading,
    check_angle_units,
    choose_columns,
    find_system,
    inspect_array,
    inspect_coordinates,
    inspect_table,
    open_table,
    settle_angles,
)
from ._executors import Runner


@dataclass(frozen=True)
class Ensemble:
    """The runs, and what their frames hold.

    Attributes
    ----------
    sources : list of Run
    checked : list of CheckedInput
        The inputs, in the user's order.
    top : Top or None
        For coordinates, the atoms that all inputs share. The runs give just these.
    columns : FeatureColumns or None
        For tables, and for arrays of which some columns were picked.
    topologies : dict
        For coordinates, each input's own topology, by the input's name.
    """

    sources: list[Run]
    checked: Sequence[CheckedInput]
    top: Top | None = None
    columns: FeatureColumns | None = None
    topologies: dict[str, mdtraj.Topology] = field(default_factory=dict)

    @property
    def inputs(self) -> list[Provenance]:
        """Every frame of each input, in the user's order: before joins, cuts and the skip."""
        return [Run.whole(each).provenance for each in self.checked]

    @cached_property
    def system(self) -> System:
        """The molecules of ``top``."""
        assert self.top is not None
        return find_system(self.top.topology, self.sources[0].first_frames(3))

    def lengths(self, stride: int) -> list[int]:
        """The frames in use of each run."""
        return [run.length(stride) for run in self.sources]

    def full_frame(self, run: int, index: int) -> mdtraj.Trajectory:
        """One frame of a run as its file has it: with all its own atoms, in their own order."""
        checked, frames = self.sources[run].after(index).parts[0]
        (frame,) = replace(checked, atoms=None).chunks(np.array([frames[0]]))
        return frame.trajectory(self.topologies[checked.name])


def open_features(
    inputs: list[Input], columns: Any, angles: Any, runner: Runner, findings: list[Finding]
) -> Ensemble:
    """Arrays or tables, each as one run. ``columns`` is the user's setting, or a model's."""
    first, arrays = inputs[0], inputs[0].form == "arrays"
    settled = isinstance(columns, FeatureColumns) or (arrays and columns is None and angles is None)
    if not settled:
        heading = array_heading(first) if arrays else open_table(first).heading
        columns = choose_columns(first.label, heading, columns, angles, findings)
    checked: list[Any]
    if arrays:
        checked = [inspect_array(given, columns) for given in inputs]
    else:
        tasks = [partial(inspect_table, given, columns) for given in inputs]
        checked = list(runner.run("Checking files", tasks))
        findings += [found for table in checked for found in table.findings]
    if columns:
        limits = {each.name: each.limits for each in checked}
        if not settled:
            columns = settle_angles(columns, limits, findings)
            checked = [replace(each, columns=columns) for each in checked]
        check_angle_units(columns, limits, findings)
    for each in checked:
        if each.width != checked[0].width:
            raise InputError(
                f"{each.name} has {each.width} features, but {checked[0].name} has "
                f"{checked[0].width}. Each array needs the shape (frames, features)."
            )
    return Ensemble(list(map(Run.whole, checked)), checked, columns=columns)


def open_coordinates(
    inputs: list[Input],
    shared: SharedAtoms,
    runner: Runner,
    findings: list[Finding],
    **options: Any,
) -> Ensemble:
    """Trajectories, each as one run. ``options`` are those of ``inspect_coordinates``."""
    hints = {top: top.hints() for top in {shared.top, *shared.tops}}
    markers = hints[shared.top].markers
    checks = [
        partial(inspect_coordinates, given, hints[top], top.name, atoms, markers, **options)
        for given, top, atoms in zip(inputs, shared.tops, shared.places, strict=True)
    ]
    in_files = [isinstance(given.origin, str) for given in inputs]
    of_files = [check for check, in_file in zip(checks, in_files, strict=True) if in_file]
    done = iter(list(runner.run("Checking files", of_files)))
    checked = [
        next(done) if in_file else check() for check, in_file in zip(checks, in_files, strict=True)
    ]
    for each in checked:
        if each.cut_short:
            message = (
                f"{each.name} is cut short or damaged at frame {each.n_frames} (from 0), as after "
                f"a crashed run. Only the {each.n_frames} whole frames before it are used."
            )
            findings.append(finding("frames-dropped", message))
    topologies = {each.name: top.topology for each, top in zip(checked, shared.tops, strict=True)}
    return Ensemble(list(map(Run.whole, checked)), checked, shared.top, topologies=topologies)
