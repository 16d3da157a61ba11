"""The one checked record into which every kind of input is converted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from deeptime.base import Estimator
from deeptime.markov import BayesianMSMPosterior, TransitionCountModel
from deeptime.markov.msm import MarkovStateModel
from scipy import sparse

from .._errors import InputError, whole_number
from ..core._chain import Chain
from ..core._types import Array
from ._model import RGCModel
from ._peers import describe_peer
from ._rate_model import RateModel
from ._reversibility import Deviations, reversible_chain
from ._source import Source


@dataclass(frozen=True, eq=False)
class Microstates:
    """A connected, reversible microstate model."""

    chain: Chain
    deviations: Deviations
    labels: Array
    source: Source


def as_microstates(data: object, symmetrize: bool = False) -> Microstates:
    """Check and convert anything that :meth:`RGC.fit` takes."""
    source = describe(data)
    if (lag := source.lagtime) is not None:  # deeptime allows 2.0
        lag = whole_number(int(lag) if lag % 1 == 0 else lag, "The model's lag", 1)
        source = source._replace(lagtime=lag)
    chain, deviations = reversible_chain(source.matrix, source.discrete, symmetrize)
    labels = np.arange(chain.n_states) if source.labels is None else np.array(source.labels)
    return Microstates(chain, deviations, labels, source)


def describe(data: Any) -> Source:
    """The matrix in any kind of input, and all that came with it."""
    if isinstance(data, Source):
        return data
    if isinstance(data, Estimator):
        if not data.has_model:
            raise InputError(f"This {type(data).__name__} is not fitted. Call its fit() first.")
        return describe(data.fetch_model())
    data = getattr(data, "rgc_", data)  # our own MSMBuilder-style lumper
    if isinstance(data, RGCModel):
        return data._as_source()
    if isinstance(data, BayesianMSMPosterior):
        samples = [sample.transition_matrix for sample in data.samples or ()]
        return describe(data.prior)._replace(samples=samples)
    if isinstance(data, MarkovStateModel):
        counts = data.count_model
        labels = None if counts is None else counts.state_symbols
        return Source(data.transition_matrix, True, data.lagtime, labels, counts=counts)
    if isinstance(data, RateModel):
        return Source(data.rate_matrix, False, data.lagtime, data.state_labels)
    if isinstance(data, TransitionCountModel):
        raise TypeError(
            "These are transition counts. Estimate a model from them first, with deeptime's "
            "MaximumLikelihoodMSM().fit_fetch(counts.submodel_largest())."
        )
    if (peer := describe_peer(data)) is not None:
        return peer
    if sparse.issparse(data) or isinstance(data, list | tuple) or hasattr(data, "__array__"):
        return Source(data, True, 1)
    raise TypeError(
        f"Cannot reduce a {type(data).__name__}. Pass a deeptime, PyEMMA or MSMBuilder Markov "
        "model, a RateModel, an RGCModel or a transition matrix."
    )
