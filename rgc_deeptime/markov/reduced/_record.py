"""All that a reduced model holds."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..._findings import Finding, distinct, warnings_in
from ...core import Array
from ..intake import Time, look_up, require_hidden_paths
from ._diagnostics import Diagnostics
from ._kinetics import Kinetics


@dataclass(frozen=True, eq=False)
class Record:
    """The state behind :class:`RGCModel`, whose properties describe the fields."""

    method: str
    timestep: Time
    has_lag: bool
    """False for a rate matrix that came with no lag."""
    kinetics: Kinetics
    samples: tuple[Kinetics, ...]
    micro_rates: Array
    """By falling real part of the eigenvalue; per lag in discrete time, and per frame otherwise."""
    micro_populations: Array
    state_labels: Array
    assignments: Array
    memberships: Array
    truncation_matrix: Array
    diagnostics: Diagnostics
    state_names: Array | None = None
    hidden: bool = False
    unassigned: str = "break"
    """As in :class:`Source`."""
    micro_frequencies: Array | None = None
    """Without detailed balance, the radians per step that go with ``micro_rates``."""
    findings: tuple[Finding, ...] = ()
    corrected_rates: Array | None = None
    """Like ``micro_rates``, but corrected for memory, if the model is built on those."""

    @property
    def is_corrected(self) -> bool:
        """Whether the model has the memory correction."""
        return self.corrected_rates is not None

    @property
    def rates(self) -> Array:
        """The spectrum that the model keeps the slow end of."""
        return self.micro_rates if self.corrected_rates is None else self.corrected_rates

    def for_passages(self, kinetics: Kinetics | None = None) -> Kinetics:
        """The estimate, or this sample, as lifetimes, passage times and pathways follow from it.

        A corrected model has them from its rates. Steps of one lag would miss the briefer visits,
        and so lengthen the times by half of the lag over the timescale.
        """
        kinetics = kinetics or self.kinetics
        return replace(kinetics, discrete=False) if self.is_corrected else kinetics

    def with_findings(self, findings: Iterable[Finding]) -> "Record":
        """The same record with these findings in place of its own."""
        findings = distinct(findings)
        diagnostics = replace(self.diagnostics, warnings=warnings_in(findings))
        return replace(self, findings=findings, diagnostics=diagnostics)

    def look_up(self, dtraj: Array, values: Array) -> Array:
        """The value of each frame's microstate, by its label or name; -1 for any other."""
        return state_values(dtraj, values, self.state_labels, self.state_names, self.hidden)


def state_values(
    dtraj: Array, values: Array, labels: Array, names: Array | None, hidden: bool
) -> Array:
    """:meth:`Record.look_up`, for states that have these labels and names."""
    if hidden:
        require_hidden_paths([dtraj], labels)
    if names is not None and dtraj.size and isinstance(dtraj.flat[0], str):
        labels = names
    return look_up(dtraj, labels, values)
