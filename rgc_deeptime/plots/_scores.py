"""The scores by which ``features="auto"`` chose, as a bar chart."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from ._style import INK, axes_or_new, label_axes

# Not the colours of macrostates, so that a bar is not taken for one.
_CHOSEN_COLOR, _OTHER_COLOR = "#6A51A3", "#C8C8C8"


def plot_scores(table: Mapping[str, Any], *, ax: Axes | None = None) -> Axes:
    """One bar for each of the table's ``candidates``, from the score of 1 that noise gets."""
    ax = axes_or_new(ax)
    names, colors = [], []
    for row in table["candidates"]:
        name = row["features"].replace(",", " +\n")
        is_chosen = row["features"] == table["chosen"]
        names.append(f"{name} (chosen)" if is_chosen else name)
        colors.append(_CHOSEN_COLOR if is_chosen else _OTHER_COLOR)
    gains = [row["mean"] - 1 for row in table["candidates"]]
    spreads = [row["std"] for row in table["candidates"]]
    ax.barh(names, gains, left=1, xerr=spreads, color=colors, ecolor=INK, capsize=3)
    ax.set_xlim(left=1)
    ax.invert_yaxis()
    ax.tick_params(axis="y", length=0, labelsize="small")
    label_axes(ax, f"held-out VAMP-2 score (lag {table['lag']} frames, rank {table['rank']})", "")
    return ax
