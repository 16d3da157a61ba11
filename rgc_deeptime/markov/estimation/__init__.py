"""From discrete trajectories to counts, microstate models and samples of them."""

from ._counting import added_counts, counts_from
from ._labelled_runs import Counted, LabelledRuns
from ._msmbuilder_rules import estimate_from_sequences, known_pieces
from ._rate_estimator import MaximumLikelihoodRates, most_likely_rates, require_rate_fit_size
from ._sampling import draw_samples
from ._transition_estimator import MaximumLikelihoodTransitions, most_likely_msm
from ._unassigned import MODES, with_unassigned

__all__ = [
    "MODES",
    "Counted",
    "LabelledRuns",
    "MaximumLikelihoodRates",
    "MaximumLikelihoodTransitions",
    "added_counts",
    "counts_from",
    "draw_samples",
    "estimate_from_sequences",
    "known_pieces",
    "most_likely_msm",
    "most_likely_rates",
    "require_rate_fit_size",
    "with_unassigned",
]
