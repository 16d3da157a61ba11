"""Maximising the likelihood of a reversible rate matrix, by a damped Newton method."""

import numpy as np

from .. import Array, blas_threads
from ..chain import Chain
from ._rate_ceiling import Ceiling
from ._rate_likelihood import Likelihood, packed
from ._rate_step import FASTEST, Quadratic

_NEAR = 1e-2
"""A climb is near its maximum once Newton's next step would move ``log π`` by less."""
_ARRIVED = 1e-3
"""The same for the final climb: populations then have three digits."""
_MANY_STATES = 400
"""From this size, matrix products are long enough to gain from threads."""
_SLIGHT = 1e-4
"""Under more damping than this, a small gain may only show that the step was held back."""
_UNDAMPED = 1e-8
"""The same for the final climb. It only keeps a flat direction from being singular."""
_FEW_STATES = 32
"""Up to this size, the Hessian can be formed where conjugate gradients may not do."""
_QUICK = 25
"""After a climb of more steps, others would cost too much for the little that they can gain."""
_MOST_STEPS = 150
"""Newton steps in one climb, so that no single climb spends the whole budget."""
_MOST_EXPLORING_STEPS = 40
"""Newton steps in a climb that only looks for a higher maximum."""
_MOST_PRODUCTS = 500
"""Products with the Hessian in the step that decides convergence."""


def fit_rates(counts: Array, lag: int, maxiter: int) -> tuple[Chain, bool]:
    """The chain, with rates per frame, and whether it converged. ``counts`` must be connected."""
    with blas_threads(len(counts) > _MANY_STATES):
        ceiling = Ceiling(counts / counts.sum())
        ascent = _Ascent(ceiling, maxiter)
        point = ceiling.logarithm()
        if ceiling.singular:
            point = ascent.climb(point, 3 * _MOST_STEPS, anchored=True)[0]
        point, near = ascent.climb(point, _MOST_STEPS)
        if near and maxiter - ascent.budget <= _QUICK and not ceiling.reached_by(point):
            point = _best_nearby(ascent, point)
        point, converged = ascent.climb(point, _MOST_STEPS, final=True)
    return Chain(point.couplings / lag, point.chain.populations, discrete=False), converged


def _best_nearby(ascent: "_Ascent", first: Likelihood) -> Likelihood:
    """Look for a higher maximum.

    A thinly sampled state can often be fitted about as well with slow links as with a fast one
    to a neighbour. So climb again with such states' strong links made much faster. If that ends
    higher, climb from halfway too, where each state can fall to the better of its two sides.
    """

    def summit(start: Array) -> Likelihood:
        return ascent.climb(Likelihood(first.counts, start), _MOST_EXPLORING_STEPS)[0]

    populations, couplings = first.chain.populations, first.couplings
    thin = populations <= np.quantile(populations, 0.25)
    hastened = couplings + 15 * np.minimum(couplings, 1) ** 2 * (thin | thin[:, None])
    second = summit(packed(np.minimum(hastened, FASTEST), np.log(populations)))
    if (second.value - first.value) * ascent.ceiling.variance < 30 * _NEAR**2:
        return first
    third = summit((first.parameters + second.parameters) / 2)
    return max(second, third, key=lambda point: point.value)


class _Ascent:
    """Climbs to local maxima, on one budget of Newton steps."""

    def __init__(self, ceiling: Ceiling, budget: int) -> None:
        self.ceiling, self.budget = ceiling, budget
        self._rng = np.random.default_rng(0)

    def climb(
        self, point: Likelihood, limit: int, final: bool = False, anchored: bool = False
    ) -> tuple[Likelihood, bool]:
        """The maximum above a point, and whether it was reached. Only a final climb makes sure.

        A Newton step that gains ``g`` moves no quantity by more than ``√(2g)`` standard errors.
        So the gain that counts as nothing is set by the least certain population, and a rare
        crossing is not lost beside any number of other counts.
        """
        ceiling, diagonal = self.ceiling, None
        negligible = (_ARRIVED if final or anchored else _NEAR) ** 2 / (2 * ceiling.variance)
        damping, harmless = (_UNDAMPED, _UNDAMPED) if final else (0.1, _SLIGHT)
        for n_steps in range(min(limit, self.budget)):
            if ceiling.reached_by(point) or damping > 1e9:
                break
            self.budget -= 1
            model = Quadratic(point, ceiling, self._rng, diagonal, anchored)
            diagonal, usual = model.diagonal, min(max(40 if final else 20, n_steps), 150)
            exactly = len(point.counts) <= _FEW_STATES and (final or n_steps >= 20)
            for n_products, step in enumerate(model.steps(damping, exactly), 1):
                # Conjugate gradients can stall for a while, so the deciding step gets more time.
                deciding = final and step.gain < negligible
                least, most = (
                    (usual, _MOST_PRODUCTS) if deciding else (min(n_steps // 2, usual), usual)
                )
                if n_products >= (least if step.complete else most):
                    break
            point, success = model.follow(step)
            # Levenberg-Marquardt: the damping follows the share of the predicted gain that came.
            if step.concave and step.gain < negligible:
                if damping <= harmless and (step.complete or not final):
                    return point, True
                damping = min(damping, harmless)
            elif success < 0.25 or not step.concave:
                damping = max(4 * damping, damping**0.5 / 30)
            elif success > 0.6:
                damping /= 4
        return point, ceiling.reached_by(point)
