"""The reversible maximum-likelihood transition matrix."""

from deeptime.markov.tools.estimation.sparse.mle import mle_trev
from scipy import sparse

from .._errors import InputError
from ..core._types import Array, Matrix

_MOST_DENSE = 2000


def reversible_matrix(counts: Matrix) -> tuple[Matrix, Array]:
    """The matrix and its populations, from connected counts. A large one stays sparse."""
    try:
        # deeptime's front ends give up at a population of 1e-15, and cannot be told otherwise.
        matrix, populations = mle_trev(
            sparse.csr_array(counts), maxerr=1e-8, eps_mu=1e-250, return_statdist=True
        )
    except RuntimeError as error:
        raise InputError(
            "No reversible model fits these counts: they flow so much one way that a population "
            "vanishes. Use longer trajectories or fewer states."
        ) from error
    return (matrix.toarray() if len(populations) <= _MOST_DENSE else matrix), populations
