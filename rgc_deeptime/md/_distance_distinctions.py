"""What sets the macrostates apart, with distances in place of Cartesian coordinates.

A coordinate such as ``y(LEU 6)`` depends on how the reference structure happened to lie.
"""

from itertools import combinations

import numpy as np

from ._distinctions import Distinction, distinctions
from ._pipeline_model import PipelineModel
from .features import Legend
from .structures import picked_frames, weighted_sample

# Frames to read, in all and at least for each macrostate, whose mean is then right to 0.2 spreads.
_FRAMES, _FEWEST_FRAMES = 600, 30
# The atoms that move most between macrostates, and as many spread over the rest: 3,160 pairs.
_ATOMS = 40


def readable_distinctions(result: PipelineModel) -> list[list[Distinction]]:
    """As ``distinguishing_features``, with them all. Distances are measured on sampled frames.

    A loaded model has no frames, and so gets only those of its features that are not Cartesian.
    """
    names = result.feature_names
    ranked = result.distinguishing_features(len(names))
    if "ca-positions" not in str(result.settings["features"]):
        return ranked
    columns = [i for i, name in enumerate(names) if name.startswith(("x(", "y(", "z("))]
    cartesian = {names[i] for i in columns}
    ranked = [[each for each in listed if each.name not in cartesian] for listed in ranked]
    if result.has_structures and len(columns) > 3:
        distances = _distances(result, columns, [names[i][2:-1] for i in columns[::3]])
        ranked = [own + more for own, more in zip(ranked, distances, strict=True)]
    return [sorted(listed, key=lambda each: -each.separation) for listed in ranked]


def _distances(
    result: PipelineModel, columns: list[int], residues: list[str]
) -> list[list[Distinction]]:
    rgc, featurizer = result.rgc, result._microstates.featurizer
    assert featurizer is not None
    m = rgc.n_metastable
    n = max(_FRAMES // m, _FEWEST_FRAMES)
    picks = weighted_sample(result.dtrajs, rgc, n, result.settings["seed"])
    wanted, rows = np.unique(np.concatenate(picks), return_inverse=True)
    features = [
        featurizer(frames.atoms(featurizer.atoms), set())[:, columns]
        for frames in picked_frames(result._ensemble(), wanted, result.stride)
    ]
    xyz = np.concatenate(features, dtype=float)[rows].reshape(m, n, -1, 3)
    moving = np.argsort(-xyz.mean(axis=1).var(axis=0).sum(axis=1), kind="stable")[:_ATOMS]
    atoms = np.union1d(moving, np.linspace(0, len(residues) - 1, _ATOMS).astype(int))
    first, second = np.array(list(combinations(atoms, 2))).T
    lengths = np.linalg.norm(xyz[:, :, first] - xyz[:, :, second], axis=-1)
    names = [f"distance({residues[i]}, {residues[j]})" for i, j in zip(first, second, strict=True)]
    origin, sizes = lengths.mean(axis=(0, 1)), rgc.populations
    sums = np.array([np.mean((lengths - origin) ** k, axis=1) * sizes[:, None] for k in (1, 2)])
    sets = list(np.arange(m)[:, None])
    return distinctions(Legend.of(names, "nm"), origin, sums, sizes, sets, len(names))
