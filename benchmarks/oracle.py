"""The decays of a small reversible chain, however stiff, with none of the package's code."""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dgejsv


def _jumps(matrix):
    jumps = matrix.toarray() if sparse.issparse(matrix) else np.array(matrix, dtype=float)
    np.fill_diagonal(jumps, 0)
    return jumps


def decays(matrix):
    """All but the 0, ascending: ``1 - λ`` of a transition matrix, ``-λ`` of a rate matrix.

    The state that is left fastest is removed, again and again, and its jumps are passed on. That
    takes no subtraction, and needs no populations. Each state gives one row of a Cholesky factor,
    whose singular values Jacobi's method finds however small they are.
    """
    jumps = _jumps(matrix)
    n = len(jumps)
    triangle = np.zeros((n, n))
    for done in range(n - 1):
        rest = jumps[done:, done:]
        escape = rest.sum(axis=1)
        pair, swapped = [0, state := escape.argmax()], [state, 0]
        rest[pair] = rest[swapped]
        for part in (rest, triangle[:, done:]):
            part[:, pair] = part[:, swapped]
        onward, inward = rest[0, 1:] / escape[state], rest[1:, 0]
        triangle[done, done:] = np.append(np.sqrt(escape[state]), -np.sqrt(onward * inward))
        sources = np.flatnonzero(inward)
        rest[1 + sources, 1:] += np.outer(inward[sources], onward)
        np.fill_diagonal(rest, 0)
    values, *_, scale, _, failed = dgejsv(triangle[:-1].T, joba=0, jobu=3, jobv=3, jobr=0, jobp=0)
    assert not failed
    return (values[::-1] * scale[0] / scale[1]) ** 2


def by_mpmath(matrix, digits=80):
    """The same from a plain eigensolver in extended precision, which takes seconds at 50 states."""
    import mpmath

    jumps = _jumps(matrix)
    n = len(jumps)
    with mpmath.workdps(digits):
        # Rounded entries miss detailed balance by 1e-16. An exactly symmetric flux restores it.
        weights = {0: mpmath.mpf(1)}
        order, parents = sparse.csgraph.breadth_first_order(sparse.csr_array(jumps), 0)
        for state in order[1:]:
            parent = parents[state]
            weights[state] = weights[parent] * jumps[parent, state] / jumps[state, parent]
        symmetric = mpmath.zeros(n)
        for i, j in np.argwhere(np.triu(jumps)).tolist():
            flux = weights[i] * jumps[i, j]
            symmetric[i, j] = symmetric[j, i] = -flux / mpmath.sqrt(weights[i] * weights[j])
            symmetric[i, i] += flux / weights[i]
            symmetric[j, j] += flux / weights[j]
        return np.array(sorted(map(float, mpmath.eigsy(symmetric, eigvals_only=True)))[1:])
