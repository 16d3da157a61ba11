"""The sets and the reduced chain, by the default method or the paper's."""

from ..spectrum import decompose
from ._as_published import reduce_as_published, republish
from ._embedding import embedding
from ._galerkin import galerkin_propagators, lasting_times
from ._isospectral import chain_with_modes, generator, reduce_isospectral, reduce_on_sets
from ._nonreversible import circulating_generator, circulating_on_sets, reduce_nonreversible
from ._partition import by_falling_population, find_partition, indicator, polar
from ._projection import Projection, check_times, exact_propagators
from ._reduction import Reduction, as_memberships, overlapping_in

__all__ = [
    "Projection",
    "Reduction",
    "as_memberships",
    "by_falling_population",
    "chain_with_modes",
    "check_times",
    "circulating_generator",
    "circulating_on_sets",
    "decompose",
    "embedding",
    "exact_propagators",
    "find_partition",
    "galerkin_propagators",
    "generator",
    "indicator",
    "lasting_times",
    "overlapping_in",
    "polar",
    "reduce_as_published",
    "reduce_isospectral",
    "reduce_nonreversible",
    "reduce_on_sets",
    "republish",
]
