"""An analysis as text, and as the content of ``--json``."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from .._wording import listed
from ..analysis import AnalysisModel, time_figure
from ..markov.intake import RateModel
from ..markov.reduced import RGCModel, as_text
from ._next_steps import NextSteps
from ._report_tables import feature_tables
from ._reported import OutputSettings, Reported

# Each standard error of a rate matrix costs a solve with its Fisher information.
_MOST_ERRORS = 10
# For each macrostate in the JSON and the CSV file, as ``distinguishing_features`` gives by default.
_FEATURES_LISTED = 5


@dataclass
class Summary:
    """A result, and how the user wants it shown."""

    result: AnalysisModel
    output: OutputSettings
    options: dict[str, Any] = field(default_factory=dict)
    """The command's options, as far as the result does not hold them."""
    files: list[str] = field(default_factory=list)
    """The inputs, if they are matrices."""
    remarks: list[str] = field(default_factory=list)
    """Sentences on the presentation, which are no findings."""
    extras: dict[str, Any] = field(default_factory=dict)
    """More entries for :meth:`content`."""
    steps: NextSteps = field(default_factory=NextSteps)

    def __post_init__(self) -> None:
        model = self.model
        if not model._record.kinetics.discrete and isinstance(msm := self.result.msm, RateModel):
            if msm.count_model is None:
                return
            k = min(model.n_metastable - 1, _MOST_ERRORS)
            store = self.result._basis.store
            if not model._record.is_corrected or store is None:
                kind, errors = "microstate", msm.timescale_errors(k) * model.timestep
            else:
                shares = [process.error / process.rate for process in store.ladder().processes[:k]]
                kind, errors = "corrected", model.timescales()[:k] * shares
            self.extras.update(timescale_errors=errors, converged=msm.converged)
            shown = listed([time_figure(error, model.time_unit, 0.1) for error in errors], most=k)
            self.remarks.append(f"The slowest {kind} timescales have standard errors of {shown}.")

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
    def reported(self) -> Reported:
        return Reported(self.model, self.result.msm, self.output)

    @cached_property
    def all_features(self) -> list[list[Any]]:
        """For each macrostate, the features by how well they set it apart, if they are known."""
        if self.pipeline is None:
            return []
        from ..md import readable_distinctions  # mdtraj is needed only here

        return readable_distinctions(self.pipeline)

    @property
    def features(self) -> list[list[Any]]:
        return [ranked[:_FEATURES_LISTED] for ranked in self.all_features if ranked]

    @property
    def feature_scores(self) -> dict[str, Any] | None:
        """The score of each kind of features, if the pipeline chose among them."""
        return getattr(self.result, "_feature_scores", None)

    @property
    def sources(self) -> list[str]:
        return [run.name for run in self.result._basis.provenances] or self.files

    def group_sentences(self) -> list[str]:
        """How to read the comparison."""
        comparison = self.steps.comparison
        assert comparison is not None
        sentences = [
            f"Free energies are measured from macrostate {comparison.reference}. A negative ΔΔG "
            "says that a group favours the macrostate more than the first group does."
        ]
        grouped = {index for members in comparison.groups.values() for index in members}
        if rest := [n for i, n in enumerate(self.result._frames.names) if i not in grouped]:
            sentences.append(f"No group holds {listed(rest)}, which only the pooled model uses.")
        return sentences

    def text(self) -> str:
        reported, steps = self.reported, self.steps
        parts = [str(self.result.verdict), as_text(self.model, *reported.energy)]
        tables = [*feature_tables(self.model, self.features), *reported.route_tables()]
        parts += [table.text() for table in tables]
        parts.append("\n".join([*reported.sentences(), *self.remarks]))
        if steps.comparison is not None:
            parts.append(steps.comparison._state_table(*reported.energy).text())
            parts += ["\n".join(self.group_sentences()), steps.comparison._time_table().text()]
        parts += [table.text() for table in (*steps.average_tables(), *steps.restart_tables())]
        return "\n\n".join(parts)

    def content(self) -> dict[str, Any]:
        """The content of ``--json`` and ``summary.json``."""
        model = self.model
        names, verdict = model.state_names, self.result.verdict
        features = [[each._asdict() for each in ranked] for ranked in self.features]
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
            **self.reported.summary(),
            "verdict": {"level": verdict.level, "checks": [c._asdict() for c in verdict.checks]},
            "diagnostics": diagnostics,
            **({"distinguishing_features": features} if features else {}),
            **({"feature_scores": self.feature_scores} if self.feature_scores else {}),
            **self.steps.content(*self.reported.energy),
            **self.extras,
            "findings": [asdict(found) for found in self.result.findings],
            "warnings": self.result.warnings,
            "notes": [*self.result.notes, *self.remarks],
            "inputs": self.sources,
            "settings": self.settings,
        }
