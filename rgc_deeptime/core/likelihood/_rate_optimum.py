"""Maximising the likelihood of a reversible rate matrix."""

import numpy as np
from scipy.optimize import Bounds, minimize

from .. import Array, blas_threads
from ..chain import Chain
from ._rate_likelihood import Point

_STEPS_PER_ROUND = 40
_SETTLED = 0.02
"""Gain in log-likelihood over a round. Statistically, anything below 0.5 is nothing."""
_FASTEST = 1e4


def fit_rates(counts: Array, lag: int, maxiter: int) -> tuple[Chain, bool]:
    """The chain, with rates per frame, and whether it converged. ``counts`` must be connected.

    Plain L-BFGS-B crawls, because the data pin slow rates down far better than fast ones. So it
    runs in short rounds, each scaled by the current curvature and on the links in use.
    """
    settled = min(_SETTLED, 1e-5 * counts.sum())
    with blas_threads(len(counts) > 400):
        point = _start(counts)
        value, converged = point.value(counts), False
        for done in range(0, maxiter, _STEPS_PER_ROUND):
            steps = min(_STEPS_PER_ROUND, maxiter - done)
            point, finished = _round(point, counts, steps)
            value, gain = (new := point.value(counts)), new - value
            converged = gain < settled and (finished or steps == _STEPS_PER_ROUND)
            if converged:
                break
    return Chain(point.couplings / lag, point.chain.populations, discrete=False), converged


def _start(counts: Array) -> Point:
    """The clipped logarithm of the symmetrised counts, with every observed link left open."""
    flux = (counts + counts.T) / (2 * counts.sum())
    roots = np.sqrt(flux.sum(axis=1))
    symmetric = flux / np.outer(roots, roots)
    values, modes = np.linalg.eigh(symmetric)
    floor = max(-values[0], 1e-3)  # eigenvalues as small as the negative ones are noise
    logarithm = (modes * np.log(np.maximum(values, min(floor, 0.3)))) @ modes.T
    couplings = np.maximum((logarithm + logarithm.T) / 2, 1e-2 * symmetric) * (flux > 0)
    np.fill_diagonal(couplings, 0)
    return Point(couplings, 2 * np.log(roots))


def _round(start: Point, counts: Array, steps: int) -> tuple[Point, bool]:
    n = len(counts)
    free = np.nonzero(np.triu((start.couplings > 0) | (start.gradient(counts)[0] > 0), k=1))
    n_free = len(free[0])
    log_curvature = counts.sum(axis=1) * np.minimum(start.chain.escape, 1)
    scale = np.append(start.curvature(counts.sum())[free], log_curvature + 1e-6) ** -0.5
    logs = np.log(start.chain.populations)

    def at(scaled: Array) -> Point:
        values, couplings = scaled * scale, np.zeros((n, n))
        couplings[free] = values[:n_free]
        return Point(couplings + couplings.T, values[n_free:])

    def objective(scaled: Array) -> tuple[float, Array]:
        point = at(scaled)
        by_couplings, by_logs = point.gradient(counts)
        return -point.value(counts), -scale * np.append(by_couplings[free], by_logs)

    lower = np.append(np.zeros(n_free), logs - 3) / scale
    upper = np.append(np.full(n_free, _FASTEST), logs + 3) / scale
    result = minimize(
        objective,
        np.append(start.couplings[free], logs) / scale,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(lower, upper),
        options={"maxiter": steps, "ftol": 1e-14, "gtol": 1e-6, "maxcor": 8},
    )
    return at(result.x), result.nit < steps
