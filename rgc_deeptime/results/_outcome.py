"""What ``reduce``, ``run`` and ``demo`` have found, in one form."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._errors import warn
from ..core import Array
from ..markov.intake import RateModel, format_time
from ..markov.reduced import RGCModel, Table, as_text
from ..validation import Verdict, judge
from ._answers import Answers, Wishes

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
    wishes: Wishes = field(default_factory=Wishes)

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
        self.doubts += [*self.model.diagnostics.warnings, *self.model._interval_doubts()]
        if isinstance(self.micro, RateModel) and self.micro.count_model is not None:
            model = self.model
            k = min(model.n_metastable - 1, _MOST_ERRORS)
            errors = self.micro.timescale_errors(k) * model.timestep
            self.extras.update(timescale_errors=errors, converged=self.micro.converged)
            listed = ", ".join(format_time(error, model.time_unit) for error in errors)
            self.notes.append(f"Standard errors of the slowest microstate timescales: {listed}.")

    @cached_property
    def answers(self) -> Answers:
        return Answers(self.model, self.micro, self.wishes)

    @cached_property
    def verdict(self) -> Verdict:
        return judge(self.pipeline or self.model, self.dtrajs or None)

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
        return [
            f"{path} [{key}]" if key else path
            for path, key in zip(self.inputs, self.keys, strict=True)
        ]

    def warn(self, doubt: str) -> None:
        self.doubts.append(doubt)
        warn(doubt)

    def text(self) -> str:
        answers = self.answers
        parts = [str(self.verdict), as_text(self.model, *answers.energy)]
        parts += [table.text() for table in self.feature_tables()]
        if self.model.n_metastable > 2:
            parts.append(answers.route_table().text())
        return "\n\n".join([*parts, "\n".join([*answers.sentences(), *self.notes])])

    def summary(self) -> dict[str, Any]:
        """The content of ``--json`` and ``summary.json``."""
        model = self.model
        names, verdict = model.state_names, self.verdict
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
            "warnings": self.doubts,
            "notes": self.notes,
            "inputs": self.sources,
            "settings": self.settings,
        }
