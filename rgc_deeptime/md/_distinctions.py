"""The features that set each macrostate apart, from their sums over the microstates."""

from typing import NamedTuple

import numpy as np

from .features import Legend

# A share of the whole variance, which keeps finite what is constant within each macrostate.
_ROUND_OFF = 1e-12


class Distinction(NamedTuple):
    """One feature in the frames of a macrostate, and in those of all the other macrostates.

    Attributes
    ----------
    name : str
        Such as ``"ψ(GLY 12)"``, or the name of a column.
    mean, spread : float
        The mean and the standard deviation. For an angle they are circular, in degrees.
    unit : str
        ``"°"``, ``"nm"``, or ``""`` where there is none or it is not known.
    other_mean, other_spread : float
        The same for the other macrostates together.
    separation : float
        The distance between the two means, over the root of the sum of the two variances.
    """

    name: str
    mean: float
    spread: float
    unit: str
    other_mean: float
    other_spread: float
    separation: float


def distinctions(
    legend: Legend,
    origin: np.ndarray,
    sums: np.ndarray,
    sizes: np.ndarray,
    label_sets: list[np.ndarray],
    n: int,
) -> list[list[Distinction]]:
    """``sums`` are those of the features less ``origin``, and of their squares, by cluster."""
    totals = np.array([sums[:, labels].sum(axis=1) for labels in label_sets])
    counts = np.array([sizes[labels].sum() for labels in label_sets])
    starts, angular = np.cumsum(legend.widths) - legend.widths, legend.widths == 2
    scale = np.add.reduceat(totals[:, 1].sum(axis=0), starts) / counts.sum()
    floor = _ROUND_OFF * scale + np.finfo(float).tiny
    found = []
    for own in np.eye(len(counts), dtype=bool):
        means, squares = np.stack(
            [totals[side].sum(axis=0) / counts[side].sum() for side in (own, ~own)], axis=1
        )
        variances = np.add.reduceat(np.maximum(squares - means**2, 0), starts, axis=1)
        distances = np.add.reduceat((means[0] - means[1]) ** 2, starts)
        separations = np.sqrt(distances / (variances.sum(axis=0) + floor))
        means += origin
        centres, spreads = means[:, starts], np.sqrt(variances)
        sines, cosines = means[:, starts[angular]], means[:, starts[angular] + 1]
        centres[:, angular] = np.degrees(np.arctan2(sines, cosines))
        # With R the length of the mean vector, the variances of sine and cosine add to 1 − R².
        shortfall = np.minimum(variances[:, angular], 1 - _ROUND_OFF)
        spreads[:, angular] = np.degrees(np.sqrt(-np.log1p(-shortfall)))
        found.append(
            [
                Distinction(
                    name=str(legend.names[i]),
                    mean=float(centres[0, i]),
                    spread=float(spreads[0, i]),
                    unit=str(legend.units[i]),
                    other_mean=float(centres[1, i]),
                    other_spread=float(spreads[1, i]),
                    separation=float(separations[i]),
                )
                for i in np.argsort(-separations, kind="stable")[:n]
            ]
        )
    return found
