"""The quantities that people publish, with their intervals, for one choice of units and ends."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError
from ..analysis import figure, relative_errors, time_figure
from ..core import Array
from ..core.chain import large_passage_times
from ..markov.intake import readable_unit
from ..markov.reduced import Pathways, RGCModel, Table, interval, thermal_energy
from ..validation import microstates_of

# A core has the microstates with this share of its set's largest membership: it omits the barrier.
_CORE = 0.9
_MOST_ENTRIES = 1_000_000
"""Macrostates times microstates, for the passage times of the microstate model."""
# More routes than this carry little each. The CSV file has them all.
_PATHS_SHOWN = 5

_WHY_LONGER = (
    "The reduced model's passage times can be up to 40% longer than the microstate model's "
    "between the same sets, which count a brief touch of the target's edge as an arrival. "
    "Times from core to core count only a full arrival, and can be longer than either."
)


@dataclass(frozen=True)
class OutputSettings:
    """How the user wants a result presented. See :func:`write_results`."""

    temperature: float | None = None
    energy_unit: str | None = None
    pathways: tuple[Any, Any] = (1, 0)
    solute_only: bool = False

    def __post_init__(self) -> None:
        thermal_energy(self.temperature, self.energy_unit)
        if not isinstance(self.pathways, tuple | list) or len(self.pathways) != 2:
            raise InputError(
                f"pathways must be a pair (A, B) of macrostates, not {self.pathways!r}."
            )


@dataclass(frozen=True, eq=False)
class Reported:
    """What is reported of a model. ``micro`` is its microstate model, if that is at hand."""

    model: RGCModel
    micro: Any
    output: OutputSettings

    @property
    def energy(self) -> tuple[float | None, str | None]:
        return self.output.temperature, self.output.energy_unit

    @property
    def unit(self) -> str:
        return thermal_energy(*self.energy)[1]

    @property
    def thermal_energy(self) -> float:
        return thermal_energy(*self.energy)[0]

    @cached_property
    def pathways(self) -> Pathways:
        try:
            return self.model.pathways(*self.output.pathways)
        except InputError as error:
            raise InputError(f"There are no such pathways (--pathways A:B). {error}") from None

    @cached_property
    def bounds(self) -> dict[str, Any]:
        """The 95% interval of each quantity, by its JSON key. Empty if there are no samples."""
        model, samples = self.model, self.model._record.samples
        names = ["populations", "timescales", "transition_matrix", "lifetimes"]
        if all(sample.has_rates for sample in samples):
            names.append("rate_matrix")
        found = {name: interval(model, name) for name in names}
        found["free_energies"] = interval(model, "free_energies", *self.energy)
        found["mfpt"] = interval(model, "mfpt_matrix")
        found["pathways"] = interval(model, "pathways", *self.output.pathways)
        return found if samples else {}

    @cached_property
    def core_times(self) -> Array | None:
        """The microstate model's passage times between the cores of the sets, (M, M).

        A core has the states with at least 0.9 of the set's largest membership.
        """
        model = self.model
        if self.micro is None or model.memberships.size > _MOST_ENTRIES:
            return None
        chain = microstates_of(model, self.micro).chain
        cores = [
            members[own >= _CORE * own.max()]
            for state, members in enumerate(model.sets)
            for own in [model.memberships[members, state]]
        ]
        arrivals = [large_passage_times(chain, core) for core in cores]
        times = [[np.average(t[c], weights=chain.populations[c]) for t in arrivals] for c in cores]
        return np.array(times) * model._record.kinetics.step * model.timestep

    def summary(self) -> dict[str, Any]:
        """The entries for ``--json``."""

        def plain(value: Any) -> Any:
            if not isinstance(value, Pathways):
                return value
            return {**value._asdict(), "paths": [path._asdict() for path in value.paths]}

        named = {
            name: {"lower": plain(lower), "upper": plain(upper)}
            for name, (lower, upper) in self.bounds.items()
        }
        return {
            "free_energies": self.model.free_energies(*self.energy),
            "energy_unit": self.unit,
            "lifetimes": self.model.lifetimes(),
            "mfpt": self.model.mfpt_matrix(),
            "core_to_core_mfpt": self.core_times,
            "pathways": plain(self.pathways),
            "confidence_intervals": {"level": 0.95, **named} if named else None,
        }

    def route_tables(self) -> list[Table]:
        """One table; or none for two macrostates, which have but one route."""
        if self.model.n_metastable == 2:
            return []
        paths, sides = self.pathways.paths, self.bounds.get("pathways")
        rows = []
        for index, (states, share) in enumerate(paths[:_PATHS_SHOWN]):
            bounds = sides and [100 * side.paths[index].share for side in sides]
            error = 100 * self._passage_error() * np.sqrt(share * abs(1 - share))
            shown = figure(100 * share, error, bounds, "%", positive=True)
            rows.append([" → ".join(map(str, states)), shown])
        if rest := paths[_PATHS_SHOWN:]:
            rows.append([f"{len(rest)} more", f"{sum(path.share for path in rest):.0%}"])
        return [Table(["pathway", "share of the net flux"], rows)]

    def _passage_error(self) -> float:
        """The relative error of the passage between the chosen ends: that of its rarer end."""
        errors, (origins, targets, *_) = relative_errors(self.model)[0], self.pathways
        return max(errors[list(origins)].min(), errors[list(targets)].min())

    def sentences(self) -> list[str]:
        """On the passage between the chosen ends."""
        model, (origins, targets, *_) = self.model, self.pathways
        unit, sides, error = model.time_unit, self.bounds.get("pathways"), self._passage_error()
        bounds = interval(model, "mfpt", origins, targets)
        time = time_figure(model.mfpt(origins, targets), unit, error, bounds)
        factor, shown = readable_unit(1 / self.pathways.rate, unit)
        rate, bounds = self.pathways.rate / factor, sides and [s.rate / factor for s in sides]
        text = (
            f"From macrostate {', '.join(map(str, origins))} to {', '.join(map(str, targets))}, "
            f"the mean first passage time is {time} and the rate is "
            f"{figure(rate, rate * error, bounds, positive=True)} per "
            f"{shown.replace('frames', 'frame')}."
        )
        # The microstate model's times lack the correction, so they are no check on corrected ones.
        if model._record.is_corrected or self.core_times is None or len(targets) > 1:
            return [text]
        weights = model.populations[list(origins)]
        core = time_figure(
            np.average(self.core_times[list(origins), targets[0]], weights=weights), unit, error
        )
        if core in (time_figure(model.mfpt(origins, targets), unit, error), "unknown"):
            return [text]
        return [f"{text} From core to core, the microstate model takes {core}.", _WHY_LONGER]
