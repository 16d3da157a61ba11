"""Whether the timescales of a reduced model are as exact as its method promises."""

from collections.abc import Iterator

import numpy as np

from ...core.chain import Chain
from ...core.spectrum import Gap, Spectrum

_EXACT = 1e-8


def accuracy_doubts(
    error: float, gap: Gap, method: str, chain: Chain, spectrum: Spectrum
) -> Iterator[str]:
    """``error`` is the largest relative difference between a reduced and a microstate timescale."""
    slowest = spectrum.decays[1] / (1 if chain.discrete else chain.norm / 2)
    if method == "paper" and error > max(gap.ratio, _EXACT):
        yield (
            f"The paper's method misses a timescale by {100 * error:.3g}%, more than the Δ = "
            f"{gap.ratio:.2g} that its theory expects. The default method, 'isospectral', is exact."
        )
    if slowest < 1e3 * np.finfo(float).eps or (method != "paper" and error > _EXACT):
        yield (
            f"The slowest rate is {slowest:.1e} of the fastest, which double precision cannot "
            "resolve with certainty. Treat the slowest timescales as approximate."
        )
