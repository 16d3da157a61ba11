"""Section IV B: two-state folding over an entropic barrier."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from .. import datasets, plots
from ..datasets import RING_SIZES
from ..markov.reduced import RGCModel
from ..plots import axes_or_new, label_axes, macrostate_legend
from ..results import Panel
from ._study import Claim, Study, by_each_method, compare, percent_error

_RING = np.repeat(np.arange(len(RING_SIZES)), RING_SIZES)
# In percent: the paper's error of the reduced relaxation rate.
_PUBLISHED_ERROR = 5e-3


def funnel() -> Study:
    """1,256 states to two, with the folding and unfolding rates.

    Returns
    -------
    Study
        Our figures beside the paper's.
    """
    data = datasets.funnel()
    models = by_each_method(data.model)
    comparisons = [
        compare("macrostates", 2, models, lambda model: model.n_metastable),
        compare("microstates in the folded state", "a few", models, _n_folded),
        compare("gap ratio", None, models, lambda model: model.gap_ratio),
        compare(
            "microstate relaxation rate", 5.4960, models, lambda x: 1 / x.micro_timescales()[0]
        ),
        compare("reduced relaxation rate", 5.4957, models, lambda x: 1 / x.timescales()[0]),
        compare("its error (%)", _PUBLISHED_ERROR, models, percent_error),
        compare("folding rate", 5.4957, models, lambda x: x.rate_matrix[_unfolded(x), _folded(x)]),
        compare("unfolding rate", 2e-7, models, lambda x: x.rate_matrix[_folded(x), _unfolded(x)]),
    ]
    model = models["paper"]
    error = f"error {percent_error(model):.2g}%"
    claims = [
        Claim(
            "there are two macrostates",
            model.n_metastable == 2,
            f"the gap gives {model.n_metastable}",
        ),
        Claim(
            "the folded state has a few microstates",
            1 < _n_folded(model) <= 10,
            f"it has {_n_folded(model)}",
        ),
        Claim(
            "the relaxation rate is right to within Δ",
            model.diagnostics.timescale_error <= model.gap_ratio,
            f"{error}, Δ = {model.gap_ratio:.2g}",
        ),
        Claim(
            f"it is right to {_PUBLISHED_ERROR}%", percent_error(model) <= _PUBLISHED_ERROR, error
        ),
    ]
    departures = [
        "The rates are ours, since the paper's stand only in a figure that we lack. So only the "
        "structure and the relative error can be compared, and the rates themselves cannot."
    ]
    panels = [
        Panel("rings", "The free energy of each ring, with its size.", partial(_plot_rings, model)),
        Panel("spectrum", "One slow process: folding.", partial(plots.plot_spectrum, model)),
        Panel("network", "The folding and unfolding rates.", partial(plots.plot_network, model)),
    ]
    title = "Folding funnel (section IV B)"
    return Study("funnel", title, data.credit, comparisons, claims, departures, models, panels)


def _folded(model: RGCModel) -> int:
    return int(model.assignments[-1])


def _unfolded(model: RGCModel) -> int:
    return int(model.assignments[0])


def _n_folded(model: RGCModel) -> int:
    return len(model.sets[_folded(model)])


def _plot_rings(model: RGCModel, *, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    energies = -np.log(np.bincount(_RING, model.micro_populations))
    rings = np.arange(len(RING_SIZES))
    homes = [np.bincount(model.assignments[ring == _RING]).argmax() for ring in rings]
    colors = np.array(plots.macrostate_colors(model.n_metastable))[homes]
    ax.plot(rings, energies, color="0.7", zorder=0)
    ax.scatter(rings, energies, 200, colors)
    ax.set(xticks=rings, xticklabels=list(map(str, RING_SIZES)))
    ax.margins(0.1)
    label_axes(ax, "microstates in the ring, from the rim to the native state", "free energy (kT)")
    macrostate_legend(ax, model.n_metastable)
    return ax
