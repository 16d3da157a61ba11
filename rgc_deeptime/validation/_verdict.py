"""One word on whether to trust a model, and the checks behind it."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from ..core import Array
from ..core.spectrum import gap_at
from ..markov.estimation import with_unassigned
from ..markov.intake import as_label_arrays, format_time
from ..markov.reduced import (
    FEW,
    RGC,
    Diagnostics,
    RGCModel,
    Table,
    evidence_doubts,
    with_trajectories,
)
from ._lag import SETTLED, doubling, quiet_reduction
from ._predictions import ChapmanKolmogorovTest, chapman_kolmogorov

_LEVELS = {"failed": "unsound", "doubtful": "doubtful", "not run": "doubtful", "passed": "sound"}
_NO_TRAJECTORIES = "It needs the discrete trajectories."
_GRAVE = re.compile(
    "converged|hide crossings|misses a population|any factor|not match|bias|a cycle"
)
"""Words of the warnings which say that the numbers are wrong, whatever the other checks find."""


class Check(NamedTuple):
    """One line of a :class:`Verdict`.

    ``status`` is ``"passed"``, ``"doubtful"``, ``"failed"`` or ``"not run"``. ``value`` is the
    figure that ``finding`` speaks of, and None if the check was not run.
    """

    name: str
    status: str
    value: float | None
    finding: str
    next_step: str = ""


@dataclass(frozen=True, eq=False)
class Verdict:
    """The result of :func:`judge`. It prints as a line for each of its ``checks``."""

    checks: list[Check]
    _test: ChapmanKolmogorovTest | None = field(default=None, repr=False)

    @property
    def level(self) -> str:
        """``"sound"`` if all checks passed, ``"unsound"`` if one failed, else ``"doubtful"``."""
        found = {check.status for check in self.checks}
        return next(level for status, level in _LEVELS.items() if status in found)

    def _headline(self) -> str:
        statuses = [check.status for check in self.checks]
        tally = [f"{statuses.count(status)} {status}" for status in _LEVELS if status in statuses]
        return f"Verdict: {self.level}. Of {len(statuses)} checks, {', '.join(tally)}."

    def _table(self) -> Table:
        rows = [[c.name, c.status, f"{c.finding} {c.next_step}".strip()] for c in self.checks]
        return Table(["check", "result", "finding and next step"], rows)

    def __str__(self) -> str:
        lines = [f"  {status:8}  {name}: {text}" for name, status, text in self._table().rows]
        return "\n".join([self._headline(), *lines])

    def _repr_html_(self) -> str:
        return f"<p><strong>{self._headline()}</strong></p>{self._table().html()}"


def judge(model: Any, dtrajs: Any = None) -> Verdict:
    """Say whether a model can be trusted: is it sound, doubtful or unsound?

    Parameters
    ----------
    model : RGCModel or PipelineModel
    dtrajs
        The microstate trajectories behind an ``RGCModel``. Without them, some checks cannot be
        run, and the model is doubtful at best.
    """
    earlier = getattr(model, "warnings", ())
    if not isinstance(model, RGCModel) and isinstance(getattr(model, "rgc", None), RGCModel):
        model, dtrajs = model.rgc, (model.dtrajs or None) if dtrajs is None else dtrajs
    if not isinstance(model, RGCModel):
        raise TypeError(f"Pass an RGCModel or a PipelineModel, not a {type(model).__name__}.")
    found, test = model.diagnostics, None
    settled = Check("timescales settled in the lag", "not run", None, _NO_TRAJECTORIES)
    predictions = Check("Chapman-Kolmogorov test", "not run", None, _NO_TRAJECTORIES)
    if dtrajs is not None:
        dtrajs = as_label_arrays(dtrajs)
        found = with_trajectories(model._record, dtrajs)
        if not found.frames_used:
            raise InputError(
                "No frame of these trajectories is in the model, or none is longer than its lag. "
                "Pass the microstate trajectories that it was estimated from."
            )
        settled = _settled(settled.name, model, found, dtrajs)
        try:
            test = chapman_kolmogorov(model, dtrajs)
            predictions = _predictions(predictions.name, test)
        except InputError as error:
            predictions = predictions._replace(finding=str(error))
    checks = [settled, _above_lag(model), predictions, _gap(model), _crossings(found), _data(found)]
    grave = [
        text
        for text in dict.fromkeys((*earlier, *found.warnings, *evidence_doubts(found)))
        if _GRAVE.search(text)
    ]
    if found.timescale_error > SETTLED:
        grave.append(f"The reduction misses a timescale by {found.timescale_error:.0%}.")
    if grave:
        checks.append(Check("other warnings", "doubtful", len(grave), grave[0]))
    return Verdict(checks, test)


def _graded(name: str, value: float, finding: str, passed: Any, failed: Any, step: str) -> Check:
    status = "passed" if passed else "failed" if failed else "doubtful"
    return Check(name, status, float(value), finding, "" if passed else step)


def _settled(name: str, model: RGCModel, found: Diagnostics, dtrajs: list[Array]) -> Check:
    record = model._record
    indices = np.arange(len(model.assignments))
    dtrajs = [record.look_up(d, indices) for d in with_unassigned(dtrajs, record.unassigned)]
    rgc = RGC(max_macrostates=max(model.n_metastable, 3), reversible=model.reversible)
    try:
        change = doubling(model, found, dtrajs, lambda lag: quiet_reduction(dtrajs, lag, rgc))
    except InputError:
        cause = "The trajectories give no model at twice the lag."
        return Check(name, "not run", None, cause, "Use a shorter lag or longer trajectories.")
    excess = change.excess(SETTLED)
    worst = int(excess.argmax())
    finding = (
        f"Doubling the lag changes t{worst + 2} by {change.changes[worst]:+.0%}; its sampling "
        f"error is {min(change.errors[worst], 9.99):.0%}."
    )
    noisy = abs(change.changes[worst]) <= change.errors[worst]
    step = (
        "Use more data or fewer macrostates."
        if noisy
        else "Use a longer lag, or finer microstates."
    )
    failed = change.excess(0.35, np.inf).max() > 1
    return _graded(name, change.changes[worst], finding, excess[worst] <= 1, failed, step)


def _above_lag(model: RGCModel) -> Check:
    name = "timescales above the lag"
    if not model._record.has_lag:
        return Check(name, "not run", None, "This rate matrix has no lag.")
    times = model.micro_timescales()
    ratio = float(f"{times.min() / model.lag:.3g}")
    finding = (
        f"The shortest kept timescale is {ratio:,.12g} times the lag of "
        f"{format_time(model.lag, model.time_unit)}."
    )
    step = "Use a shorter lag or fewer macrostates."
    passed, failed = times.min() > model.lag, times.max() <= model.lag
    return _graded(name, times.min() / model.lag, finding, passed, failed, step)


def _predictions(name: str, test: ChapmanKolmogorovTest) -> Check:
    excess = max(float(np.nanmax(test._excess())), 0)
    finding = (
        f"Beyond two standard errors of the data, predictions are off by at most {excess:.2f} "
        f"({test.tolerance:g} is allowed)."
    )
    step = "Use a longer lag, or another number of macrostates."
    return _graded(name, excess, finding, test.passed, excess > 3 * test.tolerance, step)


def _gap(model: RGCModel) -> Check:
    m, record = model.n_metastable, model._record
    gap = gap_at(record.micro_rates, m, record.kinetics.discrete)
    clear = [other for other in model.gaps if other.resolved and not other.weak]
    step = (
        f"Try {clear[0].n_macrostates} macrostates, where Δ = {clear[0].ratio:.2g}."
        if clear
        else "No number of macrostates has a clear gap, so their borders are somewhat arbitrary."
    )
    finding = f"Δ = {gap.ratio:.2g} after {m} macrostates."
    return _graded("spectral gap", gap.ratio, finding, not gap.weak, gap.ratio > 0.999, step)


def _crossings(found: Diagnostics) -> Check:
    name = "crossings"
    if not found.crossings:
        return Check(name, "not run", None, _NO_TRAJECTORIES)
    fewest = min(found.crossings)
    finding = (
        f"t{found.crossings.index(fewest) + 2} rests on {'at most ' * (found.visits is None)}"
        f"{fewest:,} crossing{'s' * (fewest != 1)} ({FEW} are needed)."
    )
    step = "Simulate more, starting from the rarely visited macrostates."
    return _graded(name, fewest, finding, fewest >= FEW, fewest < 3, step)


def _data(found: Diagnostics) -> Check:
    name = "share of the data used"
    if found.frames_used is None or not found.frames_total:
        return Check(name, "not run", None, _NO_TRAJECTORIES)
    share = found.frames_used / found.frames_total
    finding = f"{np.floor(1000 * share + 1e-9) / 10:g}% of the frames are in the model."
    step = (
        "Look at the rest: they are unassigned, not connected, left out as rare or in short runs."
    )
    return _graded(name, share, finding, share >= 0.9, share < 0.5, step)
