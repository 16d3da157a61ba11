"""The routes from some macrostates to others."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from ..markov.reduced import RGCModel
from ._style import INK, axes_or_new, ink_on, label_axes, macrostate_colors

# With more arrows, their labels collide.
_MOST_ARROWS = 14
# A route with less would be labelled 0%.
_SMALLEST_SHARE = 0.01


def plot_pathways(model: RGCModel, A: Any = 1, B: Any = 0, *, ax: Axes | None = None) -> Axes:
    """The net flux from macrostate(s) A to B, as arrows between macrostates in committor order.

    Each arrow has its share of all transitions. The main routes are drawn, up to 14 arrows.

    Parameters
    ----------
    model : RGCModel
        The reduced model.
    A, B : int or list of int, default 1 and 0
        The macrostates where the routes start, and those where they end.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    found = model.pathways(A, B)
    ax = axes_or_new(ax)
    shares = found.net_flux / found.net_flux[list(found.A)].sum()
    steps: set[tuple[int, int]] = set()
    covered = 0.0
    for states, share in found.paths:
        more = steps | set(pairwise(states))
        if steps and (len(more) > _MOST_ARROWS or share < _SMALLEST_SHARE):
            break
        steps, covered = more, covered + share
    shown = sorted({*np.ravel(list(steps))}, key=lambda state: found.committor[state])
    size = min(30, 190 / len(shown))
    for state, color in zip(shown, np.array(macrostate_colors(len(shares)))[shown], strict=True):
        ink = ink_on(color)
        ax.plot(shown.index(state), 0, "o", color=color, ms=size, zorder=3)
        ax.text(
            shown.index(state), 0, str(state), ha="center", va="center_baseline", c=ink, zorder=4
        )
    heights = [0.3]
    for i, j in sorted(steps, key=lambda step: shares[step]):
        start, span = shown.index(i), shown.index(j) - shown.index(i)
        # Arcs to the next macrostate, and to every other one after it, go above the line.
        bend = (0.45 if abs(span) > 1 or len(shown) > 2 else 0.0) * (-1 if span % 2 else 1)
        arrow = FancyArrowPatch(
            (start, 0),
            (start + span, 0),
            connectionstyle=f"arc3,rad={bend}",
            arrowstyle="-|>",
            mutation_scale=12,
            shrinkA=size / 2 + 1,
            shrinkB=size / 2 + 2,
            lw=0.7 + 4 * shares[i, j],
            color="0.55",
        )
        ax.add_patch(arrow)
        heights.append(-bend * span / 2)
        box = {"fc": "w", "ec": "none", "pad": 0.8}
        text = f"{shares[i, j]:.0%}"
        ax.text(
            start + span / 2, heights[-1], text, ha="center", va="center", c=INK, size=9, bbox=box
        )
    ax.set(xlim=(-0.4, len(shown) - 0.6), ylim=(min(heights) - 0.5, max(heights) + 0.3))
    ax.set(aspect="equal", yticks=[], frame_on=False)
    ax.set_xticks(range(len(shown)), [f"{found.committor[state]:.2f}" for state in shown])
    ends = (", ".join(map(str, end)) for end in (found.A, found.B))
    meaning = "arrows: share of the net flux from {} to {}".format(*ends)
    label_axes(ax, f"committor\n{meaning}; these routes carry {covered:.0%}", "")
    return ax
