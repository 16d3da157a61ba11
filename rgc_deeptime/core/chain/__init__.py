"""A Markov chain on arrays: its graph, its balance and its passage times."""

from ._balance import (
    averaged_couplings,
    balance_deviation,
    exactly_reversible,
    imbalance,
    require_representable,
    stationary_distribution,
)
from ._chain import ZERO_EIGENVALUE, Chain, relaxation_rates, survival
from ._graph import (
    breadth_first_parents,
    factorise,
    largest_component,
    shape_of,
    strongest_parents,
    sum_from_leaves,
    sum_to_root,
)
from ._laplacian import LaplacianSolver
from ._passage_times import all_passage_times, large_passage_times, passage_times, propagator

__all__ = [
    "ZERO_EIGENVALUE",
    "Chain",
    "LaplacianSolver",
    "all_passage_times",
    "averaged_couplings",
    "balance_deviation",
    "breadth_first_parents",
    "exactly_reversible",
    "factorise",
    "imbalance",
    "large_passage_times",
    "largest_component",
    "passage_times",
    "propagator",
    "relaxation_rates",
    "require_representable",
    "shape_of",
    "stationary_distribution",
    "strongest_parents",
    "sum_from_leaves",
    "sum_to_root",
    "survival",
]
