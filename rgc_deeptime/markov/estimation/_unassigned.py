"""Frames that belong to no state, and whether leaving them out distorts the model."""

import numpy as np
from deeptime.markov import TransitionCountModel

from ..._errors import one_of
from ..._findings import Finding, finding
from ...core import Array
from ...core.chain import Chain, relaxation_rates, row_normalised
from ...core.likelihood import fit_transitions
from ...core.reduction import embedding, find_partition
from ...core.spectrum import Spectrum, gaps_among, slow_modes
from ..intake import checked_chain, is_assigned

MODES = ("break", "last")
REMEDY = (
    "If the states are core sets, or -1 is the noise of a clustering, let each unassigned frame "
    "belong to the last state visited: unassigned='last' (--unassigned last). If the gaps separate "
    "runs, give each on its own."
)
# The factor up to which the verdict, too, calls a timescale right. In a population, it is 0.2 kT.
_TOLERATED = 1.2
# Frames that are missing at random cut off rare states, with less than this share of the frames.
_NOTICEABLE_SHARE = 0.02
# The slow processes to compare, which is enough to find the gap of most models.
_MOST_PROCESSES = 10


def with_unassigned(dtrajs: list[Array], unassigned: str) -> list[Array]:
    """The trajectories to count in. With ``"last"``, only those before any state stay -1."""
    if one_of(unassigned, "unassigned", MODES) == "break":
        return dtrajs
    return [
        dtraj[np.maximum.accumulate(np.arange(len(dtraj)) * is_assigned(dtraj))] for dtraj in dtrajs
    ]


def has_change_in_gap(dtrajs: list[Array]) -> bool:
    """Whether a trajectory ever comes out of unassigned frames in another state than it went in."""
    for dtraj in dtrajs:
        if not (assigned := is_assigned(dtraj)).all():
            frames = np.flatnonzero(assigned)
            if np.any((np.diff(frames) > 1) & (dtraj[frames[1:]] != dtraj[frames[:-1]])):
                return True
    return False


def hidden_crossings(
    cut: TransitionCountModel, bridged: TransitionCountModel, reversible: bool
) -> list[Finding]:
    """Compare the connected counts that stop at unassigned frames with those that bridge them.

    Frames that are missing at random take as much from the stays as from the crossings. Frames
    that are missing on the barriers make the slow processes slower, or cut states off. Frames that
    are missing mostly in one state hide the arrivals there, and so lower its population.
    """
    if not (effect := _effect(cut, bridged, reversible, _TOLERATED)):
        return []
    message = f"Unassigned frames (-1) hide crossings between states: {effect}. {REMEDY}"
    return [finding("hidden-crossings", message)]


def separate_runs(dtrajs: list[Array], lag: int) -> list[Array]:
    """The stretches between the gaps, if these look like separators that a lag would span."""
    runs, gaps = [], set()
    for dtraj in dtrajs:
        frames = np.flatnonzero(is_assigned(dtraj))
        ends = np.flatnonzero((steps := np.diff(frames)) > 1)
        gaps.update(np.unique(steps[ends]).tolist())
        if len(gaps) > 1 or max(gaps, default=0) > lag:
            return []
        runs += np.split(dtraj[frames], ends + 1)
    return runs


def false_crossings(
    apart: TransitionCountModel, joined: TransitionCountModel, reversible: bool
) -> list[Finding]:
    """Compare the connected counts within the :func:`separate_runs` with those across them."""
    if not (effect := _effect(apart, joined, reversible, _TOLERATED**2)):
        return []
    message = (
        "Every gap of unassigned frames (-1) is equally long, and transitions are counted across "
        f"a gap that is shorter than the lag. Without those, {effect}. If the gaps separate runs, "
        "that is a bias: give each run as a trajectory of its own."
    )
    return [finding("false-crossings", message)]


def _effect(
    cut: TransitionCountModel, bridged: TransitionCountModel, reversible: bool, tolerated: float
) -> str:
    """What it does to lack the counts across the gaps, if that matters."""
    lost = ~np.isin(bridged.state_symbols, cut.state_symbols)
    if (
        share := bridged.state_histogram[lost].sum() / bridged.state_histogram.sum()
    ) > _NOTICEABLE_SHARE:
        return f"states that hold {share:.0%} of the frames are cut off"
    if lost.any():
        return _effect(cut, bridged.submodel(np.flatnonzero(~lost)), reversible, tolerated)
    chains = [_chain_of(counts, reversible) for counts in (cut, bridged)]
    spectra = [slow_modes(chain, _best_size, _MOST_PROCESSES) for chain in chains]
    if (factor := _slowing(*spectra)) > tolerated:
        return f"a slow timescale is {factor:.3g} times as long as with them"
    sets = find_partition(embedding(chains[0], spectra[0].modes), chains[0].populations)
    own, whole = (np.bincount(sets, chain.populations) for chain in chains)
    factors = np.maximum(own / whole, whole / own)
    if factors[worst := factors.argmax()] > tolerated:
        return f"a macrostate's population is {own[worst]:.2g}, and {whole[worst]:.2g} with them"
    return ""


def _chain_of(counts: TransitionCountModel, reversible: bool) -> Chain:
    matrix = counts.count_matrix
    matrix = fit_transitions(matrix).matrix if reversible else row_normalised(matrix)
    return checked_chain(matrix, discrete=True, reversible=reversible)[0]


def _best_size(laplacian_eigenvalues: Array) -> int:
    return gaps_among(laplacian_eigenvalues, True)[0].n_macrostates


def _slowing(cut: Spectrum, bridged: Spectrum) -> float:
    """The largest ratio of their slow timescales. None counts as shorter than the lag."""
    eigenvalues = cut.laplacian_eigenvalues, bridged.laplacian_eigenvalues
    kept = min(max(map(_best_size, eigenvalues)), *map(len, eigenvalues))
    slow, fast = (
        np.minimum(np.sort(relaxation_rates(each[1:kept], True)), 1) for each in eigenvalues
    )
    return float(np.max(fast / slow))
