"""A valid chain for any populations and any eigenvalues.

G. W. Soules, Linear and Multilinear Algebra 13, 241 (1983).
"""

import numpy as np
from scipy.spatial.distance import squareform

from .. import Array


def soules_flux(populations: Array, eigenvalues: Array, distances: Array) -> Array:
    """Flux, (M, M), of the chain whose modes split the macrostates in two, again and again.

    The most distant groups are split first, and take the slowest of the M - 1 ascending
    ``eigenvalues``. Only non-negative terms are added, so no entry can come out negative.
    """
    from scipy.cluster.hierarchy import linkage  # It is seldom needed, and slow to import.

    m = len(populations)
    merges = linkage(squareform(distances, checks=False), method="average")[:, :2].astype(int)
    groups = [[state] for state in range(m)]
    for left, right in merges:
        groups.append(groups[left] + groups[right])
    flux = np.zeros((m, m))
    inherited = {2 * m - 2: (0.0, 0.0)}
    for eigenvalue, node in zip(eigenvalues, range(2 * m - 2, m - 1, -1), strict=True):
        level, parent_eigenvalue = inherited[node]
        level += max(eigenvalue - parent_eigenvalue, 0) / populations[groups[node]].sum()
        left, right = merges[node - m]
        flux[np.ix_(groups[left], groups[right])] = level
        inherited[left] = inherited[right] = (level, eigenvalue)
    return (flux + flux.T) * np.outer(populations, populations)
