"""Figures of the validation results."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from .._errors import whole_number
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

# Shades of one hue, so that a process is not taken for a macrostate.
_PROCESS_COLORS = ("#3F007D", "#6A51A3", "#9E9AC8")


def plot_timescales(scan: LagScan, *, n_processes: int = 3, ax: Axes | None = None) -> Axes:
    """The slowest microstate and reduced timescales against the lag, with the band t ± tΔ."""
    ax = axes_or_new(ax)
    reduced, micro, bars = scan.timescales, scan.micro_timescales, scan.error_bars
    factor, unit = readable_unit(reduced.max(), scan.time_unit)
    lag_factor, lag_unit = readable_unit(scan.lags.max(), scan.time_unit)
    lags = lag_factor * scan.lags
    shown = min(whole_number(n_processes, "n_processes", 1), reduced.shape[1])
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


def plot_chapman_kolmogorov(test: ChapmanKolmogorovTest, *, ax: Axes | None = None) -> Axes:
    """The probability of being in the starting macrostate again: predicted, and observed.

    Error bars span two standard errors to either side. The test itself also covers the
    probabilities of the other macrostates.
    """
    ax = axes_or_new(ax)
    factor, unit = readable_unit(test.times[-1], test.time_unit)
    times, m = factor * test.times, test.predicted.shape[1]
    for state, color in enumerate(macrostate_colors(m)):
        ax.plot(np.append(0, times), np.append(1, test.predicted[:, state, state]), color=color)
        observed, errors = test.observed[:, state, state], 2 * test.standard_errors[:, state, state]
        apart = times * (
            1 + min(0.02, 0.15 / m) * (state - (m - 1) / 2)
        )  # so that no bar is hidden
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
    """Δ, crispness and metastability against M. A good M has a low Δ, and the others high."""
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
