"""What was asked of a result beyond its model: groups, averages and restart frames."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..analysis import AnalysisModel, Averages, Comparison, figure
from ..core import Array
from ..markov.reduced import RGCModel, Table

# The CSV file and the JSON list all of them.
_MOST_RESTARTS_SHOWN = 20


class Averaged(NamedTuple):
    """One quantity, under the pooled model or under that of a group."""

    name: str
    group: str | None
    averages: Averages

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """For each macrostate and then for all: the mean and the spread, each with its bounds."""
        found = self.averages
        each = found.means, *found.means_interval, found.spreads, *found.spreads_interval
        yield from zip(range(len(found.means)), *each, strict=True)
        yield "all", found.mean, *found.mean_interval, found.spread, *found.spread_interval


@dataclass
class NextSteps:
    """Each is empty unless it was asked for."""

    comparison: Comparison | None = None
    averaged: list[Averaged] = field(default_factory=list)
    restarts: list[dict[str, Any]] = field(default_factory=list)
    positions: list[tuple[int, int]] = field(default_factory=list)
    """Each restart frame's run, and its place among that run's frames in use."""

    @classmethod
    def of(
        cls,
        result: AnalysisModel,
        groups: Mapping[str, Sequence[int]] | None,
        values: Mapping[str, Any],
        n_restarts: int | None,
    ) -> tuple[AnalysisModel, "NextSteps"]:
        """Returned first is the result as it is judged with these groups."""
        steps = cls()
        gathered = {name: result._gathered(each, name) for name, each in values.items()}
        if n_restarts is not None:
            steps.positions = result._restart_positions(n_restarts)
            steps.restarts = [_restart(result, *position) for position in steps.positions]
        if groups is not None:
            result, steps.comparison = result._in_groups(groups)
        for name, table in gathered.items():
            columns: Array = table.reshape(len(table), -1).T
            for index, column in enumerate(columns, 1):
                label = f"{name}, column {index}" if len(columns) > 1 else name
                for group in (None, *(groups or ())):
                    found = result._averages(column, steps.comparison, group)
                    steps.averaged.append(Averaged(label, group, found))
        return result, steps

    def average_tables(self) -> list[Table]:
        """One for each quantity, with two columns for the pooled model and for each group."""
        tables: dict[str, Table] = {}
        for each in self.averaged:
            rows = list(each.rows())
            table = tables.setdefault(each.name, Table(["macrostate"], [[str(r[0])] for r in rows]))
            if each.group is None:
                table.header.extend([f"mean of {each.name}", "spread"])
            else:
                table.header.append(f"mean in {each.group}")
            for cells, row in zip(table.rows, rows, strict=True):
                cells.append(figure(row[1], bounds=row[2:4]))
                if each.group is None:
                    cells.append(figure(row[4], bounds=row[5:], positive=True))
        return list(tables.values())

    def restart_tables(self) -> list[Table]:
        """One table of the first frames, or none."""
        rows = [
            [str(each["frame"]), _macrostate_name(each["macrostate"]), each["source"]]
            for each in self.restarts[:_MOST_RESTARTS_SHOWN]
        ]
        if more := len(self.restarts) - len(rows):
            rows.append(["", "", f"and {more:,} more, in the JSON and in restart_frames.csv"])
        return [Table(["restart from frame", "macrostate", "of"], rows)] if rows else []

    def content(self, *energy: Any) -> dict[str, Any]:
        """The entries for ``--json``. ``energy`` is the temperature and the unit."""
        content: dict[str, Any] = {}
        if (comparison := self.comparison) is not None:
            differences = comparison.free_energy_differences(*energy)
            content["reference_macrostate"] = comparison.reference
            content["groups"] = {
                name: {
                    "trajectories": comparison.groups[name],
                    "unvisited": comparison.unvisited[name],
                    "visits": model.diagnostics.visits,
                    **_with_intervals(group_quantities(model, differences.get(name), *energy)),
                }
                for name, model in comparison.models.items()
            }
        if self.averaged:
            content["averages"] = [
                {"name": name, "group": group, **_with_intervals(_with_bounds(averages))}
                for name, group, averages in self.averaged
            ]
        if self.restarts:
            content["restart_frames"] = self.restarts
        return content


def group_quantities(model: RGCModel, differences: Any, *energy: Any) -> dict[str, Any]:
    """By JSON key, the estimate and its bounds. The first group has no ``differences``."""
    interval = model.confidence_interval
    return {
        "populations": (model.populations, *interval("populations")),
        "free_energies": (model.free_energies(*energy), *interval("free_energies", *energy)),
        "free_energy_differences": differences or np.zeros((3, model.n_metastable)),
        "lifetimes": (model.lifetimes(), *interval("lifetimes")),
        "timescales": (model.timescales(), *interval("timescales")),
        "mfpt": (model.mfpt_matrix(), *interval("mfpt_matrix")),
    }


def _with_bounds(averages: Averages) -> dict[str, Any]:
    names = "means", "spreads", "mean", "spread"
    return {n: (getattr(averages, n), *getattr(averages, f"{n}_interval")) for n in names}


def _with_intervals(quantities: dict[str, Any]) -> dict[str, Any]:
    """In the form that the pooled model's quantities have in the JSON."""
    bounds = {name: {"lower": low, "upper": high} for name, (_, low, high) in quantities.items()}
    estimates = {name: estimate for name, (estimate, *_) in quantities.items()}
    return {**estimates, "confidence_intervals": {"level": 0.95, **bounds}}


def _restart(result: AnalysisModel, run: int, place: int) -> dict[str, Any]:
    index, frame = result._frames.locate(run, place)
    (state,) = result.rgc.transform(result._basis.dtrajs[run][place : place + 1]).tolist()
    source = result._frames.names[index]
    return {"trajectory": index, "frame": frame, "source": source, "macrostate": state}


def _macrostate_name(state: int) -> str:
    return str(state) if state >= 0 else "not connected"
