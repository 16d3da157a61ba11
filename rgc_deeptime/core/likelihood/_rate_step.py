"""One damped Newton step on the likelihood of a rate matrix."""

from collections.abc import Iterator

import numpy as np

from .. import Array
from ._box_step import Step, exact_step, improving_steps
from ._rate_ceiling import Ceiling
from ._rate_likelihood import Likelihood

FASTEST = 1e4
"""The largest coupling, per lag. The likelihood can rise for ever as two states merge."""


class Quadratic:
    """The likelihood to second order around a point.

    Where the ceiling is singular, it is itself the likely optimum, but lies along a valley too
    flat to follow. An *anchored* step then keeps its populations, and is pulled towards its slow
    eigenvalues.
    """

    def __init__(
        self,
        point: Likelihood,
        ceiling: Ceiling,
        rng: np.random.Generator,
        diagonal: Array | None,
        anchored: bool,
    ) -> None:
        self._point, self._ceiling, self._anchored = point, ceiling, anchored
        self._n, self._derivatives = len(point.counts), point.rough_derivatives()
        fresh = self._derivatives.sampled_diagonal(rng, 10 if diagonal is None else 5)
        if diagonal is not None:  # A few draws are noisy, but the diagonal changes only slowly.
            fresh = np.clip(diagonal**0.6 * fresh**0.4, fresh / 5, fresh * 5)
        self.diagonal: Array = fresh
        """Of the Fisher information, averaged with that of earlier points."""
        self._gradient = point.gradient
        if anchored:
            self._slopes = np.zeros((len(ceiling.slow_rates), len(fresh)))
            for index, slope in enumerate(self._slopes, 1):
                slope[:] = point.derivatives.of_eigenvalue(index) / point.spectrum[0][index]
            self._slopes[:, -self._n :] = 0
            # Each pull is somewhat stiffer than the likelihood is along a single coupling.
            self._pulls = 10 / (self._slopes**2 @ ((point.parameters > 0) / fresh))
            self._gradient = point.gradient - (self._pulls * ceiling.misses(point)) @ self._slopes

    def steps(self, damping: float, exactly: bool) -> Iterator[Step]:
        """Ever better approximations to the damped Newton step that leaves no rate negative.

        ``exactly`` gives the step itself at once, for one product with each free parameter.
        """
        n, ceiling = self._n, self._ceiling
        derivatives = self._point.derivatives if exactly else self._derivatives

        def product(step: Array) -> Array:
            drag = self.diagonal * step
            drag[-n:] = ceiling.laplacian @ step[-n:]
            image = derivatives.curvature(step) + damping * drag
            if self._anchored:
                image += (self._pulls * (self._slopes @ step)) @ self._slopes
            return image

        def precondition(residual: Array) -> Array:
            step = residual / self.diagonal
            step[-n:] = 0 if self._anchored else ceiling.inverse @ residual[-n:]
            return step / (1 + damping)

        lower, upper = -self._point.parameters, FASTEST - self._point.parameters
        if exactly:
            free = np.where(self._gradient > 0, upper > 0, lower < 0)
            lower[-n:], free[-n:] = -4, not self._anchored
            free[-n + self._point.chain.populations.argmax()] = False  # only ratios matter
            return iter([exact_step(self._gradient, product, free, lower, upper)])
        lower[-n:] = -np.inf
        return improving_steps(self._gradient, product, precondition, lower, upper)

    def follow(self, step: Step) -> tuple[Likelihood, float]:
        """A better point along a step, if there is one, and its share of the predicted gain."""
        point, n = self._point, self._n
        if step.gain <= 0:
            return point, 0.0
        # The loss of a rare crossing would not show beside the gains elsewhere.
        least = 0.02 * np.minimum(point.expected, point.counts) - 1e-4 / self._ceiling.variance
        # No population changes by more than e² in a step. The step is then halved until it gains.
        longest = 2 / max(np.abs(step.vector[-n:]).max(), 2)
        for length in longest * np.append(1, 0.9 / 2 ** np.arange(10)):
            parameters = point.parameters + length * step.vector
            parameters[:-n] = np.maximum(parameters[:-n], 0)
            trial = Likelihood(point.counts, parameters)
            if np.any(trial.expected < least):
                continue
            gain = trial.value - point.value
            if abs(gain) < 1e-13 * (10 + point.chain.norm):  # lost to round-off, unlike the slopes
                gain = length * (point.gradient + trial.gradient) @ step.vector / 2
            if self._anchored:
                before, after = map(self._ceiling.misses, (point, trial))
                gain += self._pulls @ (before**2 - after**2) / 2
            if gain > 1e-4 * length * step.gain:
                return trial, gain / step.gain
        return point, 0.0
