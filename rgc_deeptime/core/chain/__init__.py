"""A Markov chain on arrays: its graph, its balance and its passage times."""

from ._balance import (
    averaged_couplings,
    balance_deviation,
    exactly_reversible,
    imbalance,
    require_representable,
    scaled_couplings,
)
from ._chain import ZERO_EIGENVALUE, Chain, frequencies, relaxation_rates, row_normalised, survival
from ._graph import (
    DEEP,
    NARROW,
    PIVOT_EXCESS,
    WIDEST_CHEAP,
    WIDEST_POSSIBLE,
    breadth_first_parents,
    factorise,
    largest_component,
    shape_of,
    strongest_parents,
    sum_from_leaves,
    sum_to_root,
)
from ._laplacian import LaplacianSolver
from ._passage_times import (
    all_passage_times,
    committors,
    large_passage_times,
    passage_times,
    power,
    propagator,
)
from ._steady_state import Grounded, may_factorise, steady_state

__all__ = [
    "DEEP",
    "NARROW",
    "PIVOT_EXCESS",
    "WIDEST_CHEAP",
    "WIDEST_POSSIBLE",
    "ZERO_EIGENVALUE",
    "Chain",
    "Grounded",
    "LaplacianSolver",
    "all_passage_times",
    "averaged_couplings",
    "balance_deviation",
    "breadth_first_parents",
    "committors",
    "exactly_reversible",
    "factorise",
    "frequencies",
    "imbalance",
    "large_passage_times",
    "largest_component",
    "may_factorise",
    "passage_times",
    "power",
    "propagator",
    "relaxation_rates",
    "require_representable",
    "row_normalised",
    "scaled_couplings",
    "shape_of",
    "steady_state",
    "strongest_parents",
    "sum_from_leaves",
    "sum_to_root",
    "survival",
]
