"""Equilibrium weights of frames, and averages of any quantity under them.

The intervals come from batch means. To first order, the error of an average is a sum of one term
for each frame. The sums of those terms over a few long batches are nearly independent, whatever
the correlation in time, so their scatter gives the error.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..core import Array
from ..core.counting import JoinedRuns
from ..markov.reduced import RGCModel

# Few enough that a batch outlasts most correlations; Student's t then widens an interval by 6%.
_BATCHES = 24
# Batches are made of blocks, fine enough that a rare macrostate's own frames can be shared out.
_BLOCKS_PER_BATCH = 512
# The correlation of neighbouring batches widens an interval by at most a factor of 4.4.
_MOST_CORRELATION = 0.9


class Averages(NamedTuple):
    """A quantity's equilibrium statistics, in its own unit. Intervals are at 95%.

    For values of shape (frames, k), each field has a last axis of length k.

    Attributes
    ----------
    means, spreads : ndarray of shape (M,)
        The mean and the standard deviation within each macrostate.
    mean, spread : float
        The same over all macrostates, each weighted by its population.
    means_interval, spreads_interval, mean_interval, spread_interval : (lower, upper)
        Each bound has the shape of its quantity. They allow for the correlation of the values in
        time, and for the error of the populations. They are NaN where there is only one frame.
    """

    means: Array
    spreads: Array
    mean: Array
    spread: Array
    means_interval: tuple[Array, Array]
    spreads_interval: tuple[Array, Array]
    mean_interval: tuple[Array, Array]
    spread_interval: tuple[Array, Array]


def frame_weights(rgc: RGCModel, states: Array) -> Array:
    """Each microstate's population, shared equally among its frames.

    ``states`` holds the matrix index of each frame, or -1 for one outside the model, which gets 0.
    """
    sizes = np.bincount(states + 1, minlength=len(rgc.assignments) + 1)[1:]
    return np.append(rgc.micro_populations / np.maximum(sizes, 1), 0)[states]


def averages(rgc: RGCModel, runs: JoinedRuns, values: Array) -> Averages:
    """The statistics of ``values``, which go row for row with the runs' matrix indices."""
    states, m = runs.states, rgc.n_metastable
    n_blocks = _BATCHES * _BLOCKS_PER_BATCH
    edges = np.linspace(0, len(states), n_blocks + 1).astype(int)
    blocks = np.repeat(np.arange(n_blocks), np.diff(edges))
    weights = frame_weights(rgc, states)
    by_population = _population_terms(rgc, runs, edges[::_BLOCKS_PER_BATCH])
    inside = states >= 0
    macrostates, weights = rgc.assignments[states[inside]], weights[inside]
    cells = blocks[inside] * m + macrostates
    examples = np.zeros(m, dtype=int)
    examples[macrostates] = np.arange(len(macrostates))

    def sums(terms: Array) -> Array:
        return np.bincount(cells, terms, n_blocks * m).reshape(n_blocks, m)

    mass, columns = sums(weights), []
    for column in values.reshape(len(values), -1).T:
        column = column[inside]
        # Squares about one of a macrostate's own values lose few digits, and a constant none.
        origins = column[examples]
        column -= origins[macrostates]
        first = weights * column
        columns.append(_statistics(origins, mass, sums(first), sums(first * column), by_population))
    found = np.stack(columns, axis=-1) if values.ndim > 1 else columns[0]
    means, spreads = found
    return Averages(
        means=means[0, :m],
        spreads=spreads[0, :m],
        mean=means[0, m],
        spread=spreads[0, m],
        means_interval=(means[1, :m], means[2, :m]),
        spreads_interval=(spreads[1, :m], spreads[2, :m]),
        mean_interval=(means[1, m], means[2, m]),
        spread_interval=(spreads[1, m], spreads[2, m]),
    )


