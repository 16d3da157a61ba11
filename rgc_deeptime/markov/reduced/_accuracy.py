"""Whether the timescales of a reduced model are as exact as its method promises."""

from collections.abc import Iterator

import numpy as np

from ...core.chain import Chain
from ...core.spectrum import Gap, Spectrum

_EXACT = 1e-8
_NOISE = 1e3 * np.finfo(float).eps


def accuracy_doubts(
    error: float, gap: Gap, method: str, chain: Chain, spectrum: Spectrum, repaired: bool = False
) -> Iterator[str]:
    """``error`` is the largest relative difference between a reduced and a microstate timescale.

    ``repaired`` says that the input's detailed balance had to be restored.
    """
    slowest = spectrum.decays[1] / (1 if chain.discrete else chain.norm / 2)
    if method == "paper" and error > max(gap.ratio, _EXACT):
        yield (
            f"The paper's method misses a timescale by {100 * error:.3g}%, more than the Δ = "
            f"{gap.ratio:.2g} that its theory expects. The default method, 'isospectral', is exact."
        )
    if (bound := spectrum.uncertainty + (0 if method == "paper" else error)) > _EXACT:
        size = f"up to {bound:.1e} of their value" if bound < 0.5 else "any factor"
        yield (
            f"Timescales may be wrong by {size}. The slowest rate is {slowest:.1e} of the fastest, "
            "and double precision resolves this model no better."
        )
    elif repaired and slowest < _NOISE:
        yield (
            f"The slowest rate is {slowest:.1e} of the fastest, in a matrix that does not quite "
            "obey detailed balance. If its smallest entries are round-off of double precision, "
            "the slowest timescales may be wrong by any factor."
        )
