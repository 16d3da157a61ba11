"""Frames that belong to no state, and whether leaving them out hides the crossings."""

import numpy as np
from deeptime.markov import TransitionCountModel

from ..._errors import one_of
from ...core import Array
from ...core.chain import relaxation_rates
from ...core.likelihood import fit_transitions
from ...core.spectrum import ranked_gaps, slow_spectrum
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


def hidden_crossings(cut: TransitionCountModel, bridged: TransitionCountModel) -> tuple[str, ...]:
    """Compare the connected counts that stop at unassigned frames with those that bridge them.

    Frames that are missing at random take as much from the stays as from the crossings. Frames
    that are missing on the barriers make the slow processes slower, or cut states off.
    """
    lost = ~np.isin(bridged.state_symbols, cut.state_symbols)
    if (share := bridged.state_histogram[lost].sum() / bridged.state_histogram.sum()) > 0.02:
        effect = f"states that hold {share:.0%} of the frames are cut off"
    elif not lost.any() and (factor := _slowing(cut, bridged)) > _TOLERATED:
        effect = f"a slow timescale is {factor:.3g} times as long as with them"
    elif lost.any():
        return hidden_crossings(cut, bridged.submodel(np.flatnonzero(~lost)))
    else:
        return ()
    return (f"Unassigned frames (-1) hide crossings between states: {effect}. {REMEDY}",)


def _slowing(cut: TransitionCountModel, bridged: TransitionCountModel) -> float:
    rates = []
    for counts in (cut, bridged):
        chain = checked_chain(fit_transitions(counts.count_matrix).matrix, discrete=True)[0]
        rates.append(relaxation_rates(slow_spectrum(chain, 2, _MOST_PROCESSES).decays, True))
    kept = min(max(ranked_gaps(each, True)[0].n_macrostates for each in rates), *map(len, rates))
    slow, fast = (np.minimum(each[1:kept], 1) for each in rates)
    return float(np.max(fast / slow))
