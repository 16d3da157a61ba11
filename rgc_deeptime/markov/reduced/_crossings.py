"""The crossings between macrostates that the trajectories really make."""

import numpy as np
from scipy.special import chdtrc, rel_entr

from ...core import Array
from ...core.chain import largest_component
from ...core.counting import JoinedRuns
from ...core.likelihood import fit_transitions
from ._kinetics import Kinetics
from ._record import Record

# States of a lower membership lie on a barrier, where a touch is not yet an arrival.
_CORE_MEMBERSHIP = 0.8
# So small that a cycle is all but never claimed for data in equilibrium.
_BY_CHANCE = 1e-4


def _in_core(record: Record) -> Array:
    """The states that clearly belong to their macrostate, and at least half its population."""
    sets = record.assignments
    own = record.memberships[np.arange(len(sets)), sets]
    in_core = own >= _CORE_MEMBERSHIP
    for state in range(len(record.kinetics.populations)):
        members = np.flatnonzero(sets == state)
        members = members[np.argsort(-own[members], kind="stable")]
        held = np.cumsum(record.micro_populations[members])
        in_core[members[: np.searchsorted(held, held[-1] / 2) + 1]] = True
    return in_core


def core_crossings(record: Record, runs: JoinedRuns) -> Array:
    """Passages from core to core, (M, M), in runs of the model's matrix indices.

    Each stretch of one lag belongs to the core that holds most of it, so that neither a flicker nor
    a stray label counts. Nor does a passage over a lag of frames left out, which no window spans.
    """
    lag, m = record.kinetics.lagtime, len(record.kinetics.populations)
    cores = runs.relabelled(np.where(_in_core(record), record.assignments, m), m + 1).states
    # The frames are cut wherever the core changes, and at both ends of the stretch that holds the
    # change. The stretches between those are all alike, so they can count as one.
    cuts = np.append(True, cores[1:] != cores[:-1])
    cuts[runs.firsts[runs.lengths > 0]] = True
    changes = np.flatnonzero(cuts)
    run = np.searchsorted(runs.firsts, changes, side="right") - 1
    before = changes - (changes - runs.firsts[run]) % lag
    begins = np.zeros(len(cores) + 1, dtype=bool)
    begins[before] = begins[np.minimum(before + lag, (runs.firsts + runs.lengths)[run])] = True
    firsts = np.flatnonzero(cuts | begins[:-1])
    run = run[np.cumsum(cuts[firsts]) - 1]
    stretch, sizes = np.cumsum(begins[firsts]) - 1, np.diff(firsts, append=len(cores))
    piece = np.zeros(len(firsts), dtype=int)
    used = (cores[firsts] >= 0) & (runs.lengths > lag)[run]
    firsts, sizes, stretch, run = firsts[used], sizes[used], stretch[used], run[used]
    broken = (firsts[1:] - (firsts + sizes)[:-1] >= lag) | (np.diff(run) > 0)
    piece[stretch[1:]] = np.cumsum(broken)
    in_core = cores[firsts] < m
    keys, inverse = np.unique((stretch * m + cores[firsts])[in_core], return_inverse=True)
    order = np.lexsort((-np.bincount(inverse, sizes[in_core]), keys // m))
    stretch, core = np.divmod(keys[order[np.diff(keys[order] // m, prepend=-1) > 0]], m)
    steps = np.flatnonzero((np.diff(core) != 0) & (np.diff(piece[stretch]) == 0))
    return np.bincount(core[steps] * m + core[steps + 1], minlength=m * m).reshape(m, m)


def by_process(crossings: Array, kinetics: Kinetics) -> tuple[int, ...]:
    """Each rate is a sum over crossings, weighted by the square of its mode's change in each.

    This is the effective number of terms in that sum (Kish, Survey Sampling, 1965).
    """
    effective = []
    for mode in kinetics.modes().T:
        weights = np.abs(mode[:, None] - mode) ** 2
        weights /= weights.max()
        total = np.sum(crossings * weights)
        effective.append(total**2 / np.sum(crossings * weights**2) if total > 0 else 0)
    return tuple(np.round(effective).astype(int).tolist())


def circulation(crossings: Array, kinetics: Kinetics) -> float:
    """The share of the crossings that detailed balance cannot explain; 0 if chance could.

    This is a likelihood-ratio test against the reversible estimate, which allows for runs that
    start out of equilibrium.
    """
    kept = largest_component(crossings)
    seen = (crossings * ~np.eye(len(crossings), dtype=bool))[np.ix_(kept, kept)].astype(float)
    n_cycles = np.count_nonzero(seen + seen.T) // 2 - len(kept) + 1
    if n_cycles < 1 or not kinetics.reversible:
        return 0.0
    expected = seen.sum(axis=1)[:, None] * fit_transitions(seen).matrix.toarray()
    chance = chdtrc(n_cycles, 2 * rel_entr(seen, expected).sum())
    return float(np.abs(seen - expected).sum() / seen.sum()) if chance < _BY_CHANCE else 0.0
