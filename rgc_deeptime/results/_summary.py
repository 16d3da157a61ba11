"""An analysis as text, and as the content of ``--json``."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from ..analysis import AnalysisModel
from ..markov.intake import RateModel, format_time
from ..markov.reduced import RGCModel, Table, as_text
from ._answers import Answers, Wishes

# Each standard error of a rate matrix costs a solve with its Fisher information.
_MOST_ERRORS = 10


@dataclass
class Summary:
    """A result, and how the user wants it shown."""

    result: AnalysisModel
    wishes: Wishes
    options: dict[str, Any] = field(default_factory=dict)
    """The command's options, as far as the result does not hold them."""
    files: list[str] = field(default_factory=list)
    """The inputs, if they are matrices."""
    remarks: list[str] = field(default_factory=list)
    """Sentences on the presentation, which are no findings."""
    extras: dict[str, Any] = field(default_factory=dict)
    """More entries for :meth:`content`."""

    def __post_init__(self) -> None:
        model = self.model
        if not model._record.kinetics.discrete and isinstance(msm := self.result.msm, RateModel):
            if msm.count_model is None:
                return
            k = min(model.n_metastable - 1, _MOST_ERRORS)
            errors = msm.timescale_errors(k) * model.timestep
            self.extras.update(timescale_errors=errors, converged=msm.converged)
            listed = ", ".join(format_time(error, model.time_unit) for error in errors)
            self.remarks.append(f"Standard errors of the slowest microstate timescales: {listed}.")

    @property
    def model(self) -> RGCModel:
        return self.result.rgc

    @property
    def pipeline(self) -> Any:
        """The result, if it is a ``PipelineModel``. That class would import mdtraj."""
        return self.result if hasattr(self.result, "clustering") else None

    @property
    def settings(self) -> dict[str, Any]:
        return {**(self.pipeline.settings if self.pipeline else {}), **self.options}

    @cached_property
    def answers(self) -> Answers:
        return Answers(self.model, self.result.msm, self.wishes)

    @cached_property
    def features(self) -> list[list[Any]]:
        """What sets each macrostate apart, if the features are known."""
        return [] if self.pipeline is None else self.pipeline.distinguishing_features()

    def feature_tables(self) -> list[Table]:
        """One table, or none."""

        def shown(mean: float, spread: float, unit: str) -> str:
            return (
                f"{mean:.0f}° ± {spread:.0f}°"
                if unit == "°"
                else f"{mean:.3g} ± {spread:.2g} {unit}".strip()
            )

        rows = [
            [
                str(state),
                f.name,
                shown(f.mean, f.spread, f.unit),
                shown(f.other_mean, f.other_spread, f.unit),
            ]
            for state, listed in enumerate(self.features)
            for f in listed[: 3 if len(self.features) <= 6 else 1]
        ]
        return [
            Table(["macrostate", "set apart by", "mean ± spread", "in the others"], rows)
        ] * bool(rows)

    @property
    def sources(self) -> list[str]:
        return [run.name for run in self.result._basis.provenances] or self.files

    def text(self) -> str:
        answers = self.answers
        parts = [str(self.result.verdict), as_text(self.model, *answers.energy)]
        parts += [table.text() for table in self.feature_tables()]
        if self.model.n_metastable > 2:
            parts.append(answers.route_table().text())
        return "\n\n".join([*parts, "\n".join([*answers.sentences(), *self.remarks])])

    def content(self) -> dict[str, Any]:
        """The content of ``--json`` and ``summary.json``."""
        model = self.model
        names, verdict = model.state_names, self.result.verdict
        features = [[each._asdict() for each in listed] for listed in self.features]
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
            "reversible": model.reversible,
            "periods": model.periods(),
            **self.answers.summary(),
            "verdict": {"level": verdict.level, "checks": [c._asdict() for c in verdict.checks]},
            "diagnostics": diagnostics,
            **({"distinguishing_features": features} if features else {}),
            **self.extras,
            "findings": [asdict(found) for found in self.result.findings],
            "warnings": self.result.warnings,
            "notes": [*self.result.notes, *self.remarks],
            "inputs": self.sources,
            "settings": self.settings,
        }
