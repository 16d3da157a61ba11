"""The microstate models that our own estimators return, with what a reduction must know of them."""

from deeptime.markov.msm import MarkovStateModel

from ..._findings import Finding
from ._rate_model import RateModel


class Estimate:
    """What an estimator has seen on the way to its model."""

    converged: bool = True
    """Whether the estimate reached the maximum of the likelihood."""
    findings: tuple[Finding, ...] = ()
    unassigned: str = "break"
    """How frames labelled -1 were counted."""


class EstimatedMSM(Estimate, MarkovStateModel):
    """A deeptime ``MarkovStateModel`` from ``MaximumLikelihoodTransitions``."""


class EstimatedRates(Estimate, RateModel):
    """A ``RateModel`` from ``MaximumLikelihoodRates``."""