def _statistics(
    origins: Array, mass: Array, first: Array, second: Array, by_population: Array
) -> Array:
    """(mean or spread, estimate or lower or upper, macrostate or all), of shape (2, 3, M + 1).

    The sums of the weights, and of the weighted first and second powers, are (blocks, M). Those
    of each macrostate are about its own entry of ``origins``.
    """
    populations = np.where(mass.any(axis=0), mass.sum(axis=0), np.nan)  # A group may lack one.
    means, squares = first.sum(axis=0) / populations, second.sum(axis=0) / populations
    variances = np.maximum(squares - means**2, 0)
    mean_terms = (first - means * mass) / populations
    variance_terms = (second - squares * mass) / populations - 2 * means * mean_terms

    # The same sums about the mean of all the macrostates.
    origin = origins @ mass.sum(axis=0) + first.sum()
    shifts = origins - origin
    centred, squared = first + shifts * mass, second + 2 * shifts * first + shifts**2 * mass

    def with_bounds(each: Array, terms: Array, sums: Array) -> Array:
        reaches = [_reach(_own_batches(*pair)) for pair in zip(terms.T, mass.T, strict=True)]
        total = sums.sum()
        batches = (sums - total * mass).reshape(_BATCHES, -1).sum(axis=1)
        offsets = np.nan_to_num(sums.sum(axis=0) / populations - total)
        reaches.append(_reach(batches + by_population @ offsets))
        return np.append(each, total) + np.outer([0, -1, 1], reaches)

    return np.array(
        [
            np.append(origins, origin) + with_bounds(means, mean_terms, centred),
            np.sqrt(np.maximum(with_bounds(variances, variance_terms, squared), 0)),
        ]
    )


def _own_batches(terms: Array, mass: Array) -> Array:
    """Sums of a macrostate's terms over consecutive blocks that hold equal shares of its weight."""
    terms, mass = terms[mass > 0], mass[mass > 0]
    batches = ((np.cumsum(mass) - mass / 2) / mass.sum() * _BATCHES).astype(int)
    return np.bincount(np.unique(batches, return_inverse=True)[1], terms)


def _reach(batches: Array) -> float:
    """Half the width of the 95% interval of the sum of these consecutive terms."""
    n = len(batches)
    if n < 2:
        return np.nan
    batches = batches - batches.mean()
    if (squares := batches @ batches) == 0:
        return 0.0
    # What outlasts a batch is taken to decay exponentially. Centring lowers its estimate by 1/n.
    correlation = np.clip(batches[1:] @ batches[:-1] / squares + 1 / n, 0, _MOST_CORRELATION)
    variance = squares * n / (n - 1) * (1 + correlation) / (1 - correlation)
    return float(stdtrit(n - 1, 0.975) * np.sqrt(variance))


def _population_terms(rgc: RGCModel, runs: JoinedRuns, edges: Array) -> Array:
    """What each batch adds to the error of the populations beyond its own frames, (batches, M).

    The populations are those that the transitions leave unchanged. So a net flow into a macrostate
    raises its population by that flow times the relaxation time, which the fundamental matrix
    gives (Schweitzer, J. Appl. Prob. 5, 401, 1968). In one long run the flows cancel, and the
    frames alone count; in short runs the flows are all that counts.
    """
    n, m = rgc.memberships.shape
    lag = rgc._record.kinetics.lagtime
    early, late = 0, lag
    if rgc._record.is_corrected:
        # The memory correction compares the lags t and 3t, of which the longer must fit in a run.
        early = max(min(lag, int(np.average(runs.lengths, weights=runs.lengths)) // 4), 1)
        late = 3 * early

    def summed_memberships(batches: list[list[Array]]) -> Array:
        """At each offset of windows that are weighted by their starts: (offsets, batches, M)."""
        sizes = sum(np.bincount(batch[0], minlength=n) for batch in batches)
        weights = rgc.micro_populations / np.maximum(sizes, 1)
        sums = [[np.bincount(part, weights[batch[0]], n) for part in batch] for batch in batches]
        return np.swapaxes(sums, 0, 1) @ rgc.memberships

    _, before, after = summed_memberships(
        [runs.windows((0, early, late), *ends) for ends in pairwise(edges)]
    )
    (own,) = summed_memberships([runs.windows((0,), *ends) for ends in pairwise(edges)])
    # The powers of a transition matrix are whole numbers, so its decay is scaled to the interval.
    decay = (np.eye(m) - rgc.coarse_grained_transition_matrix) * (late - early) / lag
    flows = (after - before) @ np.linalg.pinv(decay + rgc.populations)
    # From the means in the sets to the combination of memberships that has those means.
    overlap = np.zeros((m, m))
    np.add.at(overlap, rgc.assignments, rgc.micro_populations[:, None] * rgc.memberships)
    return (flows + before - own) @ np.linalg.pinv(
        overlap / np.maximum(rgc.populations, 1e-300)[:, None]
    )
