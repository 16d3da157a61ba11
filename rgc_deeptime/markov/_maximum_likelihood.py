"""The reversible maximum-likelihood transition matrix."""

from deeptime.markov.tools.estimation import transition_matrix
from scipy import sparse

from ..core._types import Array, Matrix

_MOST_DENSE = 2000


def reversible_matrix(counts: Matrix) -> tuple[Matrix, Array]:
    """The matrix and its populations, from connected counts. A large one stays sparse."""
    matrix, populations = transition_matrix(
        sparse.csr_array(counts), reversible=True, return_statdist=True, maxerr=1e-8
    )
    return (matrix.toarray() if len(populations) <= _MOST_DENSE else matrix), populations
