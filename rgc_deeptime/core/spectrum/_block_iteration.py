"""Many slow modes at once, which is the way to find all copies of a much repeated eigenvalue."""

import numpy as np

from .. import Array
from ..chain import Chain
from ._krylov import EXACT, NotConverged, Search
from ._ritz import ROUND_OFF, column_norms, error_bounds, sharpened

_MOST_COLUMNS = 500
"""Each round costs the square of the block's width. More crowded modes than this are refused."""
_MOST_ENTRIES = 100_000_000
"""A block of this many takes 0.8 GB, and several are held at once."""


def block_modes(
    chain: Chain, find: Search, k: int, size: int, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """The ``k`` slowest eigenvalues and all that crowd them, their modes, and the largest residual.

    A random block of somewhat over ``size`` vectors is filtered again and again. While its fastest
    mode is too like the wanted ones for the filter to tell them apart, the block doubles.
    """
    n, norm = chain.n_states, chain.norm
    # Spare columns keep the last wanted mode away from the filter's cut.
    size = min(size + size // 10 + 8, n - 1)
    most = max(size, min(_MOST_COLUMNS, _MOST_ENTRIES // n, n - 1))
    block = np.empty((n, 0))
    while True:
        if block.shape[1] < size:
            block = np.hstack([block, rng.standard_normal((n, size - block.shape[1]))])
            slow, cut, gain, worst = 0.0, float(chain.escape.mean()), np.inf, np.inf
        block = find.filtered(block, slow, cut, gain)
        if np.isinf(worst):  # What is left of a random vector counts the modes that passed.
            passed = int(np.mean(column_norms(block[:, -8:]) ** 2))
        eigenvalues, block, defect = _ritz_pairs(chain, block)
        residuals = column_norms(defect)
        count = max(k, int(np.sum(eigenvalues <= find.floor)))
        slow, cut = eigenvalues[count - 1], eigenvalues[-1]
        earlier, worst = worst, residuals[:count].max()
        goal = EXACT * cut + ROUND_OFF * norm
        bounds = error_bounds(
            eigenvalues[:count], residuals[:count] ** 2 / max(cut, find.floor), cut
        )
        apart, stalled = find.separates(slow, cut), worst > earlier / 3
        # Stop at ten digits in every eigenvalue, or where only round-off is left to filter.
        if count < size and worst <= goal and bounds.max() <= 1e-10:
            break
        if apart and worst <= EXACT * norm and (stalled or worst <= ROUND_OFF * norm):
            break
        gain = max(3 * worst / goal, min(3 * np.sqrt(1e10 * bounds.max()), 1e8), 30)
        if count == most:
            raise NotConverged(f"over {most} of them lie too close together")
        if size < most and (count == size or (stalled and not apart)):
            size = min(max(2 * size, passed + passed // 4), most)
        elif not apart:  # all may be copies of one eigenvalue, so aim at what spoils them
            error = defect[:, [residuals[:count].argmax()]]
            cut = max(cut, float(np.vdot(error, chain.apply(error))) / max(worst**2, 1e-300))
    converged = residuals <= min(30 * max(worst, goal), max(worst, 5 * EXACT * norm))
    count = int(np.cumprod(converged).sum())
    return *sharpened(chain, eigenvalues[:count], block[:, :count]), residuals[:count].max() / norm


def _ritz_pairs(chain: Chain, block: Array) -> tuple[Array, Array, Array]:
    """Eigenvalues, modes and residuals within a block whose columns may be nearly parallel."""
    for _ in range(5):  # Gram matrices are much quicker than QR, and each gains seven digits.
        block -= np.outer(chain.roots, chain.roots @ block)
        gram = block.T @ block
        lengths = np.sqrt(np.diag(gram))
        squares, axes = np.linalg.eigh(gram / lengths / lengths[:, None])
        if squares[0] > 0.1:
            break
        block = block @ (axes / lengths[:, None] / np.sqrt(np.maximum(squares, 1e-14)))
    else:
        raise NotConverged
    unit = axes / lengths[:, None] / np.sqrt(squares)
    images = chain.apply(block)
    eigenvalues, rotation = np.linalg.eigh(unit.T @ (block.T @ images) @ unit)
    modes, defect = block @ (unit @ rotation), images @ (unit @ rotation)
    defect -= modes * eigenvalues
    return eigenvalues, modes, defect
