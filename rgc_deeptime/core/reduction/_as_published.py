"""The algorithm as published: Orioli and Faccioli (2016), section III B and appendix C."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._errors import InputError
from .. import Array
from ..chain import Chain
from ..spectrum import Spectrum
from ._partition import by_falling_population, pivots
from ._projection import rough_projection
from ._reduction import Reduction, as_memberships


def _failure(cause: str) -> InputError:
    return InputError(
        f"The paper's method fails on this model: {cause}. "
        "Use the default method, 'isospectral', which filters nothing."
    )


def reduce_as_published(chain: Chain, spectrum: Spectrum, gap_ratio: float) -> Reduction:
    """Filter M independent rows of the projector ``R = V Vᵀ`` at Δ, and project onto them."""
    modes = spectrum.modes
    n, m = modes.shape
    chosen = pivots(modes)
    rows = np.eye(n)[chosen] if m == n else modes[chosen] @ modes.T
    largest = np.abs(rows).max(axis=1, keepdims=True)
    # The floor keeps round-off out where there is no discarded mode, and Δ is 0.
    kept = rows > max(gap_ratio, 1e-14) * largest
    if not kept.any(axis=1).all():
        raise _failure(f"its filter, at Δ = {gap_ratio:.3g}, empties a macrostate")
    truncation = _unit_rows(rows * kept)
    n_homes = kept.sum(axis=0)
    assignments = np.where(n_homes > 0, truncation, _unit_rows(rows)).argmax(axis=0)
    assignments[chosen] = np.arange(m)
    reduced = _project(chain, truncation)
    order = by_falling_population(assignments, reduced.populations)
    assignments = np.argsort(order)[assignments]
    coefficients = truncation[order].T * reduced.roots[order] / chain.roots[:, None]
    return Reduction(
        reduced.reordered(order),
        assignments,
        truncation[order],
        as_memberships(coefficients, assignments),
        np.flatnonzero(n_homes > 1),
        np.flatnonzero(n_homes == 0),
        rough_projection(chain, spectrum, assignments),
        "filter",
    )


def republish(chain: Chain, spectrum: Spectrum, model: Reduction, modes: Array) -> Chain:
    """Reduce another chain with the rows and the filter that ``modes`` gave ``model``."""
    chosen = pivots(modes)
    rows = spectrum.modes[chosen[np.argsort(model.assignments[chosen])]] @ spectrum.modes.T
    return _project(chain, _unit_rows(np.maximum(rows, 0) * (model.truncation > 0)))


def _project(chain: Chain, truncation: Array) -> Chain:
    """The chain of ``S' = G S Gᵀ``, shifted so that it has a stationary state.

    The paper's self-consistent populations are the squares of the top eigenvector of ``S'``.
    """
    symmetric = -truncation @ chain.apply(truncation.T)
    if chain.discrete:
        symmetric += truncation @ truncation.T
        symmetric[np.diag_indices_from(symmetric)] -= 1
    symmetric = (symmetric + symmetric.T) / 2
    couplings = symmetric - np.diag(np.diag(symmetric))
    if couplings.min() < -1e-12 * np.abs(symmetric).max():
        raise _failure("its overlapping macrostates give a negative rate")
    couplings = np.maximum(couplings, 0)
    roots = np.abs(np.linalg.eigh(symmetric)[1][:, -1])
    if connected_components(couplings > 0, directed=False)[0] > 1 or roots.min() < 1e-140:
        raise _failure("its filter disconnects the macrostates")
    reduced = Chain(couplings, roots**2 / np.sum(roots**2), chain.discrete)
    if chain.discrete and reduced.escape.max() > 1 + 1e-12:
        raise _failure("its overlapping macrostates give a negative probability")
    return reduced


def _unit_rows(matrix: Array) -> Array:
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
