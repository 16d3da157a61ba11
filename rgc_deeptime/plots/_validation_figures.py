"""Figures of the validation results."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .._errors import InputError, whole_number
from ..analysis import AnalysisModel
from ..core.memory import LONGEST_LAG
from ..markov.intake import readable_unit
from ..validation import ChapmanKolmogorovTest, LagScan, MacrostateScan
from ._style import (
    INK,
    axes_or_new,
    label_axes,
    legend_below,
    macrostate_colors,
    macrostate_legend,
    plain_log_ticks,
)

# Half the width of a 95% interval, in standard errors.
_Z_95 = 1.96
# Shades of one hue, so that a process is not taken for a macrostate.
_PROCESS_COLORS = ("#3F007D", "#6A51A3", "#9E9AC8")


def plot_timescales(
    scan: LagScan | AnalysisModel, *, n_processes: int = 3, ax: Axes | None = None
) -> Axes:
    """The slowest timescales against the lag.

    Parameters
    ----------
    scan : LagScan, AnalysisModel or PipelineModel
        For a result, the timescales of a Markov model and those with the memory correction, each
        with its 95% band, and the result's own. For a scan, the microstate and the reduced
        timescales, with the paper's band t ± tΔ.
    n_processes : int, default 3
        The most timescales to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    n_processes = whole_number(n_processes, "n_processes", 1)
    if isinstance(scan, AnalysisModel):
        return _plot_ladder(scan, n_processes, ax)
    ax = axes_or_new(ax)
    reduced, micro, bars = scan.timescales, scan.micro_timescales, scan.error_bars
    factor, unit = readable_unit(reduced.max(), scan.time_unit)
    lag_factor, lag_unit = readable_unit(scan.lags.max(), scan.time_unit)
    lags = lag_factor * scan.lags
    shown = min(n_processes, reduced.shape[1])
    for k in range(shown):
        color = _PROCESS_COLORS[k % len(_PROCESS_COLORS)]
        low, high = (factor * edge[:, k] for edge in scan.band)
        ax.fill_between(lags, low, high, color=color, alpha=0.18, lw=0)
        ax.plot(lags, factor * micro[:, k], "-o", color=color, ms=4)
        ax.plot(lags, factor * reduced[:, k], "--s", color=color, mfc="none", ms=8)
        if bars is not None:
            ax.vlines(lags, factor * bars[0][:, k], factor * bars[1][:, k], color=color, lw=1)
    visible = factor * np.append(reduced[:, :shown], micro[:, :shown])
    visible = visible if bars is None else np.append(visible, factor * bars[1][:, :shown])
    visible = visible[visible > 0] if visible.max() > 0 else np.array(ax.get_ylim()[1:])
    if visible.max() > 5 * visible.min():
        ax.set_yscale("log")
        ax.set_ylim(visible.min() / 2, visible.max() * 2)
        plain_log_ticks(ax.yaxis, 4 * visible.max() / visible.min())
    else:  # a weak gap's band would flatten the lines
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, 0.7 * visible.min()), min(top, 1.3 * visible.max()))
    handles: list[Any] = [
        Line2D([], [], color=INK, marker="o", ms=4, label="microstate model"),
        Line2D([], [], color=INK, marker="s", mfc="none", ls="--", label="reduced model"),
        Patch(color=INK, alpha=0.18, lw=0, label="t ± tΔ"),
    ]
    if bars is not None:
        kind = "standard error" if scan.models[0].posterior is None else "95% interval"
        handles.append(Line2D([], [], color=INK, marker="|", ms=10, ls="", label=kind))
    label_axes(ax, f"lag ({lag_unit})", f"timescale ({unit})")
    legend_below(ax, handles, 4)
    return ax


