"""Where each macrostate lies along the features that set it apart."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._errors import whole_number
from ..md import readable_distinctions
from ._style import INK, axes_or_new, label_axes, macrostate_colors, macrostate_legend


def plot_features(result: Any, *, n_features: int = 6, ax: Axes | None = None) -> Axes:
    """The mean and spread of each macrostate in the features that tell them apart.

    Each row has a scale of its own, whose ends are written beside it. The rows are the best
    feature of each macrostate in turn, then the second best, and so on. Distances between atoms
    stand in for Cartesian coordinates.

    Parameters
    ----------
    result : PipelineModel
        Its features are drawn.
    n_features : int, default 6
        The number of rows.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    return plot_distinctions(readable_distinctions(result), n_features, ax)


def plot_distinctions(ranked: list[list[Any]], n_features: int = 6, ax: Axes | None = None) -> Axes:
    """``ranked`` has all the features for each macrostate, the best first."""
    by_name = [{each.name: each for each in listed} for listed in ranked]
    in_turn = (each.name for rank in zip(*ranked, strict=False) for each in rank)
    shared = [name for name in dict.fromkeys(in_turn) if all(name in own for own in by_name)]
    names, m = shared[: whole_number(n_features, "n_features", 1)], len(ranked)
    ax = axes_or_new(ax)
    for row, name in enumerate(names):
        means, spreads = np.array([(own[name].mean, own[name].spread) for own in by_name]).T
        unit = by_name[0][name].unit
        low, high = (
            (-180, 180) if unit == "°" else ((means - spreads).min(), (means + spreads).max())
        )
        heights = row + min(0.15, 0.7 / m) * (np.arange(m) - (m - 1) / 2)
        places, reach = (means - low) / (high - low or 1), spreads / (high - low or 1)
        for turn in (-1, 0, 1) if unit == "°" else (0,):  # an angle's range may wrap around
            left, right = (np.clip(places + turn + side * reach, 0, 1) for side in (-1, 1))
            ax.hlines(heights, left, right, colors=macrostate_colors(m), lw=min(2, 16 / m))
        ax.scatter(places, heights, min(30, 200 / m), macrostate_colors(m), zorder=3)
        ax.axhspan(row - 0.45, row + 0.45, 0.125, 0.875, color="0.95", lw=0, zorder=0)
        for x, end, side in ((-0.01, low, "right"), (1.01, high, "left")):
            text = f"{end:.3g}{unit if unit == '°' else f' {unit}'}".replace("-", "−")
            ax.text(x, row, text, ha=side, va="center", color=INK, size=8)
    ax.set_yticks(range(len(names)), names, parse_math=False, size=9)
    ax.tick_params(length=0, pad=12)
    ax.set(xlim=(-1 / 6, 7 / 6), ylim=(len(names) - 0.5, -0.5), xticks=[], frame_on=False)
    label_axes(ax, "mean ± spread, on each feature's own scale", "feature")
    macrostate_legend(ax, m)
    return ax
