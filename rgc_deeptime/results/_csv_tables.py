"""The numbers of a result as CSV files, with the unit in each heading."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Array
from ._json_and_csv import write_csv
from ._next_steps import NextSteps, group_quantities
from ._reported import Reported


def write_features(folder: Path, features: list[list[Any]]) -> None:
    rows = [(state, *each) for state, listed in enumerate(features) for each in listed]
    write_csv(folder / "features.csv", ["macrostate", *features[0][0]._fields], rows)


def write_next_steps(folder: Path, steps: NextSteps, reported: Reported) -> None:
    """The groups, the averages and the restart frames, as far as there are any."""
    if steps.comparison is not None:
        time, energy = reported.model.time_unit, reported.unit
        units = {"populations": "", "free_energies": energy, "free_energy_differences": energy}
        differences, rows = steps.comparison.free_energy_differences(*reported.energy), []
        for name, model in steps.comparison.models.items():
            quantities = group_quantities(model, differences.get(name), *reported.energy)
            for quantity, values in quantities.items():
                for place, triple in _entries(quantity, np.stack(values, axis=-1)):
                    rows.append((name, quantity, place, units.get(quantity, time), *triple))
        header = ["group", "quantity", "of", "unit", "value", "lower", "upper"]
        write_csv(folder / "groups.csv", header, rows)
    if steps.averaged:
        header = ["quantity", "group", "macrostate"]
        header += [name + end for name in ("mean", "spread") for end in ("", "_lower", "_upper")]
        rows = [(each.name, each.group, *row) for each in steps.averaged for row in each.rows()]
        write_csv(folder / "averages.csv", header, rows)
    if steps.restarts:
        rows = [tuple(each.values()) for each in steps.restarts]
        write_csv(folder / "restart_frames.csv", list(steps.restarts[0]), rows)


def _entries(quantity: str, triples: Array) -> Iterator[tuple[str, list[float]]]:
    """The macrostate, process or passage that each estimate and its bounds are of."""
    for place in np.ndindex(triples.shape[:-1]):
        name = f"t{place[0] + 2}" if quantity == "timescales" else " > ".join(map(str, place))
        yield name, triples[place].tolist()


def write_tables(folder: Path, reported: Reported) -> None:
    model, found, bounds = reported.model, reported.pathways, reported.bounds
    time, states = f" ({model.time_unit})", range(model.n_metastable)

    def columns(name: str, unit: str, values: Any, sides: Any = None) -> dict[str, Any]:
        ends = zip(("lower", "upper"), sides or (), strict=False)
        return {name + unit: values, **{f"{name}_{end}{unit}": side for end, side in ends}}

    def of_pathways(take: Any) -> tuple[Any, list[Any]]:
        return take(found), [take(side) for side in bounds.get("pathways", ())]

    energies = model.free_energies(*reported.energy)
    energy = "free_energy" if model.reversible else "minus_log_steady_state"
    own = model.memberships[np.arange(len(model.assignments)), model.assignments]
    uncorrected = model.micro_timescales() if model._record.is_corrected else None
    tables = {
        "microstates": {
            "label": model.state_labels,
            "macrostate": model.assignments,
            "population": model.micro_populations,
            "membership": own,
            "name": model.state_names,
        },
        "macrostates": {
            "macrostate": states,
            **columns("population", "", model.populations, bounds.get("populations")),
            **columns(energy, f" ({reported.unit})", energies, bounds.get("free_energies")),
            **columns("lifetime", time, model.lifetimes(), bounds.get("lifetimes")),
            "visits": model.diagnostics.visits,
            **columns("committor", "", *of_pathways(lambda each: each.committor)),
        },
        "timescales": {
            "process": [f"t{state + 1}" for state in states[1:]],
            **columns("timescale", time, model.timescales(), bounds.get("timescales")),
            f"period{time}": None if model.reversible else model.periods(),
            "crossings": model.diagnostics.crossings,
            f"microstate model{time}": uncorrected,
        },
        "pathways": {
            "pathway": [" > ".join(map(str, path.states)) for path in found.paths],
            **columns("share", "", *of_pathways(lambda each: [p.share for p in each.paths])),
        },
    }
    squares = {
        **columns("mfpt", "", model.mfpt_matrix(), bounds.get("mfpt")),
        "mfpt_core_to_core": reported.core_times,
        **columns("net_flux", "", *of_pathways(lambda each: each.net_flux)),
    }
    for name, matrix in squares.items():
        if matrix is not None:
            unit = time if name.startswith("mfpt") else f" (1/{model.time_unit})"
            tables[name] = {"from": states, **{f"to {j}{unit}": matrix[:, j] for j in states}}
    for name, table in tables.items():
        table = {heading: values for heading, values in table.items() if values is not None}
        rows = zip(*(np.asarray(values).tolist() for values in table.values()), strict=True)
        write_csv(folder / f"{name}.csv", list(table), rows)
