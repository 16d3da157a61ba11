"""The transition and rate matrices that best fit counts."""

from ._rate_likelihood import log_likelihood, rate_errors
from ._rate_optimum import fit_rates
from ._transition_optimum import TOLERANCE, fit_samples, fit_transitions

__all__ = [
    "TOLERANCE",
    "fit_rates",
    "fit_samples",
    "fit_transitions",
    "log_likelihood",
    "rate_errors",
]
