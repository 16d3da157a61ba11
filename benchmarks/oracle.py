"""The eigenvalues of a small chain, however stiff, with none of the package's code."""

import numpy as np
from scipy import linalg, sparse
from scipy.linalg.lapack import dgejsv


def _jumps(matrix):
    jumps = matrix.toarray() if sparse.issparse(matrix) else np.array(matrix, dtype=float)
    np.fill_diagonal(jumps, 0)
    return jumps


def eigenvalues(matrix):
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


def _factors(jumps, loss):
    """LU of ``loss - K``, in one array. Each pivot is a sum, as by Grassmann, Taksar and Heyman."""
    both, loss = -jumps, np.full(len(jumps), float(loss))
    for state in range(len(both)):
        onward = both[state, state + 1 :]
        both[state, state] = loss[state] - onward.sum()
        sources = state + 1 + np.flatnonzero(both[state + 1 :, state])
        both[sources, state] /= both[state, state]
        both[sources, state + 1 :] -= np.outer(both[sources, state], onward)
        loss[sources] -= both[sources, state] * loss[state]
    return both


def populations(matrix):
    """The stationary distribution, with or without detailed balance."""
    both = _factors(_jumps(matrix), 0)
    last = np.eye(len(both))[-1]
    weights = linalg.solve_triangular(both, last, trans="T", lower=True, unit_diagonal=True)
    return weights / weights.sum()


def complex_eigenvalues(matrix):
    """Those of a chain with no detailed balance, by rising real part.

    Every entry of ``(shift - K)⁻¹`` comes with no subtraction, so its eigenvalues are sharp for the
    eigenvalues near the shift. The shift goes down by five orders at a time, until only the 0 is
    left.
    """
    jumps, roots = _jumps(matrix), np.sqrt(populations(matrix))
    shift, found = 1e-2 * jumps.sum(axis=1).max(), np.empty(0, complex)
    while (left := len(jumps) - len(found)) > 1:
        inverse = linalg.lu_solve(
            (_factors(jumps, shift), np.arange(len(jumps))), np.diag(1 / roots)
        )
        values = np.linalg.eigvals(roots[:, None] * inverse)
        eigenvalues = 1 / values[np.argsort(-np.abs(values))[:left]] - shift
        found = np.append(found, eigenvalues[np.abs(eigenvalues) > 10**-2.5 * shift])
        shift *= 1e-5
    return np.sort_complex(found)


def by_mpmath(matrix, reversible=True, digits=80):
    """Decays from a plain eigensolver in extended precision, which takes seconds at 40 states."""
    import mpmath

    jumps = _jumps(matrix)
    with mpmath.workdps(digits):
        exact = -mpmath.matrix(jumps.tolist())
        for state, row in enumerate(jumps.tolist()):
            exact[state, state] = mpmath.fsum(row)
        if not reversible:
            values = mpmath.eig(exact, left=False, right=False)
            return np.sort_complex(np.array(values, dtype=complex))[1:]
        # Rounded entries miss detailed balance by 1e-16. An exactly symmetric flux restores it.
        weights = {0: mpmath.mpf(1)}
        order, parents = sparse.csgraph.breadth_first_order(sparse.csr_array(jumps), 0)
        for state in order[1:]:
            parent = parents[state]
            weights[state] = weights[parent] * jumps[parent, state] / jumps[state, parent]
        symmetric = mpmath.zeros(len(jumps))
        for i, j in np.argwhere(np.triu(jumps)).tolist():
            flux = weights[i] * jumps[i, j]
            symmetric[i, j] = symmetric[j, i] = -flux / mpmath.sqrt(weights[i] * weights[j])
            symmetric[i, i] += flux / weights[i]
            symmetric[j, j] += flux / weights[j]
        return np.array(sorted(map(float, mpmath.eigsy(symmetric, eigvals_only=True)))[1:])
