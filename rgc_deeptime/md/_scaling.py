"""The space that k-means sees: TICA's kinetic map, or its whitened components.

The kinetic map scales each component by its correlation over the lag. That quiets noise, but it
also shrinks to nothing a direction whose slow process is not linear in the features, such as the
radius of a ring. So both spaces are clustered on a sample, and their labels are scored.
"""

import numpy as np
from deeptime.decomposition import CovarianceKoopmanModel

from .._errors import InputError
from .._findings import Finding, finding
from ._clustering import fit_clusters
from ._comparison import Sample, draw_sample
from ._tica import MOST_DEFAULT_DIMENSIONS, tica_model
from .running import Passes, assign

# Enough pairs to see a gain of a few hundredths in the score, in a tenth of a second.
_SAMPLE_PAIRS = 25_000
# The trial's clusters, which resolve a ring in three dimensions, and the frames to place each.
_TRIAL_CLUSTERS, _FRAMES_PER_CLUSTER = 100, 30
# Among more components than this, the sample's noise would hide a slow spread.
_MOST_SEARCHED = 64
# Components below these shares of the largest correlation count as weak, in one trial each: those
# that the kinetic map all but hides, and those that may be mere fast noise.
_WEAK_SHARES = (0.1, 0.5)
# White noise in d directions gives correlations up to 1.4 √(d / pairs), and eigenvalues of the
# spread's lagged covariance up to 1.4 d / √pairs. What exceeds this factor is worth a trial.
_NOISE = 2.0
# So few components are also tried all together, for processes that not even their spread shows.
_FEW_COMPONENTS = 5


def check_scaling(scaling: object) -> None:
    """Refuse what is no value of ``tica_scaling``."""
    if not (scaling is None or (isinstance(scaling, str) and scaling in ("auto", "kinetic_map"))):
        raise InputError(f"tica_scaling must be 'auto', 'kinetic_map' or None, not {scaling!r}.")


def choose_space(
    kinetic: CovarianceKoopmanModel,
    passes: Passes,
    scaling: str | None,
    dim_is_given: bool,
    n_clusters: int,
    seed: int,
    findings: list[Finding],
) -> CovarianceKoopmanModel:
    """The TICA model for ``scaling``, from that of the kinetic map. ``"auto"`` keeps the better."""
    values, lag, dim = kinetic.singular_values, kinetic.cov.lagtime, kinetic.output_dimension
    if scaling == "kinetic_map" or (scaling == "auto" and len(values) == 1):
        return kinetic
    values = values[: max(dim, _MOST_SEARCHED)]
    vectors = kinetic.instantaneous_coefficients[:, : len(values)] / np.where(values, values, 1)

    def whitened(axes: np.ndarray) -> CovarianceKoopmanModel:
        return tica_model(
            kinetic.mean_0,
            values @ axes**2,
            vectors @ axes,
            lag,
            axes.shape[1],
            None,
            (kinetic.cov.cov_00, kinetic.cov.cov_0t),
        )

    sample = draw_sample(passes.lengths, lag, _SAMPLE_PAIRS, seed)
    if sample is None:
        return kinetic if scaling == "auto" else whitened(np.eye(len(values), dim))
    points = passes.take(sample.frames, (kinetic.mean_0, vectors))
    noise = _NOISE * np.sqrt(len(kinetic.singular_values) / sum(passes.lengths))
    spaces = _whitened_spaces(points, values, noise, sample, dim if dim_is_given else None)
    if scaling == "auto":
        spaces.insert(0, np.eye(len(values), dim) * values[:dim])
    scores = [sample.scores(_trial_labels(points @ axes, n_clusters, seed)) for axes in spaces]
    best, at = sample.clearly_better(scores[0], dict(enumerate(scores))) or (0, 0)
    if scaling == "auto":
        if best == 0:
            return kinetic
        message = (
            "The clusters are made in whitened TICA space, where they hold slower processes than "
            f"in the kinetic map: their held-out VAMP-2 score is {scores[best][at].mean():.2f}, "
            f"against {scores[0][at].mean():.2f}."
        )
        findings.append(finding("features", message))
    return whitened(spaces[best])


def _whitened_spaces(
    points: np.ndarray, values: np.ndarray, noise: float, sample: Sample, dim: int | None
) -> list[np.ndarray]:
    """The spaces that are worth a trial, each as orthonormal axes among the whitened components.

    Each has the components that are not weak, and then the weak directions in which the spread of
    the points changes slowly. TICA's own order says little about those.
    """
    spaces: list[np.ndarray] = []
    cuts = (max(share * abs(values[0]), noise) for share in _WEAK_SHARES)
    for n_strong in dict.fromkeys(np.count_nonzero(np.abs(values) > cut) for cut in cuts):
        turn, n_spreading = _by_slow_spread(points[:, n_strong:], sample)
        axes = np.eye(len(values))
        if n_spreading:
            axes[n_strong:, n_strong:] = turn
        if n_spreading or not spaces:
            size = dim or int(np.clip(n_strong + n_spreading, 1, MOST_DEFAULT_DIMENSIONS))
            spaces.append(axes[:, :size])
    if dim is None and max(axes.shape[1] for axes in spaces) < len(values) <= _FEW_COMPONENTS:
        spaces.append(np.eye(len(values)))
    return spaces


def _by_slow_spread(points: np.ndarray, sample: Sample) -> tuple[np.ndarray, int]:
    """A rotation that puts first the directions in which the spread changes slowly; their number.

    If a slow process s sets the covariance of whitened points z to I + s A, then the lagged
    covariance of the matrix z zᵀ with itself is a positive multiple of A², whose range they are.
    """
    width = points.shape[1]
    total, n_pairs = np.zeros((width, width)), 0
    for starts, ends, _ in sample.pairs.values():
        early, late = points[starts], points[ends]
        lagged = early.T @ late / len(starts)
        # What Gaussian points with the same covariances would give (Isserlis' theorem).
        gaussian = (early.T @ early) @ (late.T @ late) / len(starts) ** 2
        gaussian += lagged @ lagged + np.trace(lagged) * lagged
        total += (early.T * np.sum(early * late, axis=1)) @ late - len(starts) * gaussian
        n_pairs += len(starts)
    strengths, axes = np.linalg.eigh((total + total.T) / (2 * n_pairs))
    return axes[:, ::-1], int(np.count_nonzero(strengths > _NOISE * width / np.sqrt(n_pairs)))


def _trial_labels(points: np.ndarray, n_clusters: int, seed: int) -> np.ndarray:
    n_clusters = min(n_clusters, _TRIAL_CLUSTERS)
    few = np.random.default_rng(seed).permutation(len(points))[: _FRAMES_PER_CLUSTER * n_clusters]
    return assign(points, fit_clusters([points[few]], n_clusters, seed, []))
