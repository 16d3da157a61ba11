"""Sequences of any labels, estimated and cut by MSMBuilder's conventions."""

from numbers import Real
from typing import Any

import numpy as np
from deeptime.markov import TransitionCountModel
from deeptime.markov.msm import MarkovStateModel

from .._errors import InputError, one_of, whole_number
from ..core._types import Array
from ._counting import count_transitions, largest_connected
from ._estimation import estimate
from ._labels import look_up


def _labels_in(sequences: list[Array]) -> Array:
    """The sorted labels. NaN and None are missing frames; -1 is a state like any other."""
    seen = {
        label
        for sequence in sequences
        for label in (sequence if sequence.dtype == object else np.unique(sequence)).tolist()
        if label is not None and label == label
    }
    if not seen:
        raise InputError("Every frame is missing. Assign the frames to states first.")
    return np.array(sorted(seen))


def estimate_from_sequences(
    sequences: list[Array],
    lag_time: int,
    reversible_type: str,
    ergodic_cutoff: Any,
    prior_counts: float,
    sliding_window: bool,
) -> MarkovStateModel:
    """The model that MSMBuilder's ``MarkovStateModel`` estimates with these arguments."""
    lag = whole_number(lag_time, "lag_time", 1)
    reversible_type = one_of(str(reversible_type).lower(), "reversible_type", ("mle", "transpose"))
    labels = _labels_in(sequences)
    indices = np.arange(len(labels))
    dtrajs = [look_up(sequence, labels, indices) for sequence in sequences]
    counted = count_transitions(dtrajs, lag, "sliding" if sliding_window else "sample", indices)
    counts = counted.count_matrix / (lag if sliding_window else 1)
    if isinstance(ergodic_cutoff, Real):
        strong = counts.multiply(counts >= ergodic_cutoff)
    else:
        one_of(ergodic_cutoff, "ergodic_cutoff, unless it is a number,", ("on", "off"))
        strong = counts
    if ergodic_cutoff not in ("off", 0):
        indices = largest_connected(TransitionCountModel(strong, lagtime=lag)).state_symbols
    counts = counts[indices][:, indices]
    kept = TransitionCountModel(counts, lagtime=lag, state_symbols=labels[indices])
    counts = counts.toarray() + prior_counts if prior_counts else counts
    counts = counts + counts.T if reversible_type == "transpose" else counts
    padded = TransitionCountModel(counts, lagtime=lag)
    if not padded.is_connected():
        raise InputError("The states are not all connected. Use ergodic_cutoff='on' to trim them.")
    fitted: Any = estimate(padded, "msm")
    return MarkovStateModel(
        fitted.transition_matrix, fitted.stationary_distribution, True, count_model=kept
    )


def known_pieces(states: Array) -> list[Array]:
    """The runs between the frames marked -1."""
    edges = np.flatnonzero(np.diff(states >= 0, prepend=False, append=False))
    return [states[start:stop] for start, stop in edges.reshape(-1, 2)]
