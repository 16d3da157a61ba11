"""What all figures share: colours, axes, legends and time units."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

# In inches: two fit side by side in the report, with text of about the page's size.
FIGURE_SIZE = (6.4, 4.4)
INK = "#333333"

# Okabe and Ito's colours, then those of Paul Tol's muted scheme that differ most from them.
_COLORS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"),
    *("#332288", "#882255", "#999933", "#777777", "#117733", "#AA4499", "#DDCC77", "#000000"),
)


def macrostate_colors(n_macrostates: int) -> list[str]:
    """The colour-blind-safe colour of each macrostate. They repeat after 15.

    Parameters
    ----------
    n_macrostates : int
        Their number, M.

    Returns
    -------
    list of str
        M colours, as ``"#rrggbb"``.
    """
    return [_COLORS[state % len(_COLORS)] for state in range(n_macrostates)]


def ink_on(color: str) -> str:
    """Black or white, whichever can be read on this colour."""
    return "k" if np.dot(to_rgb(color), (0.3, 0.59, 0.11)) > 0.5 else "w"


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # only now, since it chooses a window system

    return pyplot.subplots(figsize=FIGURE_SIZE, layout="constrained")[1]


def label_axes(ax: Axes, x: str, y: str) -> None:
    """The labels may be the user's, in which a dollar sign is no formula."""
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)


def legend_below(ax: Axes, handles: Sequence[Any], columns: int, title: str | None = None) -> None:
    """A legend under the axes, where it can hide nothing and leaves the title free."""
    ax.legend(
        handles=handles,
        title=title,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans),
        ncols=columns,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        handlelength=1.6,
        handletextpad=0.4,
        columnspacing=1.0,
    )


def macrostate_legend(ax: Axes, n_macrostates: int, extra: Sequence[Any] = ()) -> None:
    """Name the colours, and after them the ``extra`` handles."""
    handles = []
    for first, color in enumerate(_COLORS[:n_macrostates]):
        states = list(map(str, range(first, n_macrostates, len(_COLORS))))
        shown = states if len(states) <= 2 else [*states[:2], "..."]
        handles.append(Patch(color=color, label=", ".join(shown)))
    total = len(handles) + len(extra)
    legend_below(ax, [*handles, *extra], total if total <= 5 else 6, "macrostate")


def plain_log_ticks(axis: Any, span: float) -> None:
    """Ticks such as 20, 50, 100 on a logarithmic axis whose ends are ``span`` times apart."""
    if span > 1e4:  # Powers of ten are then enough, and shorter.
        return
    steps = (1,) if span > 300 else (1, 2, 5) if span > 6 else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
