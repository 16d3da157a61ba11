"""The checks behind a verdict. Where the remedy is another lag, the caller finds it."""

from typing import Any

import numpy as np

from .._errors import InputError
from .._wording import counted
from ..core.counting import JoinedRuns
from ..core.memory import Process
from ..core.spectrum import gap_at
from ..markov.intake import format_time
from ..markov.reduced import ENOUGH_FRAMES, FEW, NO_GAP, Record, RGCModel, Store, unsettled
from ._advice import Advice
from ._disagreement import has_disagreeing_runs
from ._doubling import SETTLED, doubling
from ._held_out import held_out
from ._long_time import WRONG, shortfall
from ._predictions import ChapmanKolmogorovTest
from ._verdict import (
    CODES_OF_CHECK,
    CROSSING_CHECK,
    DATA_CHECK,
    FINDING_CHECK,
    GAP_CHECK,
    LAG_CHECK,
    OVERFIT_CHECK,
    PREDICTION_CHECK,
    SETTLED_CHECK,
    Check,
)

_GRAVITY = ("passed", "not run", "doubtful", "failed")
# With a larger relative error, a factor of two lies within two standard errors.
_TOO_UNCERTAIN = 0.35
# A change on doubling of more than this leaves a timescale off by a factor of about two.
_UNSETTLED = 0.35
# The test fails outright at this many times its tolerance.
_FAILED_TOLERANCES = 3
# With a larger standard error, a model that is twice too fast or too slow would pass the test.
_TOO_NOISY = 0.125
# Fewer crossings than this give no more than an order of magnitude.
_HARDLY_ANY = 3
# With a smaller share of the frames, the model describes a minority of the data.
_MINORITY = 0.5
# The truth lies between the two timescales, so these ratios mean errors of about 15% and 40%.
_OVERFIT, _BADLY_OVERFIT = 1.35, 2.0
# If more of the held-out transitions cannot be tested, the microstates hardly recur.
_MOST_UNSEEN = 0.3


def not_run(name: str, reason: str = "It needs the discrete trajectories.") -> Check:
    """A check that the input does not allow."""
    return Check(name, "not run", None, reason)


def _graded(name: str, value: float, text: str, passed: Any, failed: Any, step: str = "") -> Check:
    status = "passed" if passed else "failed" if failed else "doubtful"
    return Check(name, status, float(value), text, "" if passed else step)


def settled(record: Record, store: Store) -> Check:
    """Whether the timescales are those of the trajectories in the long run."""
    if not record.is_corrected and has_disagreeing_runs(record):
        return _doubled(record, store)  # In the long run, their difference is the slowest process.
    ladder, step = store.ladder(), record.timestep
    processes = ladder.processes[: len(record.kinetics.populations) - 1]
    if record.is_corrected and processes:
        return _plateau(processes, unsettled(processes, ladder, step))
    found = [_doubled(record, store)]
    if short := shortfall(record, ladder):
        own, long_time = (format_time(each * step.value, step.unit) for each in short[1:3])
        no_plateau = unsettled(processes, ladder, step)
        text = f"t{short.rank + 2} is {own}, and {long_time} with the memory correction."
        passed = short.excess <= 1 and not no_plateau
        failed = short.factor > max(WRONG, short.chance)
        value = short.long_time / max(short.own, 1e-6 * short.long_time) - 1
        found.append(_graded(SETTLED_CHECK, value, f"{text} {no_plateau}".strip(), passed, failed))
    worst = max(found, key=lambda check: _GRAVITY.index(check.status))
    return worst._replace(finding=" ".join(check.finding for check in found))


def _plateau(processes: list[Process], no_plateau: str) -> Check:
    if no_plateau:
        drift = max((process.drift for process in processes), key=abs)
        return _graded(SETTLED_CHECK, min(drift, 1e6), no_plateau, False, abs(drift) > _UNSETTLED)
    errors = [process.error / process.rate for process in processes]
    worst = int(np.argmax(errors))
    text = f"the largest sampling error is that of t{worst + 2}, {_percent(errors[worst])}."
    if errors[worst] > _TOO_UNCERTAIN:
        text = f"The corrected timescales are too uncertain to show a plateau: {text}"
        return _graded(SETTLED_CHECK, errors[worst], text, False, False, "Simulate more.")
    text = f"The corrected timescales reach a plateau, and {text}"
    return _graded(SETTLED_CHECK, errors[worst], text, True, False)


def _doubled(record: Record, store: Store) -> Check:
    try:
        change = doubling(record, store)
    except InputError:
        return not_run(SETTLED_CHECK, "The trajectories give no model at twice the lag.")
    excess = change.excess(SETTLED)
    worst = int(excess.argmax())
    text = (
        f"Doubling the lag changes t{worst + 2} by {round(change.changes[worst], 2) + 0:+.0%}; its "
        f"sampling error is {_percent(change.errors[worst])}."
    )
    failed = change.excess(_UNSETTLED, np.inf).max() > 1
    return _graded(SETTLED_CHECK, change.changes[worst], text, excess[worst] <= 1, failed)


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}" if share < 10 else "over 1000%"


