"""What ``reduce``, ``run`` and ``demo`` have found, in one form."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from .._errors import warn
from ..core import Array
from ..markov.intake import RateModel, format_time
from ..markov.reduced import RGCModel

if TYPE_CHECKING:
    from ..md import PipelineModel

_MOST_ERRORS = 10


@dataclass
class Outcome:
    """A reduced model and what it came from."""

    model: RGCModel
    settings: dict[str, Any]
    inputs: list[str]
    """The file of each trajectory or matrix."""
    keys: list[str]
    """Which part of that file, if it holds several."""
    micro: Any = None
    dtrajs: list[Array] = field(default_factory=list)
    pipeline: "PipelineModel | None" = None
    notes: list[str] = field(default_factory=list)
    extras: dict[str, Any] = field(default_factory=dict)
    """More entries for :meth:`summary`."""

    doubts: list[str] = field(default_factory=list)

    @classmethod
    def of_pipeline(cls, result: "PipelineModel", **settings: Any) -> "Outcome":
        used, keys = {**result.settings, **settings}, [""] * len(result.sources)
        outcome = cls(result.rgc, used, result.sources, keys, result.msm, result.dtrajs, result)
        outcome.doubts[:0] = result.warnings
        outcome.notes.extend(result.notes)
        outcome.notes.append(
            f"The microstates are {used['clusters']} clusters on {used['tica_dim']} TICA component"
            f"{'s' * (used['tica_dim'] > 1)} of the {used['features'] or 'given features'}."
        )
        return outcome

    def __post_init__(self) -> None:
        self.doubts += self.model.diagnostics.warnings
        if isinstance(self.micro, RateModel):
            model = self.model
            k = min(model.n_metastable - 1, _MOST_ERRORS)
            errors = self.micro.timescale_errors(k) * model.timestep
            self.extras.update(timescale_errors=errors, converged=self.micro.converged)
            listed = ", ".join(format_time(error, model.time_unit) for error in errors)
            self.notes.append(f"Standard errors of the slowest microstate timescales: {listed}.")

    @property
    def sources(self) -> list[str]:
        return [
            f"{path} [{key}]" if key else path
            for path, key in zip(self.inputs, self.keys, strict=True)
        ]

    def warn(self, doubt: str) -> None:
        self.doubts.append(doubt)
        warn(doubt)

    def text(self) -> str:
        return "\n".join([str(self.model), *self.notes])

    def summary(self) -> dict[str, Any]:
        """The content of ``--json`` and ``summary.json``."""
        model = self.model
        names = model.state_names
        diagnostics = asdict(model.diagnostics)
        del diagnostics["warnings"]
        return {
            "n_macrostates": model.n_metastable,
            "n_microstates": len(model.assignments),
            "method": model.method,
            "gap_ratio": model.gap_ratio,
            "gaps": [gap._asdict() for gap in model.gaps],
            "time_unit": model.time_unit,
            "timestep": model.timestep,
            "lag": model.lag,
            "timescales": model.timescales(),
            "micro_timescales": model.micro_timescales(),
            "populations": model.populations,
            "transition_matrix": model.coarse_grained_transition_matrix,
            "rate_matrix": model._record.kinetics.rate_matrix / model.timestep,
            "label_sets": model.label_sets,
            "name_sets": None if names is None else [names[members] for members in model.sets],
            "confidence_intervals": None if model.posterior is None else _intervals(model),
            "diagnostics": diagnostics,
            **self.extras,
            "warnings": self.doubts,
            "notes": self.notes,
            "inputs": self.sources,
            "settings": self.settings,
        }


def _intervals(model: RGCModel) -> dict[str, Any]:
    states = range(model.n_metastable)
    quantities = ["populations", "timescales", "transition_matrix"]
    if all(sample.has_rates for sample in model._record.samples):
        quantities.append("rate_matrix")
    bounds = {name: model.confidence_interval(name) for name in quantities}
    if model.n_metastable <= _MOST_ERRORS:
        passages = [[model.confidence_interval("mfpt", i, j) for j in states] for i in states]
        bounds["mfpt"] = tuple(
            [[pair[side] for pair in row] for row in passages] for side in (0, 1)
        )  # type: ignore[assignment]
    named = {name: {"lower": lower, "upper": upper} for name, (lower, upper) in bounds.items()}
    return {"level": 0.95, **named}
