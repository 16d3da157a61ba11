"""Spectral gaps, and the number of macrostates that each one offers."""

from typing import NamedTuple

import numpy as np

from .. import Array
from ..chain import frequencies, relaxation_rates


class Gap(NamedTuple):
    """One possible resolution of a model."""

    n_macrostates: int
    ratio: float
    """The paper's Δ: the last kept relaxation rate over the first discarded one."""
    resolved: bool
    """Whether every kept timescale exceeds the lag. Always true for a rate matrix."""

    @property
    def weak(self) -> bool:
        """Δ is above 0.5, or close to what diffusion on a line gives with no barrier at all."""
        return self.ratio > min(0.5, 0.9 * ((self.n_macrostates - 1) / self.n_macrostates) ** 2)


def gap_at(rates: Array, n_macrostates: int, discrete: bool) -> Gap:
    """The gap after the first ``n_macrostates`` of these rates per step.

    They go by the eigenvalues' real parts, so those of complex ones need not ascend.
    """
    kept = rates[:n_macrostates].max()
    if n_macrostates == len(rates):
        ratio = 0.0  # nothing is discarded
    else:
        ratio = 1.0 if np.isinf(kept) else min(float(kept / rates[n_macrostates:].min()), 1.0)
    return Gap(n_macrostates, ratio, bool(kept < 1) or not discrete)


def ranked_gaps(rates: Array, discrete: bool, turns: Array | None = None) -> list[Gap]:
    """Every gap, best first: resolved ones by their ratio, then the others by their size.

    With the modes' frequencies, ``turns``, there is no gap within a conjugate pair.
    """
    sizes = [m for m in range(2, max(len(rates), 3)) if turns is None or turns[m - 1] <= 0]
    return sorted(
        (gap_at(rates, m, discrete) for m in sizes or [3]),
        # Rounding makes equal ratios tie, and the fewer macrostates then come first.
        key=lambda gap: round(np.log(gap.ratio + 1e-300), 6) if gap.resolved else np.inf,
    )


def gaps_among(eigenvalues: Array, discrete: bool) -> list[Gap]:
    """:func:`ranked_gaps` of real or complex eigenvalues."""
    return ranked_gaps(
        relaxation_rates(eigenvalues, discrete), discrete, frequencies(eigenvalues, discrete)
    )
