"""What both methods return."""

from dataclasses import dataclass

import numpy as np

from .. import Array
from ..chain import Chain
from ._projection import Projection

_OVERLAP = 0.2
"""A second membership this large is no mere tail: the state lies between two macrostates."""


@dataclass(frozen=True, eq=False)
class Reduction:
    """A reduced chain and its tie to the microstates, with macrostates by falling population."""

    chain: Chain
    assignments: Array
    truncation: Array
    """The paper's ``G``, (M, N)."""
    memberships: Array
    """(N, M), non-negative, with rows that sum to 1."""
    overlapping: Array
    orphans: Array
    """Indices of the microstates in several macrostates, and in none."""
    projection: Projection
    start: str
    """What the reduced chain was fitted from."""


def as_memberships(coefficients: Array, assignments: Array) -> Array:
    """Clip (N, M) coefficients at 0 and normalise. An empty row goes wholly to the state's set."""
    memberships = np.maximum(coefficients, 0)
    empty = np.flatnonzero(~(memberships.sum(axis=1) > 0))
    memberships[empty, assignments[empty]] = 1
    memberships /= memberships.sum(axis=1, keepdims=True)
    return memberships


def overlapping_in(memberships: Array) -> Array:
    """The microstates that have a membership of at least 0.2 in two macrostates."""
    return np.flatnonzero(np.count_nonzero(memberships >= _OVERLAP, axis=1) > 1)
