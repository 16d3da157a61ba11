"""Groups of runs, each with a model of its own on the macrostates of them all."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, permutations
from numbers import Integral
from typing import Any

import numpy as np

from .._errors import InputError
from .._findings import Finding
from .._printing import printable
from .._wording import listed
from ..core import Array
from ..core.counting import JoinedRuns
from ..markov.reduced import RGCModel, Table, thermal_energy
from ._input_frames import InputFrames
from ._rounding import figure, time_figure

# Pairings of two groups' samples. More would make the bounds of a difference no steadier.
_MOST_PAIRINGS = 100
# Every time of up to six macrostates, and the timescales and lifetimes of up to 21.
_MOST_TIMES_SHOWN = 41


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of :meth:`AnalysisModel.compare`. It prints as a table of the groups.

    Attributes
    ----------
    models : dict of str to RGCModel
        Each group's own populations and kinetics, with samples for ``confidence_interval``.
        Macrostate I is the same set in all of them. One that a group's model lacks has the
        population 0 there, and NaN for its times.
    groups : dict of str to list of int
        The trajectories of each group.
    unvisited : dict of str to list of int
        The macrostates that each group never visits.
    findings : tuple of Finding
        What was found about the groups. Each message names its group.
    """

    models: dict[str, RGCModel]
    groups: dict[str, list[int]]
    unvisited: dict[str, list[int]]
    findings: tuple[Finding, ...]
    _results: dict[str, Any]

    @property
    def reference(self) -> int:
        """The macrostate that free energies are measured from: the first that most groups have."""
        present = [model.populations > 0 for model in self.models.values()]
        return int(np.sum(present, axis=0).argmax())

    def free_energy_differences(
        self, temperature: float | None = None, unit: str | None = None
    ) -> dict[str, tuple[Array, Array, Array]]:
        """ΔΔG: each macrostate's free energy in a group, less that in the first group.

        Both are measured from the macrostate :attr:`reference`. A negative value says that the
        group favours the macrostate more than the first group does.

        Parameters
        ----------
        temperature : float, optional
            In kelvin. Without it, the energies are in kT.
        unit : {"kJ/mol", "kcal/mol", "kT"}, optional
            By default kJ/mol, if there is a temperature.

        Returns
        -------
        dict of str to (estimate, lower, upper)
            For each group but the first, three arrays of shape (M,): the differences and their
            95% intervals. They are NaN where either group's model lacks the macrostate.
        """
        kt = thermal_energy(temperature, unit)[0]
        first, *others = self.models
        base, differences = self._free_energies(first), {}
        for name in others:
            own = self._free_energies(name)
            # The groups are independent, so every pair of their samples is a sample.
            n = min(len(own), len(base))
            shifts = range(min(n - 1, _MOST_PAIRINGS))
            drawn = np.concatenate([own[1:n] - np.roll(base[1:n], k, axis=0) for k in shifts])
            lower, upper = kt * np.quantile(drawn, [0.025, 0.975], axis=0)
            differences[name] = kt * (own[0] - base[0]), lower, upper
        return differences

    def _free_energies(self, name: str) -> Array:
        """In kT: those of the estimate, and then those of each sample."""
        record = self.models[name]._record
        populations = np.array([each.populations for each in (record.kinetics, *record.samples)])
        logs = np.log(np.where(populations > 0, populations, np.nan))
        return logs[:, [self.reference]] - logs

    def _state_table(self, *energy: Any) -> Table:
        """``energy`` is the temperature and the unit."""
        first = next(iter(self.models))
        states = range(self.models[first].n_metastable)
        header, columns = ["macrostate"], [list(map(str, states))]
        for name, model in self.models.items():
            bounds = np.transpose(model.confidence_interval("populations"))
            cells = [
                figure(p, bounds=ends, positive=True)
                for p, ends in zip(model.populations, bounds, strict=True)
            ]
            for state in np.flatnonzero(model.populations == 0):
                cells[state] = "never visited" if state in self.unvisited[name] else "not connected"
            header.append(f"population in {name}")
            columns.append(cells)
        for name, (values, *sides) in self.free_energy_differences(*energy).items():
            header.append(f"ΔΔG, {name} − {first} ({thermal_energy(*energy)[1]})")
            columns.append(
                [figure(x, bounds=ends) for x, *ends in zip(values, *sides, strict=True)]
            )
            columns[-1][self.reference] = "reference"
        return Table(header, list(map(list, zip(*columns, strict=True))))

    @cached_property
    def _times(self) -> dict[str, dict[str, Array]]:
        """By group and by kind of time, the estimates and their lower and upper bounds."""
        return {
            name: {
                kind: np.array([getattr(model, kind)(), *model.confidence_interval(kind)])
                for kind in ("timescales", "lifetimes", "mfpt_matrix")
            }
            for name, model in self.models.items()
        }

    def _time_rows(self) -> Iterator[tuple[str, list[Array]]]:
        """Each time's name, and for each group its estimate and bounds."""
        times, m = self._times.values(), next(iter(self.models.values())).n_metastable
        for k in range(m - 1):
            yield f"timescale t{k + 2}", [own["timescales"][:, k] for own in times]
        for i in range(m):
            yield f"lifetime of {i}", [own["lifetimes"][:, i] for own in times]
        for i, j in permutations(range(m), 2):
            yield f"passage from {i} to {j}", [own["mfpt_matrix"][:, i, j] for own in times]

    def _time_table(self) -> Table:
        unit = next(iter(self.models.values())).time_unit
        rows = [
            [name, *(time_figure(time, unit, bounds=bounds) for time, *bounds in groups)]
            for name, groups in islice(self._time_rows(), _MOST_TIMES_SHOWN)
        ]
        return Table(["time", *self.models], rows)

    def __repr__(self) -> str:
        return printable(f"<Comparison of {listed(list(map(repr, self.models)))}>")

    def __str__(self) -> str:
        return printable(f"{self._state_table(None, None).text()}\n\n{self._time_table().text()}")