def _plot_ladder(result: AnalysisModel, n_processes: int, ax: Axes | None) -> Axes:
    store, model = result._basis.store, result.rgc
    if store is None or not (ladder := store.ladder()).processes:
        raise InputError(
            "This result has no trajectories, or they show no process over three frames or more, "
            "so there are no timescales at other lags to draw."
        )
    ax, processes = axes_or_new(ax), ladder.processes[: min(n_processes, model.n_metastable - 1)]
    factor, unit = readable_unit(model.timestep / processes[0].rate, model.time_unit)
    lag_factor, lag_unit = readable_unit(model.lag, model.time_unit)
    own, shown = factor * model.timescales(len(processes)), []
    for rank, process in enumerate(processes):
        color = _PROCESS_COLORS[rank % len(_PROCESS_COLORS)]
        for kind, style in (("plain", {"mfc": "white", "lw": 1}), ("corrected", {"lw": 2})):
            points = [
                (rung.lag, found.values[rank], found.errors[rank])
                for rung in ladder.rungs
                if rank < len((found := getattr(rung, kind)).values)
                and found.values[rank] > 0
                and rung.lag * process.rate < LONGEST_LAG
            ]
            lags, rates, errors = np.reshape(points, (-1, 3)).T
            lags, times = lag_factor * model.timestep * lags, factor * model.timestep / rates
            spread = np.exp(np.minimum(_Z_95 * errors / rates, 10))
            ax.fill_between(lags, times / spread, times * spread, color=color, alpha=0.15, lw=0)
            ax.plot(lags, times, "-o", color=color, ms=5, **style)
            shown += times.tolist()
        ax.axhline(own[rank], color=color, ls="--", lw=1)
        ax.annotate(
            f"t{rank + 2}",
            (1, own[rank]),
            (4, 0),
            xycoords=ax.get_yaxis_transform(),
            textcoords="offset points",
            va="center",
            color=color,
        )
    ax.axvline(lag_factor * model.lag, color=INK, ls=":", lw=1)
    ax.set(xscale="log", yscale="log")
    visible = np.append(shown, own[own > 0])
    # At the shortest lags, noise can throw a corrected timescale far above all others.
    top = 1.6 * min(visible.max(), 8 * max(own[0], factor * model.timestep / processes[0].rate))
    ax.set_ylim(visible.min() / 1.6, top)
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        plain_log_ticks(axis, high / low)
    label_axes(ax, f"lag ({lag_unit})", f"timescale ({unit})")
    handles = [
        Line2D([], [], color=INK, marker="o", mfc="white", lw=1, label="Markov model"),
        Line2D([], [], color=INK, marker="o", lw=2, label="memory corrected"),
        Line2D([], [], color=INK, ls="--", lw=1, label="this result"),
        Line2D([], [], color=INK, ls=":", lw=1, label="its lag"),
    ]
    legend_below(ax, handles, 4)
    return ax


def plot_chapman_kolmogorov(test: ChapmanKolmogorovTest, *, ax: Axes | None = None) -> Axes:
    """The probability of being in the starting macrostate again: predicted, and observed.

    Error bars span two standard errors to either side. The test itself also covers the
    probabilities of the other macrostates.

    Parameters
    ----------
    test : ChapmanKolmogorovTest
        From :func:`validation.chapman_kolmogorov`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    factor, unit = readable_unit(test.times[-1], test.time_unit)
    times, m = factor * test.times, test.predicted.shape[1]
    for state, color in enumerate(macrostate_colors(m)):
        ax.plot(np.append(0, times), np.append(1, test.predicted[:, state, state]), color=color)
        observed, errors = test.observed[:, state, state], 2 * test.standard_errors[:, state, state]
        # The macrostates stand a little apart, so that no bar is hidden.
        apart = times * (1 + min(0.02, 0.15 / m) * (state - (m - 1) / 2))
        ax.vlines(apart, observed - errors, observed + errors, color=color, lw=1, alpha=0.45)
        ax.plot(apart, observed, "o", color=color, ms=4)
    if times[-1] > 20 * times[0]:
        ax.set_xscale("log")
        ax.set_xlim(times[0] / 1.2, times[-1] * 1.2)
        plain_log_ticks(ax.xaxis, times[-1] / times[0])
    ax.set_ylim(0, 1.03)
    label_axes(ax, f"time ({unit})", "probability of the starting macrostate")
    styles = [
        Line2D([], [], color=INK, label="predicted"),
        Line2D([], [], color=INK, marker="o", ms=4, ls="", label="observed ± 2 s.e."),
    ]
    macrostate_legend(ax, m, styles)
    return ax


def plot_macrostate_scan(scan: MacrostateScan, *, ax: Axes | None = None) -> Axes:
    """Δ, crispness and metastability against M. A good M has a low Δ, and the others high.

    Parameters
    ----------
    scan : MacrostateScan
        From :func:`validation.scan_macrostates`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    curves = (
        (scan.gap_ratios, "o-", INK, "gap ratio Δ"),
        (scan.crispness, "s--", _PROCESS_COLORS[1], "crispness"),
        (scan.metastability, "^:", _PROCESS_COLORS[2], "metastability"),
    )
    lines = [ax.plot(scan.n_macrostates, y, fmt, c=c, label=name)[0] for y, fmt, c, name in curves]
    ax.set_ylim(0, 1.03)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label_axes(ax, "number of macrostates, M", "value (no unit)")
    legend_below(ax, lines, 3)
    return ax
