"""The spectrum of the microstate model, with its gaps."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..markov.intake import readable_unit
from ..markov.reduced import RGCModel, other_gaps
from ._style import INK, axes_or_new, label_axes, legend_below, plain_log_ticks

# One for each shade of grey that can be told apart.
_MOST_GAPS = 3


def plot_spectrum(model: RGCModel, *, ax: Axes | None = None) -> Axes:
    """The slowest timescales of the microstate model, the gap in use, and other clear gaps.

    Parameters
    ----------
    model : RGCModel
        The reduced model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    m = model.n_metastable
    times = model.micro_timescales(max(m, 20))
    factor, unit = readable_unit(times[0], model.time_unit)
    times = factor * times[times > 0]
    index = np.arange(2, len(times) + 2)
    kept, reduced = index <= m, factor * model.timescales()[: len(times)]
    handles: list[object] = [*ax.plot(index[kept], times[kept], "o", color=INK, label="kept")]
    if not kept.all():
        handles += ax.plot(index[~kept], times[~kept], "o", color=INK, mfc="w", label="discarded")
    handles += ax.plot(index[kept], reduced, "_", color=INK, ms=16, label="reduced model")
    gaps = [(m, model.gap_ratio), *(gap[:2] for gap in other_gaps(model)[: _MOST_GAPS - 1])]
    for (size, ratio), shade in zip(gaps, ("0.72", "0.86", "0.94"), strict=False):
        label = f"gap at M = {size}: Δ = {ratio:.2g}"
        if size == m:
            label += " (in use)"
        handles.append(ax.axvspan(size + 0.2, size + 0.8, color=shade, lw=0, label=label))
    if model.diagnostics.lag_exceeds_cutoff is not None:
        handles.append(ax.axhline(factor * model.lag, color=INK, ls=":", label="lag"))
    ax.set_yscale("log")
    plain_log_ticks(ax.yaxis, np.divide(*ax.get_ylim()[::-1]))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label_axes(ax, "process (1 is equilibrium)", f"timescale ({unit})")
    legend_below(ax, handles, 3)
    return ax
