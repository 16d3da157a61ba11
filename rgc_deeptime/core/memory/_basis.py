"""The functions of the microstate that are most correlated over one lag.

They are the eigenvectors of the symmetrised counts. Only their span matters, and only roughly: the
two-lag estimate is right for any functions that the slow processes show in.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import Array, Matrix

LEAST_CORRELATION = 0.15
"""A function with less correlation at the lag adds more noise than signal."""
# With few counts for each state, noise alone has more. The edge of its eigenvalues is not sharp.
_ABOVE_NOISE = 1.1
# Even with hardly any counts, a function that is more correlated than this is worth following.
_HIGHEST_FLOOR = 0.7
# Up to this many states, all eigenvectors cost less than the iteration.
_MOST_DENSE = 150
# Vectors beyond those that are wanted, so that the last wanted one converges too.
_SPARE = 4
# A filter may favour the first vector over the last by exp of this, which leaves eleven digits.
_MOST_GAIN = 10
# Where the eigenvalues crowd below 1, a longer filter would cost more than the next lag's gives.
_MOST_DEGREE = 60
_MOST_SWEEPS = 4  # each lag starts from the vectors of the one before, so few are needed
# The iteration ends when no wanted eigenvalue moves by this share of its distance from 1.
_CONVERGED = 0.01


class SlowFunctions(NamedTuple):
    """The functions of one lag."""

    functions: Array
    """(N, K), with the mean 0 and the variance 1 over the counted frames."""
    next_value: float
    """The largest eigenvalue that is left out, or 0."""
    start: Array
    """The same functions and some spare ones, for the iteration at the next lag."""


def slow_functions(counts: Matrix, most: int, start: Array | None = None) -> SlowFunctions:
    """Up to ``most`` functions, with the largest eigenvalues below the constant's."""
    symmetric = sparse.csr_array(counts + counts.T)
    degrees = symmetric.sum(axis=1)
    seen = np.flatnonzero(degrees)
    scale = sparse.diags_array(degrees[seen] ** -0.5)
    matrix = sparse.csr_array(scale @ symmetric[seen][:, seen] @ scale)
    roots = np.sqrt(degrees[seen] / degrees.sum())
    # Counts with no process in them have eigenvalues up to this edge (Wigner's semicircle).
    edge = 2 * np.sqrt(len(seen) / degrees.sum())
    floor = float(np.clip(_ABOVE_NOISE * edge, LEAST_CORRELATION, _HIGHEST_FLOOR))
    size = min(most + _SPARE, len(seen) - 1)
    if len(seen) <= max(_MOST_DENSE, 3 * size):
        values, vectors = np.linalg.eigh(matrix.toarray() - 3 * np.outer(roots, roots))
        values, vectors = values[::-1][:size], vectors[:, ::-1][:, :size]
    else:
        size = size if start is None else min(size, start.shape[1])
        block = np.random.default_rng(0).normal(size=(len(seen), size)) / np.sqrt(len(seen))
        if start is not None:  # A little noise brings in what the lag before did not show.
            block = 0.01 * block + roots[:, None] * start[seen, :size]
        values, vectors = _filtered_iteration(matrix, roots, block, most, floor)
    k = min(int(np.sum(values > floor)), most)
    functions = np.zeros((len(degrees), size + _SPARE))
    functions[seen, :size] = vectors / roots[:, None]
    next_value = max(float(values[k]), 0.0) if k < size else 0.0
    return SlowFunctions(functions[:, :k], next_value, functions[:, : k + _SPARE])


def _filtered_iteration(
    matrix: Matrix, roots: Array, block: Array, n_wanted: int, floor: float
) -> tuple[Array, Array]:
    """Subspace iteration with a Chebyshev filter (Zhou and Saad, doi:10.1137/050630404).

    Unlike Lanczos, it can start from a whole block, and does not slow down on the crowded
    eigenvalues of noise that lie below the few wanted ones.
    """

    def ritz_pairs(vectors: Array) -> tuple[Array, Array]:
        vectors = vectors - np.outer(roots, roots @ vectors)
        vectors = np.linalg.qr(vectors)[0]
        values, axes = np.linalg.eigh(vectors.T @ (matrix @ vectors))
        return values[::-1], vectors @ axes[:, ::-1]

    values, block = ritz_pairs(block)
    for _ in range(_MOST_SWEEPS):
        # The filter is small on the eigenvalues from -1 to the cut, and grows above it.
        cut = float(np.clip(values[-1], floor, 1 - 1e-9))
        centre, radius = (cut - 1) / 2, (cut + 1) / 2
        degree = min(int(_MOST_GAIN / np.arccosh((1 - centre) / radius)), _MOST_DEGREE)
        before, block = block, (matrix @ block - centre * block) / radius
        for _ in range(degree - 1):
            before, block = block, 2 * (matrix @ block - centre * block) / radius - before
        earlier, (values, block) = values, ritz_pairs(block)
        moved = (values - earlier > _CONVERGED * (1 - values)) & (values > floor)
        if not moved[:n_wanted].any():
            break
    return values, block
