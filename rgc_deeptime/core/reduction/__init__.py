"""The sets and the reduced chain, by the default method or the paper's."""

from ..spectrum import decompose
from ._as_published import reduce_as_published, republish
from ._embedding import embedding
from ._galerkin import galerkin_propagators, lasting_times
from ._isospectral import generator, reduce_isospectral, reduce_on_sets
from ._nonreversible import circulating_generator, circulating_on_sets, reduce_nonreversible
from ._partition import indicator
from ._projection import check_times, exact_propagators
from ._reduction import Reduction

__all__ = [
    "Reduction",
    "check_times",
    "circulating_generator",
    "circulating_on_sets",
    "decompose",
    "embedding",
    "exact_propagators",
    "galerkin_propagators",
    "generator",
    "indicator",
    "lasting_times",
    "reduce_as_published",
    "reduce_isospectral",
    "reduce_nonreversible",
    "reduce_on_sets",
    "republish",
]
