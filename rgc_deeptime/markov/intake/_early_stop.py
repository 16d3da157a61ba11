"""Whether another package's reversible estimate stopped short of the likelihood's maximum.

Their iterations stop when a step is small, which with rare crossings is long before the optimum.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._findings import Finding, finding
from ...core import Array
from ...core.likelihood import fit_transitions

# A relative error in a population that shows in the three digits that are printed.
_NOTICEABLE = 0.01
# How closely an iterate of deeptime's has the form that gives it away.
_ROUND_OFF = 1e-13


def early_stop_findings(
    matrix: Any, populations: Any, counts: Any, tolerance: float = _ROUND_OFF
) -> list[Finding]:
    """A finding if the model is an iterate on these counts, and 1% or more from their optimum.

    deeptime's iteration, which PyEMMA uses too, returns ``T_ij ∝ (C_ij + C_ji) / (q_i + q_j)``
    with ``q = c / π``, to round-off. A model that does not have this form within ``tolerance``
    was made in another way, such as by sampling or with fixed populations, and is left alone.
    """
    if counts is None or np.shape(counts) != np.shape(matrix) or not np.all(populations > 0):
        return []
    n = len(populations)
    totals = np.asarray(counts @ np.ones(n)).ravel()
    if n < 2 or not np.all(totals > 0) or _is_balanced(matrix, counts, totals):
        return []
    scales = totals / populations
    rows, columns, values = _entries(counts)
    flux = values / (scales[rows] + scales[columns])
    sums = np.bincount(rows, flux, n) + np.bincount(columns, flux, n)
    half = sparse.csr_array((flux, (rows, columns)), shape=(n, n))
    rows, columns, expected = _entries(half + half.T)
    given = sparse.csr_array(matrix) if sparse.issparse(matrix) else np.asarray(matrix)
    if not np.allclose(given[rows, columns], expected / sums[rows], rtol=tolerance, atol=0):
        return []
    if connected_components(half, connection="strong")[0] > 1:
        return []
    best = fit_transitions(counts, np.log(scales))
    error = np.abs(populations / best.populations - 1).max()
    if not best.converged or error < _NOTICEABLE:
        return []
    message = (
        "The estimator of this model stopped before it converged to the maximum of the likelihood: "
        f"populations are off by up to {error:.0%}, and the kinetics with them. Estimate the model "
        "with rgc_deeptime.MaximumLikelihoodTransitions instead."
    )
    return [finding("not-converged", message)]


def _is_balanced(matrix: Any, counts: Any, totals: Array) -> bool:
    """A quick look that spares most models the rest.

    At the optimum, ``C_ii / T_ii`` is the row's total. What is left over has to pass through the
    links, and moves the populations little if it is small beside the smallest count.
    """
    staying, kept = np.ravel(counts.diagonal()), np.ravel(matrix.diagonal())
    if not (seen := (staying > 0) & (kept > 0)).any():
        return False
    share = np.abs(staying[seen] / kept[seen] - totals[seen]).sum() / totals[seen].sum()
    values = counts.data if sparse.issparse(counts) else np.asarray(counts)
    smallest = np.where(values > 0, values, np.inf).min()
    return bool(share * totals.sum() / 2 < _NOTICEABLE * smallest)


def _entries(matrix: Any) -> tuple[Array, Array, Array]:
    """The row, the column and the value of each positive entry."""
    if sparse.issparse(matrix):
        listed = sparse.coo_array(matrix)
        kept = listed.data > 0
        return listed.row[kept], listed.col[kept], listed.data[kept]
    matrix = np.asarray(matrix)
    rows, columns = np.divmod(np.flatnonzero(matrix > 0), len(matrix))
    return rows, columns, matrix[rows, columns]
