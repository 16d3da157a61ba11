"""From discrete trajectories to counts, microstate models and samples of them."""

from ._counting import (
    Counted,
    added_counts,
    count_dtrajs,
    count_transitions,
    counts_from,
    largest_connected,
)
from ._msmbuilder_rules import estimate_from_sequences, known_pieces
from ._rate_estimator import MaximumLikelihoodRates, require_rate_fit_size
from ._sampling import draw_samples
from ._transition_estimator import MaximumLikelihoodTransitions, most_likely_msm
from ._unassigned import MODES, with_unassigned

__all__ = [
    "MODES",
    "Counted",
    "MaximumLikelihoodRates",
    "MaximumLikelihoodTransitions",
    "added_counts",
    "count_dtrajs",
    "count_transitions",
    "counts_from",
    "draw_samples",
    "estimate_from_sequences",
    "known_pieces",
    "largest_connected",
    "most_likely_msm",
    "require_rate_fit_size",
    "with_unassigned",
]
