"""Figures of a reduction. Each function draws on ``ax``, or on a new figure, and returns the axes.

A macrostate has the same colour in all of them: see :func:`macrostate_colors`.
"""

from ._checks import plot_chapman_kolmogorov, plot_macrostate_scan, plot_timescales
from ._landscape import plot_free_energy
from ._network import plot_network
from ._spectrum import plot_spectrum
from ._structures import plot_structures
from ._style import macrostate_colors
from ._trajectory import plot_trajectory

__all__ = [
    "macrostate_colors",
    "plot_chapman_kolmogorov",
    "plot_free_energy",
    "plot_macrostate_scan",
    "plot_network",
    "plot_spectrum",
    "plot_structures",
    "plot_timescales",
    "plot_trajectory",
]
