from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from rgc_deeptime import RGC, Analysis, InputError, Pipeline, datasets, plots, validation
from tests import models
from tests.analysis.systems import noisy_switch, realised

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


@pytest.fixture(scope="module")
def result():
    sample = datasets.alanine_sample()
    return Pipeline("30 ps", clusters=40).fit_fetch(sample.trajectories, sample.top)


def new_axes():
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    FigureCanvasAgg(figure)
    return figure.add_subplot()


def assert_legible(ax):
    """No two labels overlap, and none leaves the figure."""
    ax.figure.canvas.draw()
    labels = [*ax.texts, ax.xaxis.label, ax.yaxis.label, *filter(None, [ax.get_legend()])]
    boxes = [
        label.get_window_extent() for label in labels if getattr(label, "get_text", lambda: "-")()
    ]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    frame = ax.figure.bbox.padded(1)
    assert all(frame.contains(*box.min) and frame.contains(*box.max) for box in boxes)


FIGURES = {
    "spectrum": (lambda r: [r.rgc], "timescale (ps)"),
    "network": (lambda r: [r.rgc], "per ps"),
    "free_energy": (lambda r: [r.rgc, r.dtrajs, r.projections], "TIC 1"),
    "trajectory": (lambda r: [r.rgc, r.dtrajs], "time (ns)"),
    "structures": (lambda r: [r.representative_structures()], "(nm)"),
    "chapman_kolmogorov": (lambda r: [validation.chapman_kolmogorov(r.rgc, r.dtrajs)], "time (ps)"),
    "timescales": (
        lambda r: [validation.scan_lags(r.dtrajs, [2, 6], RGC(timestep="5ps"))],
        "lag (ps)",
    ),
    "macrostate_scan": (lambda r: [validation.scan_macrostates(r.msm)], "number of macrostates"),
}


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_takes_its_axes_and_labels_them(result, name):
    arguments, label = FIGURES[name]
    ax, open_before = new_axes(), pyplot.get_fignums()
    assert getattr(plots, f"plot_{name}")(*arguments(result), ax=ax) is ax
    assert label in ax.get_xlabel() + ax.get_ylabel()
    assert ax.has_data()
    assert_legible(ax)
    assert pyplot.get_fignums() == open_before


def test_a_result_shows_plain_timescales_that_rise_and_corrected_ones_that_level_off():
    hidden, labels = noisy_switch(200, 3, 100_000, seed=0)
    ax = plots.plot_timescales(Analysis().fit_fetch(labels), ax=new_axes())
    plain, corrected = (line.get_ydata() / realised(hidden)[0] for line in ax.lines[:2])
    assert plain[0] < 0.2 and np.all(np.diff(plain[:6]) > 0)
    assert corrected[2:5] == pytest.approx(1, abs=0.1)
    assert_legible(ax)


def test_without_axes_there_is_a_new_figure(result):
    ax = plots.plot_spectrum(result.rgc)
    assert ax.lines[0].get_ydata() == pytest.approx(result.rgc.micro_timescales())
    pyplot.close(ax.figure)


@pytest.mark.parametrize("m", [2, 3, 4, 12, 20])
def test_many_macrostates_stay_legible(m):
    matrix = models.blocks(2 + np.arange(m) % 5, leak=0.003, seed=0)
    model, walk = RGC(m).fit_fetch(matrix), models.simulate(matrix, 20_000)
    assert_legible(plots.plot_network(model, ax=new_axes()))
    assert_legible(plots.plot_spectrum(model, ax=new_axes()))
    assert_legible(
        plots.plot_chapman_kolmogorov(validation.chapman_kolmogorov(model, walk), ax=new_axes())
    )


def test_the_network_shows_the_populations_and_rates():
    ax = plots.plot_network(RGC(timestep="1 ns").fit_fetch(models.TWO_STATES), ax=new_axes())
    assert {text.get_text() for text in ax.texts} == {"0", "1", "66.7%", "33.3%", "0.119", "0.238"}


def test_a_macrostate_has_one_colour_everywhere(result):
    colors = [color.lower() for color in plots.macrostate_colors(2)]
    discs = plots.plot_network(result.rgc, ax=new_axes()).patches[:2]
    bands = plots.plot_trajectory(result.rgc, result.dtrajs, ax=new_axes()).images
    traces = plots.plot_structures(result.representative_structures(), ax=new_axes()).collections
    assert [to_hex(disc.get_facecolor()) for disc in discs] == colors
    assert [to_hex(band.get_array()[0, 0]) for band in bands] == colors
    assert [to_hex(trace.get_color()[0]) for trace in traces] == colors
    assert len(set(plots.macrostate_colors(15))) == 15


def test_the_ramachandran_plot_puts_the_helix_and_the_overlaps_in_their_places(result):
    angles = result.ramachandran()
    ax = plots.plot_free_energy(result.rgc, result.dtrajs, angles, ramachandran=True, ax=new_axes())
    image = ax.images[0].get_array()
    row, column = ((np.array([-20, -75]) + 180) / 360 * len(image)).astype(int)
    near = np.abs(np.concatenate(angles)[:, 1] + 20).argmin()
    helix = np.concatenate(result.rgc.transform(result.dtrajs))[near]
    np.testing.assert_allclose(image[row, column, :3], to_rgb(plots.macrostate_colors(2)[helix]))
    assert len(ax.lines[0].get_xdata()) == len(result.rgc.diagnostics.overlapping_states)


def test_labels_are_text_and_coordinates_must_match(result):
    data = result.rgc, result.dtrajs
    ax = plots.plot_free_energy(
        *data, result.projections, labels=(r"$\nonsense{$", "y"), ax=new_axes()
    )
    assert_legible(ax)
    with pytest.raises(InputError, match="one row"):
        plots.plot_free_energy(*data, result.projections[1:])
