"""The macrostate over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator

from .._errors import InputError
from ..markov.intake import as_dtrajs, readable_unit
from ..markov.reduced import RGCModel
from ._style import INK, axes_or_new, label_axes, macrostate_colors

# About one for each pixel of the axes.
_COLUMNS = 500
# More lines between trajectories would hide the marks.
_MOST_BOUNDARIES = 50


def plot_trajectory(model: RGCModel, dtrajs: Any, *, ax: Axes | None = None) -> Axes:
    """The macrostates of these microstate trajectories, laid end to end.

    Where one column of the picture spans many frames, a paler mark is a shorter stay.

    Parameters
    ----------
    model : RGCModel
        The reduced model.
    dtrajs : array of shape (frames,), or a list of them
        The microstate of each frame.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    macro = as_dtrajs(model.transform(dtrajs))
    states, m = np.concatenate(macro), model.n_metastable
    frames = np.flatnonzero(states >= 0)
    if frames.size == 0:
        raise InputError("No frame is in the model. Pass the trajectories of its microstates.")
    ax = axes_or_new(ax)
    width = min(len(states), _COLUMNS)
    cells = states[frames].astype(np.int64) * width + frames * width // len(states)
    counts = np.bincount(cells, minlength=m * width).reshape(m, width)
    image = np.repeat(to_rgba_array(macrostate_colors(m))[:, None, :], width, axis=1)
    image[..., 3] = (counts > 0) * (0.3 + 0.7 * counts / np.maximum(counts.sum(axis=0), 1))
    factor, unit = readable_unit(len(states) * model.timestep, model.time_unit)
    step = factor * model.timestep
    for state in range(m):
        extent = (0, len(states) * step, state - 0.4, state + 0.4)
        ax.imshow(image[state][None], extent=extent, aspect="auto", interpolation="nearest")
    if len(macro) <= _MOST_BOUNDARIES:
        ends = np.cumsum([len(dtraj) for dtraj in macro])[:-1]
        ax.vlines(ends * step, -0.6, m - 0.4, color=INK, lw=0.6, ls=":")
    ax.set_ylim(m - 0.4, -0.6)
    ax.yaxis.set_major_locator(MaxNLocator(nbins=16, integer=True))
    several = f", {len(macro):,} trajectories end to end" if len(macro) > 1 else ""
    label_axes(ax, f"time ({unit}){several}", "macrostate")
    return ax
