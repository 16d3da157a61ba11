"""The macrostates and the rates between them."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.patches import ArrowStyle, Circle, FancyArrowPatch
from scipy.cluster.hierarchy import leaves_list, linkage

from ..core import Array
from ..markov.intake import readable_unit
from ..markov.reduced import RGCModel
from ._style import INK, axes_or_new, ink_on, label_axes, macrostate_colors

# With more macrostates, arrows cross, and numbers on them could not be told apart.
_MOST_WITH_NUMBERS = 3
# With more, the populations round the circle would touch.
_MOST_WITH_POPULATIONS = 24
# More arrows than this fill the circle.
_MOST_ARROWS = 48
# A rate or a flux below this share of the largest is not drawn.
_MINOR = 0.1
# The curvature that keeps an arrow clear of the one that runs the other way.
_BEND = 0.14
_FLUX_COLOR = "#B2182B"


def plot_network(model: RGCModel, *, ax: Axes | None = None) -> Axes:
    """Each macrostate as a disc with its population, and the rates as arrows.

    Up to three macrostates, the rates are written out. With more, they are shades of grey, and an
    arrow is drawn only if it has a tenth of the fastest rate out of its macrostate. In a crowd,
    only the fastest few out of each are drawn.

    Without detailed balance, straight red arrows show the net fluxes, as wide as they are large.

    Parameters
    ----------
    model : RGCModel
        The reduced model.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    m = model.n_metastable
    weights, meaning = _weights(model)
    places = _places(model)
    radii = min(0.24, 2.1 / m) * (
        0.55 + 0.45 * np.sqrt(model.populations / model.populations.max())
    )
    _draw_discs(ax, model, places, radii)
    few = m <= _MOST_WITH_NUMBERS
    shown = weights > (0 if few else _MINOR * weights.max(axis=1, keepdims=True))
    if shown.sum() > _MOST_ARROWS:
        shown &= weights >= np.sort(weights)[:, [-max(_MOST_ARROWS // m, 1)]]
    norm = LogNorm(weights[shown].min() / 1.5, weights[shown].max() * 1.5)
    shades = ListedColormap(colormaps["Greys"](np.linspace(0.3, 1, 64)))
    for i, j in sorted(zip(*np.nonzero(shown), strict=True), key=lambda pair: weights[pair]):
        along = (places[j] - places[i]) / np.linalg.norm(places[j] - places[i])
        aside = np.array([along[1], -along[0]])
        start = places[i] + 1.08 * radii[i] * (0.95 * along + 0.3 * aside)
        end = places[j] + 1.08 * radii[j] * (-0.95 * along + 0.3 * aside)
        ax.add_patch(
            FancyArrowPatch(
                tuple(start),
                tuple(end),
                connectionstyle=f"arc3,rad={_BEND}",
                arrowstyle="-|>",
                mutation_scale=14 if few else 10,
                shrinkA=0,
                shrinkB=0,
                lw=1.4,
                color=INK if few else shades(norm(weights[i, j])),
            )
        )
        if few:
            x, y = (start + end) / 2 + aside * _BEND / 2 * np.linalg.norm(end - start)
            box = {"fc": "w", "ec": "none", "pad": 1.5}
            slope = (np.degrees(np.arctan2(along[1], along[0])) + 90) % 180 - 90
            text = f"{weights[i, j]:.3g}"
            ax.text(x, y, text, ha="center", va="center", bbox=box, rotation=slope)
    if not few:
        ax.figure.colorbar(ScalarMappable(norm, shades), ax=ax, label=meaning, shrink=0.8)
    low, high = places.min(axis=0) - 0.55, places.max(axis=0) + 0.55
    ax.set(xlim=(low[0] - 0.1, high[0] + 0.1), ylim=(low[1], high[1]), aspect="equal")
    ax.set(xticks=[], yticks=[], frame_on=False)
    legend = f"discs: macrostates and their populations\narrows: {meaning}"
    label_axes(ax, legend + _draw_net_fluxes(ax, model, places, radii), "")
    return ax


def _weights(model: RGCModel) -> tuple[Array, str]:
    """The rates in a readable unit, or the probabilities where no rate matrix exists."""
    apart = 1 - np.eye(model.n_metastable)
    times = model.timescales()
    if not model._record.kinetics.has_rates:
        return model.coarse_grained_transition_matrix * apart, "probability per lag"
    factor, unit = readable_unit(times[0], model.time_unit)
    rates = model._record.kinetics.rate_matrix / model.timestep
    return rates * apart / factor, f"rate (per {unit.replace('frames', 'frame')})"


def _net_fluxes(model: RGCModel) -> tuple[Array, Array]:
    """The net and the gross number of transitions along each arrow, per ``time_unit``."""
    kinetics = model._record.for_passages()
    flux = model.populations[:, None] * kinetics.chain.matrix() / (kinetics.step * model.timestep)
    np.fill_diagonal(flux, 0)
    net = flux - flux.T
    return np.where(net > 1e-9 * flux, net, 0), flux  # A smaller one is round-off.


def _draw_net_fluxes(ax: Axes, model: RGCModel, places: Array, radii: Array) -> str:
    """Returns the line that explains them."""
    net = _net_fluxes(model)[0]
    if not net.any():
        return "" if model.reversible else "\nthere is no net flux between the macrostates"
    least = max(_MINOR * net.max(), np.sort(net, axis=None)[-min(_MOST_ARROWS, net.size)])
    for i, j in zip(*np.nonzero(net >= least), strict=True):
        along = (places[j] - places[i]) / np.linalg.norm(places[j] - places[i])
        width = 1 + 4 * net[i, j] / net.max()
        ax.add_patch(
            FancyArrowPatch(
                tuple(places[i] + 1.15 * radii[i] * along),
                tuple(places[j] - 1.15 * radii[j] * along),
                arrowstyle=ArrowStyle.Simple(6 + width, 5 + 1.5 * width, width - 0.6),
                shrinkA=0,
                shrinkB=0,
                lw=0,
                color=_FLUX_COLOR,
                label="net flux",
            )
        )
    factor, unit = readable_unit(1 / net.max(), model.time_unit)
    unit = unit.replace("frames", "frame")
    return f"\nred arrows: net flux, up to {net.max() / factor:.3g} per {unit}"


def _places(model: RGCModel) -> Array:
    """On a circle, with macrostates that exchange quickly side by side, or along a cycle."""
    m = model.n_metastable
    order = np.arange(m)
    net, flux = _net_fluxes(model)
    if net.sum() > _MINOR * flux.sum():
        for place in range(1, m):
            onward = (net + _MINOR * flux)[order[place - 1], order[place:]]
            order[[place, place + onward.argmax()]] = order[[place + onward.argmax(), place]]
    elif m > _MOST_WITH_NUMBERS:
        times = np.array([[model.mfpt(i, j) for j in range(m)] for i in range(m)])
        commutes = np.log1p((times + times.T)[np.triu_indices(m, 1)] / model.lag)
        order = leaves_list(linkage(commutes, "average", optimal_ordering=True))
    angles = (np.pi if m == 2 else np.pi / 2) - 2 * np.pi * np.argsort(order) / m
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _draw_discs(ax: Axes, model: RGCModel, places: Array, radii: Array) -> None:
    m = model.n_metastable
    size = min(11.0, 170 / m)
    for state, color in enumerate(macrostate_colors(m)):
        place, population = places[state], model.populations[state]
        ax.add_patch(Circle(tuple(place), radii[state], color=color, zorder=3))
        ink = ink_on(color)
        ax.text(
            place[0],
            place[1],
            str(state),
            ha="center",
            va="center_baseline",
            c=ink,
            size=size,
            zorder=4,
        )
        if m <= _MOST_WITH_POPULATIONS:
            x, y = place * (1 + radii[state] + np.array([0.24, 0.11]))
            text = f"{100 * population:.2g}%" if population < 0.1 else f"{population:.1%}"
            ax.text(x, y, text, ha="center", va="center", size=min(size, 9.5))
