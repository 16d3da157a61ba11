"""The slow modes of a chain, by whichever eigensolver suits it, and their gaps."""

from ._eigensolver import Spectrum, slow_spectrum
from ._gaps import Gap, gap_at, ranked_gaps
from ._ritz import sharpened

__all__ = ["Gap", "Spectrum", "gap_at", "ranked_gaps", "sharpened", "slow_spectrum"]
