"""Frames that belong to no state, and whether leaving them out hides the crossings."""

import numpy as np
from deeptime.markov import TransitionCountModel

from ..._errors import one_of
from ...core import Array
from ...core.chain import relaxation_rates, row_normalised
from ...core.likelihood import fit_transitions
from ...core.spectrum import gaps_among, slow_modes
from ..intake import checked_chain, is_assigned

MODES = ("break", "last")
REMEDY = (
    "If the states are core sets, let each unassigned frame belong to the last state visited: "
    "unassigned='last' (--unassigned last)."
)
_TOLERATED = 1.2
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
) -> tuple[str, ...]:
    """Compare the connected counts that stop at unassigned frames with those that bridge them.

    Frames that are missing at random take as much from the stays as from the crossings. Frames
    that are missing on the barriers make the slow processes slower, or cut states off.
    """
    lost = ~np.isin(bridged.state_symbols, cut.state_symbols)
    if (share := bridged.state_histogram[lost].sum() / bridged.state_histogram.sum()) > 0.02:
        effect = f"states that hold {share:.0%} of the frames are cut off"
    elif not lost.any() and (factor := _slowing(cut, bridged, reversible)) > _TOLERATED:
        effect = f"a slow timescale is {factor:.3g} times as long as with them"
    elif lost.any():
        return hidden_crossings(cut, bridged.submodel(np.flatnonzero(~lost)), reversible)
    else:
        return ()
    return (f"Unassigned frames (-1) hide crossings between states: {effect}. {REMEDY}",)


def _slowing(cut: TransitionCountModel, bridged: TransitionCountModel, reversible: bool) -> float:
    decays = []
    for counts in (cut.count_matrix, bridged.count_matrix):
        matrix = fit_transitions(counts).matrix if reversible else row_normalised(counts)
        chain = checked_chain(matrix, discrete=True, reversible=reversible)[0]
        decays.append(slow_modes(chain, 2, _MOST_PROCESSES).decays)
    kept = min(max(gaps_among(each, True)[0].n_macrostates for each in decays), *map(len, decays))
    slow, fast = (np.minimum(np.sort(relaxation_rates(each[1:kept], True)), 1) for each in decays)
    return float(np.max(fast / slow))
