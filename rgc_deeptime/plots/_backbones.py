"""The backbones of each macrostate, superposed and seen from one side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._errors import InputError
from ..core import Array
from ..md.structures import skeleton
from ._style import INK, axes_or_new, label_axes, macrostate_colors, macrostate_legend

# Up to here, there is room for the word "macrostate", and for a dot on each atom.
_MOST_WITH_WORDS, _MOST_BONDS_WITH_DOTS = 6, 30


def plot_structures(
    structures: Sequence[Any], *, together: bool = False, ax: Axes | None = None
) -> Axes:
    """The chains' traces and ligands, or a small molecule's heavy atoms, for each macrostate.

    Parameters
    ----------
    structures : list of Structures
        From :meth:`PipelineModel.representative_structures` or ``sample_structures``.
    together : bool, default False
        Draw all macrostates on top of each other, instead of side by side.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not structures or not all(hasattr(each, "trajectory") for each in structures):
        raise InputError("Pass the list that representative_structures or sample_structures gives.")
    ax = axes_or_new(ax)
    m = len(structures)
    bonds = skeleton(structures[0].trajectory)
    views = _views([each.trajectory.xyz[:, bonds] for each in structures])
    width, height = np.ptp(np.concatenate(views).reshape(-1, 2), axis=0)
    cell = np.array([width, height]) + np.array([0.15, 0.3]) * max(width, height)
    columns = min(range(1, m + 1), key=lambda c: max(c * cell[0] / 1.5, -(-m // c) * cell[1]))
    for state, (view, color) in enumerate(zip(views, macrostate_colors(m), strict=True)):
        shift = np.zeros(2) if together else cell * (state % columns, -(state // columns))
        lines = (view + shift).reshape(-1, 2, 2)
        label = f"macrostate {state}"
        style: dict[str, Any] = {"lw": 1.3, "alpha": 0.75, "capstyle": "round"}
        ax.add_collection(LineCollection(list(lines), color=color, label=label, **style))
        # A bond of no length, which stands for a lone atom, needs a mark.
        ax.plot(
            *lines.reshape(-1, 2).T,
            ".",
            color=color,
            ms=5 if len(bonds) < _MOST_BONDS_WITH_DOTS else 0.1,
        )
        if not together:
            name = label if m <= _MOST_WITH_WORDS else str(state)
            ax.text(shift[0], shift[1] + 0.55 * height, name, ha="center", va="bottom", color=INK)
            ax.update_datalim([shift + cell * (side, 0.55) for side in (-0.5, 0.5)])
    ax.margins(0.04, 0.06)
    ax.set_aspect("equal", adjustable="datalim")
    label_axes(ax, "first principal axis (nm)", "second principal axis (nm)")
    if together:
        macrostate_legend(ax, m)
    return ax


def _views(ends: list[Array]) -> list[Array]:
    """Positions of shape (..., 3), in the plane in which they spread most, centred on 0."""
    points = np.concatenate(ends).reshape(-1, 3)
    plane = np.linalg.eigh(np.cov(points.T))[1][:, [2, 1]]
    flat = points @ plane
    return [each @ plane - (flat.min(axis=0) + flat.max(axis=0)) / 2 for each in ends]
