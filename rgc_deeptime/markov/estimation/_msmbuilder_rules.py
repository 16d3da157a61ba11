"""Sequences of any labels, estimated and cut by MSMBuilder's conventions."""

from numbers import Real
from typing import Any

import numpy as np
from deeptime.markov import TransitionCountModel

from ..._errors import InputError, one_of, whole_number
from ...core import Array
from ..intake import Source, look_up
from ._connected_set import largest_connected
from ._labelled_runs import Counted, LabelledRuns
from ._transition_estimator import most_likely_msm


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
    reversible_type: str | None,
    ergodic_cutoff: Any,
    prior_counts: float,
    sliding_window: bool,
    unassigned: str,
) -> tuple[Source, list[Array]]:
    """The model that MSMBuilder's ``MarkovStateModel`` would give, and the counted sequences."""
    lag = whole_number(lag_time, "lag_time", 1)
    reversible_type = one_of(
        str(reversible_type).lower(), "reversible_type", ("mle", "transpose", "none")
    )
    labels = _labels_in(sequences)
    indices, reversible = np.arange(len(labels)), reversible_type != "none"
    dtrajs = [look_up(sequence, labels, indices) for sequence in sequences]
    runs = LabelledRuns(dtrajs, unassigned, labels=indices)
    findings = runs.connected(lag, reversible).findings if runs.has_crossings_in_gaps else ()
    dtrajs, counts = runs.dtrajs, runs.counts(lag).count_matrix / lag
    if not sliding_window:
        thinned = LabelledRuns([dtraj[::lag] for dtraj in dtrajs], labels=indices)
        counts = thinned.counts(1).count_matrix
    if isinstance(ergodic_cutoff, Real):
        strong = counts.multiply(counts >= ergodic_cutoff)
    else:
        one_of(ergodic_cutoff, "ergodic_cutoff, unless it is a number,", ("on", "off"))
        strong = counts
    if ergodic_cutoff not in ("off", 0):
        indices = largest_connected(TransitionCountModel(strong, lagtime=lag)).state_symbols
    counts = counts[indices][:, indices]
    counts = counts.toarray() + prior_counts if prior_counts else counts
    counts = counts + counts.T if reversible_type == "transpose" else counts
    padded = TransitionCountModel(counts, lagtime=lag)
    if not padded.is_connected():
        raise InputError("The states are not all connected. Use ergodic_cutoff='on' to trim them.")
    fitted = most_likely_msm(Counted(padded, findings=findings), reversible=reversible)
    source = Source(fitted.transition_matrix, True, lag, labels[indices], findings=fitted.findings)
    filled = [
        sequence if unassigned == "break" else np.where(dtraj < 0, sequence, labels[dtraj])
        for sequence, dtraj in zip(sequences, dtrajs, strict=True)
    ]
    return source, filled


def known_pieces(states: Array) -> list[Array]:
    """The runs between the frames marked -1."""
    edges = np.flatnonzero(np.diff(states >= 0, prepend=False, append=False))
    return [states[start:stop] for start, stop in edges.reshape(-1, 2)]
