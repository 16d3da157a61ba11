"""The figures that apply to a result, with captions that say how to read them."""

from functools import partial
from typing import TYPE_CHECKING, Any

from ..analysis import AnalysisModel, Comparison
from ..core import Array
from ..markov.reduced import RGCModel
from ..plots import (
    plot_chapman_kolmogorov,
    plot_distinctions,
    plot_free_energy,
    plot_groups,
    plot_network,
    plot_pathways,
    plot_scores,
    plot_spectrum,
    plot_structures,
    plot_timescales,
    plot_trajectory,
)
from ..validation import ChapmanKolmogorovTest
from ._html_page import Panel

if TYPE_CHECKING:
    from ..md import PipelineModel

_SURFACE = (
    "Each bin has the colour of its main macrostate, and a deeper shade is a lower free energy. "
    "Crosses, if any, mark microstates that two macrostates share."
)


def spectrum(model: RGCModel) -> Panel:
    caption = (
        "These are the timescales of the microstate model. The reduced model keeps those before "
        "the gap. The smaller Δ is, the better the macrostates are separated from faster motion."
    )
    return Panel("spectrum", caption, partial(plot_spectrum, model))


def network(model: RGCModel) -> Panel:
    caption = "Discs show the macrostates and their populations, and arrows the main rates."
    return Panel("network", caption, partial(plot_network, model))


def pathways(model: RGCModel, ends: tuple[Any, Any]) -> Panel:
    caption = (
        "These are the main routes between the chosen macrostates. The committor is the "
        "probability of reaching the end before returning to the start."
    )
    return Panel("pathways", caption, partial(plot_pathways, model, *ends))


def trajectory(model: RGCModel, dtrajs: list[Array]) -> Panel:
    caption = "This is the macrostate over time. One that is seldom entered is poorly known."
    return Panel("trajectory", caption, partial(plot_trajectory, model, dtrajs))


def chapman_kolmogorov(test: ChapmanKolmogorovTest) -> Panel:
    caption = "This compares what the reduced model predicts with what the trajectories did."
    return Panel("chapman-kolmogorov", caption, partial(plot_chapman_kolmogorov, test))


def timescales(result: AnalysisModel) -> Panel:
    caption = (
        "These are the slowest timescales against the lag. Those of a Markov model (open) creep up "
        "towards those with the memory correction (filled), which level off once the lag outlasts "
        "the memory. Bands are 95% intervals, and dashed lines are this model's timescales."
    )
    return Panel("timescales", caption, partial(plot_timescales, result))


def features(ranked: list[list[Any]]) -> Panel:
    caption = "These features tell the macrostates apart best. Bars show the spread about the mean."
    return Panel("features", caption, partial(plot_distinctions, ranked))


def feature_scores(table: dict[str, Any]) -> Panel:
    caption = (
        "Each bar shows how much slow kinetics a kind of features holds on frames that were held "
        "out, and its whisker the standard deviation over the folds. A kind replaces or joins the "
        "first only if it scores clearly higher."
    )
    return Panel("feature-scores", caption, partial(plot_scores, table))


def groups(comparison: Comparison) -> Panel:
    caption = "Each mark is a group's population of a macrostate, with its 95% interval."
    return Panel("groups", caption, partial(plot_groups, comparison))


def free_energy(result: "PipelineModel") -> Panel:
    draw = partial(plot_free_energy, result.rgc, result.dtrajs, result.projections)
    reading = _SURFACE if result.projections[0].shape[1] > 1 else ""
    return Panel("free-energy", f"The macrostates are drawn in TICA coordinates. {reading}", draw)


def ramachandran(result: "PipelineModel") -> Panel:
    angles = result.ramachandran()
    draw = partial(plot_free_energy, result.rgc, result.dtrajs, angles, ramachandran=True)
    return Panel("ramachandran", f"This is the Ramachandran plot. {_SURFACE}", draw)


def structures(representatives: list) -> Panel:
    caption = (
        "The most representative frames of each macrostate are superposed and seen from one side."
    )
    return Panel("structures", caption, partial(plot_structures, representatives))
