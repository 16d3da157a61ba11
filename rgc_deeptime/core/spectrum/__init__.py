"""The slow modes of a chain, by whichever eigensolver suits it, and their gaps."""

from ._eigensolver import Spectrum, decompose, slow_spectrum
from ._following import followed_spectrum
from ._gaps import Gap, gap_at, gaps_among, ranked_gaps
from ._round_off import verified
from ._schur_form import complement_of, eigensystem, matched
from ._schur_modes import SchurSpectrum, slow_modes

__all__ = [
    "Gap",
    "SchurSpectrum",
    "Spectrum",
    "complement_of",
    "decompose",
    "eigensystem",
    "followed_spectrum",
    "gap_at",
    "gaps_among",
    "matched",
    "ranked_gaps",
    "slow_modes",
    "slow_spectrum",
    "verified",
]
