"""The maximum of a quadratic within a box, by projected conjugate gradients or exactly."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.optimize import nnls

from .. import Array

_STAGNANT = 0.03
"""A step is complete once as many iterations again would add under this share to its gain."""


class Step(NamedTuple):
    """A step ``d``, and the gain ``g·d - d·H·d / 2`` that the quadratic predicts for it."""

    vector: Array
    gain: float
    complete: bool
    """Whether more iterations would add little to the gain."""
    concave: bool = True


def improving_steps(
    gradient: Array,
    product: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    lower: Array,
    upper: Array,
) -> Iterator[Step]:
    """Ever better steps, for one product with ``H`` each, until the quadratic is not concave.

    Each direction is projected into the box before its product is taken, so many bounds can be
    met or left at once.
    """
    step, residual = np.zeros_like(gradient), gradient
    last, image, stiffness = step, step, 1.0
    reach, gains = 0.3, [0.0]
    while True:
        down, up = lower - step, upper - step
        direction = np.minimum(np.maximum(reach * precondition(residual), down), up)
        if residual @ direction <= 1e-14 * gains[-1]:
            yield Step(step, gains[-1], complete=True)
            return
        conjugate = direction + max(-(direction @ image) / stiffness, 0) * last
        conjugate = np.minimum(np.maximum(conjugate, down), up)
        last = conjugate if residual @ conjugate > 0 else direction
        image = product(last)
        slope, stiffness = residual @ last, last @ image
        if not stiffness > 0:
            yield Step(step, gains[-1], complete=False, concave=False)
            return
        length = slope / stiffness
        reach *= min(max(length, 0.3), 3) ** 0.5
        if length > 1:
            outside = np.flatnonzero((length * last < down) | (length * last > up))
            room = np.where(last[outside] < 0, down[outside], up[outside]) / last[outside]
            length = room.min(initial=length)
        step, residual = np.maximum(step + length * last, lower), residual - length * image
        gains.append(gains[-1] + length * (slope - length * stiffness / 2))
        lately = (gains[-1] - gains[-4]) / 3 if len(gains) > 5 else np.inf
        yield Step(step, gains[-1], complete=lately * len(gains) <= _STAGNANT * gains[-1])


def exact_step(
    gradient: Array, product: Callable[[Array], Array], free: Array, lower: Array, upper: Array
) -> Step:
    """The best step in a few free variables, however ill-conditioned ``H`` is."""
    step, units = np.zeros_like(gradient), np.eye(len(gradient))[free]
    hessian = np.array([product(unit)[free] for unit in units])
    try:
        root = linalg.cholesky((hessian + hessian.T) / 2)
        scale = np.linalg.norm(root, axis=0)
        target = linalg.solve_triangular(root, gradient[free], trans="T") - root @ lower[free]
        shifted = nnls(root / scale, target, maxiter=20 * len(target))[0] / scale
    except (linalg.LinAlgError, RuntimeError):
        return Step(step, 0.0, complete=False, concave=False)
    step[free] = shifted + lower[free]
    step /= max(1, np.max(step / np.maximum(upper, 1e-300)))
    return Step(step, gradient @ step - np.sum((root @ step[free]) ** 2) / 2, complete=True)