def above_lag(record: Record) -> Check:
    """Whether every kept process outlasts the lag."""
    if not record.has_lag:
        return not_run(LAG_CHECK, "This rate matrix has no lag.")
    kinetics, step = record.kinetics, record.timestep
    in_lags = kinetics.step / record.rates[1 : len(kinetics.populations)] / kinetics.lagtime
    text = (
        f"The shortest kept timescale is {float(f'{in_lags.min():.3g}'):,.12g} times the lag of "
        f"{format_time(kinetics.lagtime * step.value, step.unit)}."
    )
    return _graded(LAG_CHECK, in_lags.min(), text, in_lags.min() > 1, in_lags.max() <= 1)


def predictions(test: ChapmanKolmogorovTest | None) -> Check:
    """Whether the reduced model predicts the trajectories, as far as they can tell."""
    if test is None:
        return not_run(PREDICTION_CHECK, "It needs trajectories that are longer than two lags.")
    excess = max(float(np.nanmax(test._excess())), 0)
    if not test.passed:
        text = (
            f"Beyond two standard errors of the data, a prediction is off by {excess:.2g} "
            f"({test.tolerance:g} is allowed)."
        )
        failed = excess > _FAILED_TOLERANCES * test.tolerance
        return _graded(PREDICTION_CHECK, excess, text, False, failed)
    if (error := test._telling_error()) > _TOO_NOISY:
        text = (
            "No prediction is contradicted, but with a standard error of "
            f"{error:.2f} the data are too few to tell."
        )
        return _graded(PREDICTION_CHECK, excess, text, False, False, "Simulate more.")
    text = f"Every prediction is within {test.tolerance:g} plus two standard errors of the data."
    return _graded(PREDICTION_CHECK, excess, text, True, False)


def gap(record: Record, advice: Advice | None) -> Check:
    """Whether the kept processes are well apart from the discarded ones."""
    m = len(record.kinetics.populations)
    found = gap_at(record.rates, m, record.kinetics.discrete)
    clear = [other for other in RGCModel(record).gaps if other.resolved and not other.weak]
    if record.is_corrected:  # Their noise alone can make a poorer gap look clear.
        clear = [other for other in clear if other.ratio < found.ratio]
    step = (
        "No other number of macrostates is clearly better, so the borders are somewhat arbitrary."
    )
    if clear:
        best = clear[0].n_macrostates
        options = Advice().options(n_macrostates=best)
        if advice is not None:
            options = advice.same_lag(record, best)
        step = f"Try {best} macrostates, where Δ = {clear[0].ratio:.2g}, with {options}."
    text = f"Δ = {found.ratio:.2g} after {m} macrostates."
    return _graded(GAP_CHECK, found.ratio, text, not found.weak, found.ratio > NO_GAP, step)


def crossings(record: Record) -> Check:
    """Whether each process was seen often enough."""
    found = record.diagnostics
    if not found.crossings:
        return not_run(CROSSING_CHECK)
    fewest = min(found.crossings)
    bound = "at most " if found.visits is None else ""
    text = (
        f"t{found.crossings.index(fewest) + 2} rests on {bound}{counted(fewest, 'crossing')} "
        f"({FEW} are needed)."
    )
    step = "Simulate more, starting from the rarely visited macrostates."
    return _graded(CROSSING_CHECK, fewest, text, fewest >= FEW, fewest < _HARDLY_ANY, step)


def data_used(record: Record) -> Check:
    """Whether the frames that are not in the model could matter."""
    found = record.diagnostics
    if found.frames_used is None or not found.frames_total:
        return not_run(DATA_CHECK)
    share = found.frames_used / found.frames_total
    text = f"{np.floor(1000 * share + 1e-9) / 10:g}% of the frames are in the model."
    grave = any(each.code in CODES_OF_CHECK[DATA_CHECK] for each in record.findings)
    step = "Look at the frames that were left out."
    passed = share >= ENOUGH_FRAMES and not grave
    return _graded(DATA_CHECK, share, text, passed, share < _MINORITY, step)


def overfit(record: Record, runs: JoinedRuns) -> Check:
    """Whether the modes hold on frames that they were not made from."""
    ratios, unseen = held_out(record, runs)
    worst = int(ratios.argmax())
    ratio = ratios[worst]
    if ratio > _OVERFIT:
        text = f"t{worst + 2} is {ratio:.2g} times as long as on held-out frames"
    elif unseen > _MOST_UNSEEN:
        text = f"{unseen:.0%} of the held-out transitions have a microstate that never recurs"
    else:
        text = f"No timescale is more than {_OVERFIT:g} times as long as on held-out frames."
        return _graded(OVERFIT_CHECK, ratio, text, True, False)
    text += f": there are too few counts for so many microstates ({runs.n_states:,})."
    step = "Cluster the frames into fewer microstates, or simulate more."
    return _graded(OVERFIT_CHECK, ratio, text, False, ratio > _BADLY_OVERFIT, step)


def other_findings(record: Record, checks: list[Check]) -> list[Check]:
    """One more check, if there are findings above a note that no other check stands for."""
    shown = {c for x in checks if x.status != "passed" for c in CODES_OF_CHECK.get(x.name, ())}
    grave = [f for f in record.findings if f.level != "note" and f.code not in shown]
    if not grave:
        return []
    text = f"{counted(len(grave), 'further finding')} could make the numbers wrong."
    failed = any(each.level == "unsound" for each in grave)
    return [_graded(FINDING_CHECK, len(grave), text, False, failed, "See the findings.")]
