"""Macrostates on a free-energy surface."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba_array

from .._errors import InputError
from ..core import Array
from ..markov.intake import as_dtrajs, look_up
from ..markov.reduced import RGCModel
from ._style import axes_or_new, label_axes, macrostate_colors, macrostate_legend

# The opacity of the highest free energy, which must still differ from an empty bin.
_PALEST = 0.15
_ENERGY = "free energy (kT)"


def plot_free_energy(
    model: RGCModel,
    dtrajs: Any,
    coordinates: Any,
    *,
    ramachandran: bool = False,
    labels: tuple[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The equilibrium free energy, coloured by macrostate, with the overlapping states marked.

    Parameters
    ----------
    model : RGCModel
        The reduced model.
    dtrajs : array of shape (frames,), or a list of them
        The microstate of each frame.
    coordinates : array of shape (frames, d), or a list of them
        Row for row with ``dtrajs``. The first two columns are drawn; one gives a profile.
    ramachandran : bool, default False
        Whether they are φ and ψ, in degrees. Otherwise they are taken as TICA coordinates.
    labels : pair of str, optional
        Your own axis labels.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    micro, points = _frames(model, dtrajs, coordinates)
    weights = (model.micro_populations / np.maximum(_occupancy(model, micro), 1))[micro]
    ax = axes_or_new(ax)
    default = ("φ (degrees)", "ψ (degrees)") if ramachandran else ("TIC 1", "TIC 2")
    x_label, y_label = labels or default
    # About 16 frames for each bin, between a coarse picture and one with bins of a few pixels.
    n_bins = int(np.clip(len(micro) ** 0.5 / 4, 30, 80))
    edges = [
        np.histogram_bin_edges(column, n_bins, (-180, 180) if ramachandran else None)
        for column in points.T
    ]
    macro = model.assignments[micro]
    density = np.array(
        [
            np.histogramdd(points[macro == state], edges, weights=weights[macro == state])[0]
            for state in range(model.n_metastable)
        ]
    )
    peak = density.sum(axis=0).max()
    centres = _overlap_centres(model, micro, points, ramachandran)
    if points.shape[1] == 1:
        _profile(ax, edges[0], density / peak)
        centres, y_label = np.column_stack([centres, np.full(len(centres), -0.3)]), _ENERGY
    else:
        _surface(ax, edges, density / peak)
    marks = ax.plot(*centres.T, "X", color="k", mec="w", ms=8, label="overlapping state")
    if ramachandran:
        ax.set(xticks=range(-180, 181, 60), yticks=range(-180, 181, 60))
    label_axes(ax, x_label, y_label)
    macrostate_legend(ax, model.n_metastable, marks if len(centres) else ())
    return ax


def _frames(model: RGCModel, dtrajs: Any, coordinates: Any) -> tuple[Array, Array]:
    """The matrix index and the position of each frame that is in the model."""
    indices = np.arange(len(model.state_labels))
    micro = np.concatenate([look_up(d, model.state_labels, indices) for d in as_dtrajs(dtrajs)])
    parts = [coordinates] if isinstance(coordinates, np.ndarray) else coordinates
    points = np.concatenate([np.reshape(part, (len(part), -1))[:, :2] for part in parts])
    if (bad := ~np.isfinite(points).all(axis=1)).any():
        raise InputError(f"Row {bad.argmax()} of the coordinates is NaN or infinite. Correct it.")
    if len(points) != len(micro):
        raise InputError(
            f"There are {len(micro):,} frames and {len(points):,} rows of coordinates. Pass one "
            "row for each frame."
        )
    if not np.any(micro >= 0):
        raise InputError("No frame is in the model. Pass the trajectories of its microstates.")
    return micro[micro >= 0], points[micro >= 0]


def _occupancy(model: RGCModel, micro: Array, weights: Array | None = None) -> Array:
    return np.bincount(micro, weights, len(model.state_labels))


def _overlap_centres(model: RGCModel, micro: Array, points: Array, angles: bool) -> Array:
    counts = _occupancy(model, micro)
    states = [state for state in model.diagnostics.overlapping_states if counts[state]]

    def means(values: Array) -> Array:
        sums = [_occupancy(model, micro, column)[states] for column in values.T]
        return np.column_stack(sums) / counts[states, None]

    if not angles:
        return means(points)
    radians = np.radians(points)
    return np.degrees(np.arctan2(means(np.sin(radians)), means(np.cos(radians))))


def _energy(density: Array) -> Array:
    return -np.log(np.where(density > 0, density, np.nan))


def _profile(ax: Axes, edges: Array, density: Array) -> None:
    centres, energy = (edges[1:] + edges[:-1]) / 2, _energy(density.sum(axis=0))
    ax.plot(centres, energy, color="0.7", zorder=0)
    ax.scatter(
        centres, energy, 25, np.array(macrostate_colors(len(density)))[density.argmax(axis=0)]
    )


def _surface(ax: Axes, edges: list[Array], density: Array) -> None:
    energy = _energy(density.sum(axis=0)).T
    top = max(float(np.ceil(np.nanmax(energy))), 1.0)
    image = to_rgba_array(macrostate_colors(len(density)))[density.argmax(axis=0).T]
    image[..., 3] = np.nan_to_num(1 - (1 - _PALEST) * energy / top)
    extent = (edges[0][0], edges[0][-1], edges[1][0], edges[1][-1])
    ax.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="nearest")
    shades = LinearSegmentedColormap.from_list("depth", ["0.25", "0.89"])
    ax.figure.colorbar(ScalarMappable(Normalize(0, top), shades), ax=ax, label=_ENERGY)
