"""Everything that a reduced model stores."""

from dataclasses import dataclass

from ...core import Array
from ..intake import Time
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
    """Ascending from 0, per lag in discrete time and per frame otherwise."""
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
