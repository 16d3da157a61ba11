"""What was measured about a reduction."""

from dataclasses import dataclass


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
        The message of each warning among the model's ``findings``.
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
