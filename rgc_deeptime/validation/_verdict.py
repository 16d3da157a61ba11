"""One word on whether to trust a model, with the checks and the findings behind it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .._findings import LEVELS, Finding
from .._printing import printable
from ..markov.reduced import Table
from ._predictions import ChapmanKolmogorovTest

_LEVEL_OF = {"failed": "unsound", "doubtful": "doubtful", "not run": "doubtful", "passed": "sound"}

SETTLED_CHECK = "timescales settled in the lag"
LAG_CHECK = "timescales above the lag"
PREDICTION_CHECK = "Chapman-Kolmogorov test"
GAP_CHECK = "spectral gap"
CROSSING_CHECK = "crossings"
DATA_CHECK = "share of the data used"
OVERFIT_CHECK = "enough data for the microstates"
FINDING_CHECK = "other warnings"

CODES_OF_CHECK = {
    SETTLED_CHECK: ("not-settled",),
    LAG_CHECK: ("below-lag", "no-slow-process"),
    PREDICTION_CHECK: ("predictions",),
    GAP_CHECK: ("weak-gap",),
    CROSSING_CHECK: ("few-crossings",),
    DATA_CHECK: ("frames-unused", "state-only-left", "state-only-entered", "runs-apart"),
}
"""The findings that say at more length what a check says, and are shown in its place."""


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

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self._asdict().items())
        return printable(f"Check({values})")


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """The result of :func:`judge`. It prints each check, and each finding once.

    Attributes
    ----------
    checks : list of Check
        Named tuples of ``name``, ``status``, ``value``, ``finding`` and ``next_step``. The status
        is ``"passed"``, ``"doubtful"``, ``"failed"`` or ``"not run"``.
    findings : tuple of Finding
        All that was found on the way to the model.
    """

    checks: list[Check]
    _test: ChapmanKolmogorovTest | None = field(default=None, repr=False)
    findings: tuple[Finding, ...] = ()

    @property
    def level(self) -> str:
        """``"sound"``, ``"doubtful"`` or ``"unsound"``: the worst of the checks and findings."""
        levels = {_LEVEL_OF[check.status] for check in self.checks}
        levels |= {found.level for found in self.findings}
        return next((level for level in ("unsound", "doubtful") if level in levels), "sound")

    def _headline(self) -> str:
        statuses = [check.status for check in self.checks if check.name != FINDING_CHECK]
        tally = [f"{statuses.count(status)} {status}" for status in _LEVEL_OF if status in statuses]
        text = f"Verdict: {self.level}. Of {len(statuses)} checks, {', '.join(tally)}."
        others = [check.finding for check in self.checks if check.name == FINDING_CHECK]
        return " ".join([text, *others])

    def _table(self) -> Table:
        """The checks, and then the findings that no check has shown, the gravest first."""
        rows, rest = [], list(self.findings)
        for check in self.checks:
            codes = CODES_OF_CHECK.get(check.name, ()) if check.status != "passed" else ()
            own = [found for found in rest if found.code in codes]
            rest = [found for found in rest if found.code not in codes]
            if check.name != FINDING_CHECK:
                said = [found.message for found in own] or [check.finding]
                own_codes = ", ".join(dict.fromkeys(found.code for found in own))
                name = f"{check.name} ({own_codes})" if own else check.name
                rows.append([name, check.status, " ".join([*said, check.next_step]).strip()])
        rest.sort(key=lambda found: -LEVELS.index(found.level))
        rows += [[found.code, found.level, found.message] for found in rest]
        return Table(["check or finding", "result", "what was found, and the next step"], rows)

    def __str__(self) -> str:
        lines = [f"  {status:8}  {name}: {text}" for name, status, text in self._table().rows]
        return printable("\n".join([self._headline(), *lines]))

    def __repr__(self) -> str:
        return f"<{self._headline()}>"

    def _repr_html_(self) -> str:
        return f"<p><strong>{self._headline()}</strong></p>{self._table().html()}"
