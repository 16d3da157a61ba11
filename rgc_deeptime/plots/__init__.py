"""Figures of a reduction. Each function draws on ``ax``, or on a new figure, and returns the axes.

A macrostate has the same colour in all of them: see :func:`macrostate_colors`.
"""

from ._backbones import plot_structures
from ._feature_ranges import plot_distinctions as plot_distinctions
from ._feature_ranges import plot_features
from ._flux_arcs import plot_pathways
from ._groups import plot_groups as plot_groups
from ._landscape import plot_free_energy
from ._network import plot_network
from ._scores import plot_scores as plot_scores
from ._spectrum import plot_spectrum
from ._style import FIGURE_SIZE as FIGURE_SIZE
from ._style import axes_or_new as axes_or_new
from ._style import label_axes as label_axes
from ._style import macrostate_colors
from ._style import macrostate_legend as macrostate_legend
from ._timeline import plot_trajectory
from ._validation_figures import plot_chapman_kolmogorov, plot_macrostate_scan, plot_timescales

__all__ = [
    "macrostate_colors",
    "plot_chapman_kolmogorov",
    "plot_features",
    "plot_free_energy",
    "plot_macrostate_scan",
    "plot_network",
    "plot_pathways",
    "plot_spectrum",
    "plot_structures",
    "plot_timescales",
    "plot_trajectory",
]
