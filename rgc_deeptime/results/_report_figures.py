"""The figures that apply to a result, with captions that say how to read them."""

from functools import partial
from typing import TYPE_CHECKING, Any

from ..core import Array
from ..markov.reduced import RGCModel
from ..plots import (
    plot_chapman_kolmogorov,
    plot_features,
    plot_free_energy,
    plot_network,
    plot_pathways,
    plot_spectrum,
    plot_structures,
    plot_timescales,
    plot_trajectory,
)
from ..validation import ChapmanKolmogorovTest, LagScan
from ._html_page import Panel

if TYPE_CHECKING:
    from ..md import PipelineModel

_SURFACE = (
    "Each bin has the colour of its main macrostate, and a deeper shade is a lower free energy. "
    "Crosses, if any, mark microstates that two macrostates share."
)


def spectrum(model: RGCModel) -> Panel:
    caption = (
        "The timescales of the microstate model. The reduced model keeps those before the gap. "
        "The smaller Δ is, the better the macrostates are separated from faster motion."
    )
    return Panel("spectrum", caption, partial(plot_spectrum, model))


def network(model: RGCModel) -> Panel:
    caption = "The macrostates, their populations, and the main rates between them."
    return Panel("network", caption, partial(plot_network, model))


def pathways(model: RGCModel, ends: tuple[Any, Any]) -> Panel:
    caption = (
        "The main routes between the chosen macrostates. The committor is the probability of "
        "reaching the end before returning to the start."
    )
    return Panel("pathways", caption, partial(plot_pathways, model, *ends))


def trajectory(model: RGCModel, dtrajs: list[Array]) -> Panel:
    caption = "The macrostate over time. One that is entered only a few times is poorly known."
    return Panel("trajectory", caption, partial(plot_trajectory, model, dtrajs))


def chapman_kolmogorov(test: ChapmanKolmogorovTest) -> Panel:
    caption = f"What the reduced model predicts, and what the trajectories did. {test}"
    return Panel("chapman-kolmogorov", caption, partial(plot_chapman_kolmogorov, test))


def timescales(scan: LagScan) -> Panel:
    caption = (
        "The slowest timescales, estimated again at other lags. The lag is long enough where they "
        "level off. The band is the paper's estimate of the error of a reduction."
    )
    return Panel("timescales", caption, partial(plot_timescales, scan))


def features(result: "PipelineModel") -> Panel:
    caption = "The features that best tell the macrostates apart: each one's mean and spread."
    return Panel("features", caption, partial(plot_features, result))


def free_energy(result: "PipelineModel") -> Panel:
    draw = partial(plot_free_energy, result.rgc, result.dtrajs, result.projections)
    reading = _SURFACE if result.projections[0].shape[1] > 1 else ""
    return Panel("free-energy", f"The macrostates in TICA coordinates. {reading}", draw)


def ramachandran(result: "PipelineModel") -> Panel:
    angles = result.ramachandran()
    draw = partial(plot_free_energy, result.rgc, result.dtrajs, angles, ramachandran=True)
    return Panel("ramachandran", f"The macrostates on the Ramachandran plot. {_SURFACE}", draw)


def structures(representatives: list) -> Panel:
    caption = (
        "The most representative frames of each macrostate, superposed and seen from one side."
    )
    return Panel("structures", caption, partial(plot_structures, representatives))
