"""Among valid chains with the right populations and eigenvalues, one that moves as the sets do."""

import numpy as np

from .. import Array
from ..chain import survival
from ._flux_family import Member
from ._projection import Projection

_POWER = 12
"""A norm of this order is near the largest error, and still smooth enough for Newton's method."""
_NEWTON = 1 / (_POWER - 1)
"""The share of an error that a Newton step takes off. Where that goes well, we reach further."""
_CLOSE_ENOUGH = 1e-3
"""An error in a probability below this is far within any model's sampling error."""
_NEARLY = 1e-3
"""Steps on the way meet the eigenvalues only this well, which saves most of Newton's steps."""
_MOST_STEPS = 25
"""The gain falls off quickly, and every sample of a model takes the same descent."""
_MOST_ROWS = 100
"""Only the largest errors steer a step: under so high a power the others have no weight."""
_RAREST = 1e-24
"""The modes hold the root of a population, and a smaller one would have under four digits."""


class Fit:
    """The propagation error of a reduced chain, and a descent on it."""

    def __init__(self, projection: Projection, times: Array) -> None:
        self._times, self._discrete = times, projection.discrete
        self._populations = projection.populations
        self._target = projection.propagators(times)
        # From a rarer set, round-off in the modes outweighs the probabilities.
        self._trusted = (self._populations > _RAREST)[:, None]

    def errors(self, member: Member) -> Array:
        """Reduced less projected probabilities, (n_times, M, M)."""
        eigenvalues, modes = member.eigen
        roots = np.sqrt(self._populations)
        left = survival(eigenvalues, self._times, self._discrete)
        moving = (modes / roots[:, None] * left[:, None, :]) @ (modes.T * roots)
        return (moving + self._populations - self._target) * self._trusted

    def size(self, member: Member) -> float:
        """A smooth stand-in for the largest error."""
        sizes = np.abs(self.errors(member))
        largest = sizes.max() + np.finfo(float).tiny
        return float(largest * np.sum((sizes / largest) ** _POWER) ** (1 / _POWER))

    def _derivatives(self, member: Member, entries: tuple[Array, ...]) -> Array:
        """Of the given entries of :meth:`errors`, by the flux on each link."""
        eigenvalues, modes = member.eigen
        roots = np.sqrt(self._populations)
        differences = divided_differences(eigenvalues, self._times, self._discrete)
        time, start, end = entries
        kernel = differences[time] * modes[start][:, :, None] * modes[end][:, None, :]
        psi = modes / roots[:, None]
        response = psi @ kernel @ psi.T
        i, j = member.family.links
        by_link = response[:, i, i] + response[:, j, j] - response[:, i, j] - response[:, j, i]
        return by_link * (roots[end] / roots[start])[:, None]

    def improved(self, member: Member) -> Member:
        """Levenberg-Marquardt steps on :meth:`size`. Only the last gets exact eigenvalues again."""
        m = len(self._populations)
        # ``reach`` is the share of the errors that a step tries to remove.
        size, damping, reach, path = self.size(member), 0.01, 0.2, [member]
        for _ in range(_MOST_STEPS if m > 2 else 0):
            errors = self.errors(member)
            sizes = np.abs(errors)
            if sizes.max() < _CLOSE_ENOUGH:
                break
            worst = np.argsort(-sizes, axis=None)[: min(6 * m, _MOST_ROWS)]
            entries = np.unravel_index(worst, errors.shape)
            weights = (sizes[entries] / sizes.max()) ** (_POWER / 2 - 1)
            rows = weights[:, None] * self._derivatives(member, entries)
            change = -weights * errors[entries]
            for _ in range(5):
                trial = member.step(rows, reach * change, damping).restored(
                    steps=4, tolerance=_NEARLY
                )
                if trial is not None and (smaller := self.size(trial)) < size:
                    break
                damping *= 5 if reach == _NEWTON else 1
                reach = max(reach / 3, _NEWTON)
            else:
                break
            member, damping, gain, size = trial, damping / 4, 1 - smaller / size, smaller
            reach = min(2 * reach, 0.5) if gain > 0.4 * reach else max(reach / 2, _NEWTON)
            path.append(member)
            # A small gain ends the descent, unless it was the damping that kept it small.
            if gain < 2e-3 and damping < 0.02:
                break
        return next(filter(None, (step.restored() for step in path[:0:-1])), path[0])


def divided_differences(eigenvalues: Array, times: Array, discrete: bool) -> Array:
    """``(f(μ_a) - f(μ_b)) / (μ_a - μ_b)`` for the survival ``f`` at each time, (n_times, k, k)."""
    left = survival(eigenvalues, times, discrete)
    slope = -times[:, None] * (survival(eigenvalues, times - 1, True) if discrete else left)
    apart = eigenvalues[:, None] - eigenvalues
    close = np.abs(apart) < 1e-6 * eigenvalues
    quotient = (left[:, :, None] - left[:, None, :]) / np.where(close, 1, apart)
    return np.where(close, slope[:, None, :], quotient)
