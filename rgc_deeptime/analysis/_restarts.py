"""The frames from which new runs would shrink the error of the kept timescales most.

Each microstate adds a term ``q / c`` to the variance of an eigenvalue, where ``c`` counts the
transitions seen from it (Hinrichs and Pande, J. Chem. Phys. 126, 244101, 2007). A new run adds
counts wherever it goes, so a start is valued by all the microstates that it is expected to visit.
"""

import numpy as np
from scipy import sparse

from .._errors import InputError
from ..core import Array, Matrix
from ..core.chain import row_normalised
from ..markov.intake import is_assigned
from ..markov.reduced import RGCModel

# A run is followed through the microstates for this many lags, and then through the macrostates.
_EXACT_STEPS = 20
# The values of the starts are updated this often at most, which bounds the cost for a large n.
_MOST_UPDATES = 25


def restart_positions(
    rgc: RGCModel, counts: Matrix, dtrajs: list[Array], n: int, seed: int, excluded: Array
) -> list[tuple[int, int]]:
    """``n`` distinct pairs of a run and a frame in it, the most useful first.

    ``counts`` are the sliding counts among the model's microstates, at its lag. ``excluded`` are
    positions in the runs laid end to end.
    """
    labels, lengths = np.concatenate(dtrajs), np.array(list(map(len, dtrajs)))
    n_states = len(rgc.assignments)
    states = rgc._record.look_up(labels, np.arange(n_states))
    outside = np.setdiff1d(np.flatnonzero((states < 0) & is_assigned(labels)), excluded)
    states[excluded] = -1
    sizes = np.bincount(states + 1, minlength=n_states + 1)[1:]
    if n > sizes.sum() + len(outside):
        raise InputError(
            f"{n:,} restart frames were asked for, but only {sizes.sum() + len(outside):,} frames "
            "are in use. Ask for fewer."
        )
    # States that are not connected yet may hold the slowest process of all, and have no error to
    # go by. The root gives them starts early, but none for a few stray frames.
    share = min(np.sqrt(len(outside) / len(labels)), 0.5)
    n_outside = max(min(round(n * share), len(outside)), n - sizes.sum())
    rng = np.random.default_rng(seed)
    chosen = _best_states(rgc, counts, sizes, n - n_outside, float(np.median(lengths)))
    positions = np.empty(len(chosen), dtype=np.int64)
    candidates = np.flatnonzero(np.isin(states, chosen))
    candidates = candidates[np.argsort(states[candidates], kind="stable")]
    distinct, repeats = np.unique(chosen, return_counts=True)
    pools = np.split(candidates, np.cumsum(sizes[distinct])[:-1])
    drawn = [rng.choice(pool, k, replace=False) for pool, k in zip(pools, repeats, strict=True)]
    positions[np.argsort(chosen, kind="stable")] = np.concatenate(drawn)
    # They take every other place, so that the first few of the list hold both kinds.
    places = np.minimum(np.arange(1, n_outside + 1), len(positions))
    positions = np.insert(positions, places, _least_seen(outside, labels, n_outside, rng))
    starts = np.cumsum(lengths) - lengths
    runs = np.searchsorted(starts, positions, side="right") - 1
    return list(zip(runs.tolist(), (positions - starts[runs]).tolist(), strict=True))


def _least_seen(frames: Array, labels: Array, n: int, rng: np.random.Generator) -> Array:
    """``n`` of these frames at random, with the same chance for each label among them."""
    _, inverse, sizes = np.unique(labels[frames], return_inverse=True, return_counts=True)
    return frames[np.argsort(rng.exponential(sizes[inverse]))[:n]]


def _best_states(rgc: RGCModel, counts: Matrix, sizes: Array, n: int, run_length: float) -> Array:
    """The microstate of each start, chosen greedily, and no more often than it has frames."""
    lag = rgc._record.kinetics.lagtime
    counts = sparse.csr_array(counts, dtype=float)
    seen = counts.sum(axis=1) / lag
    # A microstate whose every window has a damaged frame is taken to stay.
    matrix = row_normalised(counts + sparse.diags_array((seen == 0).astype(float)))
    terms = _variance_terms(rgc, matrix, seen)
    # New runs are taken to be as long as the old. Beyond the slowest timescale, no start matters.
    steps = max(round(min(run_length, rgc.timescales().max() / rgc.timestep) / lag), 1)
    exact, later = min(steps, _EXACT_STEPS), _summed_powers(rgc, max(steps - _EXACT_STEPS, 0))
    within = rgc.metastable_distributions

    def along_runs(step: Matrix, vector: Array) -> tuple[Array, Array]:
        total = np.zeros(len(vector))
        for _ in range(exact):
            total, vector = total + vector, step @ vector
        return total, vector

    chosen: list[int] = []
    left = sizes.copy()
    for size in np.diff(np.linspace(0, n, min(n, _MOST_UPDATES) + 1).astype(int)):
        gains = terms / (seen + 1) ** 2
        values, last = along_runs(matrix, gains)
        values += rgc.memberships @ (later @ (within @ last))
        best = np.argsort(-values, kind="stable")
        taken = np.zeros(len(left), dtype=int)
        taken[best] = np.diff(np.minimum(np.cumsum(left[best]), size), prepend=0)
        chosen += np.repeat(best, taken[best]).tolist()
        left -= taken
        visits, ends = along_runs(matrix.T, taken.astype(float))
        seen = seen + visits + ends @ rgc.memberships @ later @ within
    return np.array(chosen)


def _variance_terms(rgc: RGCModel, matrix: Matrix, seen: Array) -> Array:
    """Each microstate's ``q``, for the sum of the squared relative errors of the kept rates."""
    kinetics = rgc._record.kinetics
    coarse = kinetics.modes()
    duals = np.linalg.pinv(np.column_stack([np.ones(len(coarse)), coarse]))[1:].T
    right = rgc.memberships @ coarse
    left = rgc.micro_populations[:, None] * (rgc.memberships @ (duals / rgc.populations[:, None]))
    left = left / np.sum(left * right, axis=0)
    scatter = np.maximum(matrix @ np.abs(right) ** 2 - np.abs(matrix @ right) ** 2, 0)
    losses = -np.expm1(-kinetics.lagtime / np.maximum(kinetics.timescales(), kinetics.lagtime))
    return np.sum(np.abs(left) ** 2 * scatter / losses**2, axis=1)


def _summed_powers(rgc: RGCModel, steps: int) -> Array:
    """The expected number of steps in each macrostate, from each, out of so many: (M, M)."""
    matrix, identity = rgc.coarse_grained_transition_matrix, np.eye(rgc.n_metastable)
    doubled = np.block([[matrix, identity], [0 * identity, identity]])
    return np.linalg.matrix_power(doubled, steps)[: len(matrix), len(matrix) :]
