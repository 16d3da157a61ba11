"""What was measured about a reduction, and the doubts that follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...core import Array
from ...core.spectrum import Gap
from ._kinetics import Kinetics


@dataclass(frozen=True)
class Diagnostics:
    """Measures of an :class:`RGCModel`. Times are in the model's ``time_unit``.

    Attributes
    ----------
    timescale_error : float
        Largest relative difference between the reduced and the microstate timescales.
    crispness : float
        ``‖VᵀE‖² / M``, at most 1: how well crisp sets can stand for the slow modes.
    metastability : float
        Mean over the sets of the probability of being in the same set one lag later.
    overlapping_states, orphan_states : tuple of int
        Matrix indices of the microstates in several macrostates, and in none. With the default
        method, a state overlaps if two of its memberships are at least 0.2, and none is an orphan.
    orphan_population : float
        The population of the orphans.
    cutoff_time : float
        The first discarded timescale; 0 if there is none.
    lag_exceeds_cutoff : bool or None
        The paper's condition for a rigorous effective theory. None for a rate matrix with no lag.
    row_sum_deviation, detailed_balance_deviation : float
        What was repaired in the input, in the units of its entries.
    solver : str
        ``"dense"``, ``"lanczos"``, ``"arnoldi"`` or ``"shift-invert"``.
    residual : float
        Largest residual of a kept eigenvector, relative to the matrix.
    start : str
        What the reduced matrix was fitted from: ``"overlap"``, ``"lumped"`` or ``"soules"``;
        ``"filter"`` for the paper's method; ``"input"`` if nothing was discarded.
    sampler : str or None
        Where the samples behind the error bars came from.
    visits : tuple of int, or None
        Arrivals in the core of each macrostate from that of another, if trajectories were given.
        The start of a run is none, and nor is a touch that is brief beside the lag.
    crossings : tuple of int, or None
        For each timescale, the crossings between macrostates that it rests on. From counts alone,
        it is an upper estimate.
    circulation : float
        The share of the crossings that runs round cycles, against the detailed balance of a
        reversible model; 0 if chance could explain it.
    frames_used, frames_total : int or None
        Frames in the connected set and in trajectories longer than the lag, and all frames.
    warnings : tuple of str
        The text of each warning that the fit gave.
    """

    timescale_error: float
    crispness: float
    metastability: float
    overlapping_states: tuple[int, ...]
    orphan_states: tuple[int, ...]
    orphan_population: float
    cutoff_time: float
    lag_exceeds_cutoff: bool | None
    row_sum_deviation: float
    detailed_balance_deviation: float
    solver: str
    residual: float
    start: str
    sampler: str | None = None
    visits: tuple[int, ...] | None = None
    frames_used: int | None = None
    frames_total: int | None = None
    warnings: tuple[str, ...] = ()
    crossings: tuple[int, ...] | None = None
    circulation: float = 0.0


def gap_doubts(gap: Gap, gaps: list[Gap], most: int, outlived: bool = False) -> Iterator[str]:
    """What the spectrum has against this number of macrostates. Gaps were sought up to ``most``.

    ``outlived`` says that a discarded oscillation lasts longer than a kept process.
    """
    m, best = gap.n_macrostates, gaps[0]
    advice = ""
    if best.resolved and best.n_macrostates != m and best.ratio < 0.999:
        advice = f" The best gap is at {best.n_macrostates} macrostates (Δ = {best.ratio:.2g})."
        if max(other.n_macrostates for other in gaps) == m:  # nothing beyond was computed
            advice = f" Up to {m}, t{advice[2:]}"
    if all(other.weak and other.resolved for other in gaps) and max(gaps)[0] >= most:
        advice += (
            f" There may be a better one beyond {most}: raise max_macrostates, or give M (-n)."
        )
    if not best.resolved:
        yield (
            "No timescale exceeds the lag, so no macrostate is metastable. Try a shorter lag, "
            "or frames that are saved more often."
        )
    elif not gap.resolved:
        yield f"With {m} macrostates, some kept timescales are shorter than the lag.{advice}"
    if outlived:
        yield (
            f"There is no gap after {m} macrostates: a discarded oscillation lasts longer than a "
            f"kept process. If the model is nearly periodic, use a shorter lag.{advice}"
        )
    elif gap.ratio > 0.999:
        yield (
            f"Keeping {m} macrostates splits a repeated (degenerate) eigenvalue: there is no gap "
            f"here, and other sets would do equally well.{advice}"
        )
    elif gap.weak:
        yield (
            f"The spectral gap after {m} macrostates is weak (Δ = {gap.ratio:.2g}), so they are "
            f"not well separated from faster motion.{advice}"
        )


def set_doubts(kinetics: Kinetics, of_sets: Array, metastability: float) -> Iterator[str]:
    """Where the reduced model and its sets of microstates tell different stories."""
    worst = int(np.abs(np.log(kinetics.populations / of_sets)).argmax())
    if not 1 / 1.5 < kinetics.populations[worst] / of_sets[worst] < 1.5:
        yield (
            f"The paper's method misses a population: macrostate {worst} gets "
            f"{kinetics.populations[worst]:.2g}, but its microstates hold {of_sets[worst]:.2g}. "
            "The default method, 'isospectral', is exact."
        )
    staying = float(np.diag(kinetics.transition_matrix).mean())
    if staying - metastability > 0.2:
        yield (
            f"The sets do not match the slow processes: the reduced model stays in a macrostate "
            f"with probability {staying:.2f} a lag, but the sets only with {metastability:.2f}. "
            "Use other sets, or fewer."
        )
    if not kinetics.discrete and kinetics.lagtime > 20 * kinetics.timescales()[-1]:
        yield (
            "Some kept processes die out within the lag (1 frame unless given), so the reduced "
            "transition matrix cannot show them. Use rate_matrix, or a shorter lag or time unit."
        )
