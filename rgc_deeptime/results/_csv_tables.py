"""The numbers of a result as CSV files, with the unit in each heading."""

from pathlib import Path
from typing import Any

import numpy as np

from ._answers import Answers
from ._json_and_csv import write_csv


def write_features(folder: Path, features: list[list[Any]]) -> None:
    rows = [(state, *each) for state, listed in enumerate(features) for each in listed]
    write_csv(folder / "features.csv", ["macrostate", *features[0][0]._fields], rows)


def write_tables(folder: Path, answers: Answers) -> None:
    model, found, bounds = answers.model, answers.pathways, answers.bounds
    time, states = f" ({model.time_unit})", range(model.n_metastable)

    def columns(name: str, unit: str, values: Any, sides: Any = None) -> dict[str, Any]:
        ends = zip(("lower", "upper"), sides or (), strict=False)
        return {name + unit: values, **{f"{name}_{end}{unit}": side for end, side in ends}}

    def of_pathways(take: Any) -> tuple[Any, list[Any]]:
        return take(found), [take(side) for side in bounds.get("pathways", ())]

    energies = model.free_energies(*answers.energy)
    energy = "free_energy" if model.reversible else "minus_log_steady_state"
    own = model.memberships[np.arange(len(model.assignments)), model.assignments]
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
            **columns(energy, f" ({answers.unit})", energies, bounds.get("free_energies")),
            **columns("lifetime", time, model.lifetimes(), bounds.get("lifetimes")),
            "visits": model.diagnostics.visits,
            **columns("committor", "", *of_pathways(lambda each: each.committor)),
        },
        "timescales": {
            "process": [f"t{state + 1}" for state in states[1:]],
            **columns("timescale", time, model.timescales(), bounds.get("timescales")),
            f"period{time}": None if model.reversible else model.periods(),
            "crossings": model.diagnostics.crossings,
        },
        "pathways": {
            "pathway": [" > ".join(map(str, path.states)) for path in found.paths],
            **columns("share", "", *of_pathways(lambda each: [p.share for p in each.paths])),
        },
    }
    squares = {
        **columns("mfpt", "", model.mfpt_matrix(), bounds.get("mfpt")),
        "mfpt_core_to_core": answers.core_times,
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