def checked_groups(groups: Any, inputs: Sequence[str]) -> dict[str, list[int]]:
    """The user's groups, as indices of the named inputs. None may be empty, and none overlap."""
    if not isinstance(groups, Mapping) or len(groups) < 2:
        given = list(groups) if isinstance(groups, Mapping) else groups
        raise InputError(
            f"A comparison needs two or more named groups, not {given!r:.80}. Give them as "
            '{"apo": [0, 1], "holo": [2, 3]}, or as '
            "--group 'apo=apo/*' --group 'holo=holo/*'."
        )
    n = len(inputs)
    owners: dict[int, str] = {}
    checked = {}
    for name, members in groups.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A group's name must be text, not {name!r}.")
        members = (
            list(members)
            if isinstance(members, Iterable) and not isinstance(members, str)
            else [members]
        )
        if not members:
            raise InputError(f"The group {name!r} has no trajectories. Give it one or more.")
        for index in members:
            if (
                isinstance(index, bool)
                or not isinstance(index, Integral)
                or not 0 <= int(index) < n
            ):
                raise InputError(
                    f"The group {name!r} names the trajectory {index!r}, but they are numbered "
                    f"from 0 to {n - 1}."
                )
            if owners.setdefault(int(index), name) != name:
                raise InputError(
                    f"The groups {owners[int(index)]!r} and {name!r} overlap: both hold trajectory "
                    f"{index}, {inputs[int(index)]}. Put it in one of them."
                )
        checked[name] = sorted(set(map(int, members)))
    return checked


def some_runs(runs: JoinedRuns, members: list[int]) -> tuple[JoinedRuns, Array]:
    """The runs with these rising indices, and which of all the frames are theirs."""
    own = np.repeat(np.isin(np.arange(len(runs.lengths)), members), runs.lengths)
    return JoinedRuns(runs.states[own], runs.lengths[members], runs.n_states), own


def runs_of(groups: dict[str, list[int]], frames: InputFrames) -> dict[str, list[int]]:
    """The runs that each group's trajectories were made into."""
    owners = {index: name for name, members in groups.items() for index in members}
    runs: dict[str, list[int]] = {name: [] for name in groups}
    for run, provenance in enumerate(frames.runs):
        first, *others = {owners.get(index) for index in frames.inputs_of(run)}
        if others:
            raise InputError(
                f"{provenance.name} was joined with files of another group, or of none. Put all "
                "the parts of a run in the same group."
            )
        if first is not None:
            runs[first].append(run)
    if empty := [repr(name) for name, own in runs.items() if not own]:
        raise InputError(f"No frame of the group {listed(empty)} is in use. Skip less.")
    return runs
