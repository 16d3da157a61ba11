"""The paper's two synthetic models."""

import numpy as np

from ..core import Array
from ..markov.intake import RateModel
from ._dataset import Dataset

_PAPER = "S. Orioli and P. Faccioli (2016), arXiv:1604.07614"

RING_SIZES = np.array([1000, 200, 50, 5, 1])
_RING_ENERGIES = np.array([0.0, -0.5, -1.0, -10.0, -12.0])
_ATTEMPTS = np.array([1.0, 1.0, 1.0, 100.0, 100.0])


def _model(rates: Array) -> RateModel:
    return RateModel(rates - np.diag(rates.sum(axis=1)))


def thirteen_states() -> Dataset:
    """The paper's chain of 13 states with two spectral gaps.

    Returns
    -------
    Dataset
        Its ``model`` has the rates, in units of the paper's ``k``.
    """
    forward = [2, 1, 0.02, 2, 0.02, 2, 1, 0.002, 2, 1, 0.02, 0.02]
    back = [1, 1, 0.01, 1, 0.01, 1, 1, 0.001, 1, 1, 0.01, 0.01]
    return Dataset(
        "A chain of 13 states, with gaps at six and at two macrostates.",
        f"{_PAPER}, section IV A.",
        "Published figures; cite the paper.",
        model=_model(np.diag(forward, 1) + np.diag(back, -1)),
    )


def funnel() -> Dataset:
    """A folding funnel of 1,256 states, as ``model``, from the outermost ring to the native state.

    The rings of 1000, 200, 50, 5 and 1 states are the paper's. The rates are ours: Metropolis
    jumps to every state in the same or a neighbouring ring, with energies of 0, -0.5, -1, -10
    and -12 kT. Each jump is attempted at the rate 1, or 100 within the two innermost rings. The
    energy only falls toward the centre, so the barrier at the third ring is purely entropic.

    Returns
    -------
    Dataset
        Its ``model`` has the rates.
    """
    ring = np.repeat(np.arange(len(RING_SIZES)), RING_SIZES)
    energies, attempts = _RING_ENERGIES[ring], _ATTEMPTS[ring]
    rates = np.minimum.outer(attempts, attempts) * (np.abs(ring[:, None] - ring) <= 1)
    rates *= np.exp(np.minimum(energies[:, None] - energies, 0))
    np.fill_diagonal(rates, 0)
    return Dataset(
        "A folding funnel of 1,256 states in five rings, with an entropic barrier.",
        f"Rings from {_PAPER}, section IV B. The rates are this project's.",
        "Part of this package.",
        model=_model(rates),
    )
