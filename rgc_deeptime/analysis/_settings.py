"""The settings that turn labels into macrostates, and their checks."""

import re
from dataclasses import dataclass

from .._errors import one_of, whole_number
from ..markov.estimation import MODES
from ..markov.intake import Time, true_or_false
from ..markov.reduced import RGC, Settings

# Zero, in any unit. No other time may be that.
_NOTHING = re.compile(r"\s*0+\.?0*\s*[^\W\d]*\s*")


def skips_nothing(skip: object) -> bool:
    """Whether the user's ``skip`` is None or zero."""
    return skip is None or bool(_NOTHING.fullmatch(str(skip)))


@dataclass(frozen=True)
class AnalysisSettings:
    """The arguments of :class:`Analysis`, with times in the frames that are in use.

    A ``lag`` of None is to be chosen, and ``timestep`` includes any stride.
    """

    lag: int | None = None
    timestep: Time | None = None
    n_macrostates: int | None = None
    max_macrostates: int = 20
    method: str = "isospectral"
    estimator: str = "msm"
    n_samples: int = 0
    seed: int = 0
    min_visits: int = 1
    reversible: bool = True
    unassigned: str = "break"
    memory_correction: bool | None = None
    symmetrize: bool = False

    def reduction(self) -> Settings:
        """Those that :class:`RGC` takes, checked."""
        rgc = RGC(
            self.n_macrostates,
            self.method,
            self.timestep,
            max_macrostates=self.max_macrostates,
            symmetrize=self.symmetrize,
            min_visits=self.min_visits,
            reversible=self.reversible,
        )
        return rgc._settings()

    def check(self, n_states: int | None = None) -> None:
        """Refuse what cannot work, before the work."""
        self.reduction().check_estimation(self.estimator, self.n_samples, n_states)
        whole_number(self.seed, "seed (--seed)", 0)
        one_of(self.unassigned, "unassigned", MODES)
        if self.memory_correction is not None:
            true_or_false(self.memory_correction, "memory_correction")

    @property
    def corrects(self) -> bool:
        """Whether the memory correction is asked for, or is on by default."""
        return self.lag is None if self.memory_correction is None else bool(self.memory_correction)
