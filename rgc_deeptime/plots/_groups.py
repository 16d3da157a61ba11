"""The populations of groups of runs, side by side."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ._style import INK, axes_or_new, label_axes, legend_below, macrostate_colors

# Colours stand for macrostates everywhere, so groups differ by their marks.
_MARKERS = "osD^vP*X<>"
# A longer name would squeeze the axes. The tables have it whole.
_LONGEST_NAME = 30


def plot_groups(comparison: Any, *, ax: Axes | None = None) -> Axes:
    """Each group's population of each macrostate, with its 95% interval."""
    ax = axes_or_new(ax)
    n, handles = len(comparison.models), []
    for place, (name, model) in enumerate(comparison.models.items()):
        m, marker = model.n_metastable, _MARKERS[place % len(_MARKERS)]
        x = np.arange(m) + min(0.2, 0.7 / n) * (place - (n - 1) / 2)
        colors = macrostate_colors(m)
        lower, upper = model.confidence_interval("populations")
        ax.vlines(x, lower, upper, colors=colors, lw=1.5)
        faces, size = "w" if place % 2 else colors, min(70, 600 / m)
        ax.scatter(x, model.populations, size, marker=marker, fc=faces, ec=colors, zorder=3)
        label = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        # Matplotlib reads $...$ as a formula, and leaves out a label that starts with _.
        label = " " + "".join(c if c.isprintable() else "?" for c in label).replace("$", r"\$")
        handles += ax.plot([], [], marker, color=INK, mfc="w" if place % 2 else INK, label=label)
    ax.set(xticks=range(m), xlim=(-0.6, m - 0.4))
    ax.set_ylim(bottom=-0.02 * ax.get_ylim()[1])
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    label_axes(ax, "macrostate", "population")
    legend_below(ax, handles, min(n, 3), "group")
    return ax
