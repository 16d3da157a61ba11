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
from ._comparison import Pairs, draw_sample
from ._tica import MOST_DEFAULT_DIMENSIONS, tica_model
from .running import Passes, assign

# Enough pairs to see a gain of a few hundredths in the score, in a tenth of a second.
_SAMPLE_PAIRS = 25_000
# The trial's clusters, which resolve a ring in three dimensions, and the frames to place each.
_TRIAL_CLUSTERS, _FRAMES_PER_CLUSTER = 100, 30
# Among more components than this, the sample's noise would hide a slow spread.
_MOST_SEARCHED = 64
# A component with a lower correlation over the lag is all but invisible in the kinetic map.
_WEAK = 0.1
# White noise in d directions gives correlations up to 1.4 √(d / pairs), and eigenvalues of the
# spread's lagged covariance up to 1.4 d / √pairs. Twice that is no noise.
_NOISE = 2.8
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
    values = kinetic.singular_values
    if scaling == "kinetic_map" or (scaling == "auto" and len(values) == 1):
        return kinetic
    lag, dim = kinetic.cov.lagtime, kinetic.output_dimension
    vectors = kinetic.instantaneous_coefficients / np.where(values == 0, 1, values)

    def whitened(size: int) -> CovarianceKoopmanModel:
        covariances = kinetic.cov.cov_00, kinetic.cov.cov_0t
        return tica_model(kinetic.mean_0, values, vectors, lag, size, None, covariances)

    sample = draw_sample(passes.lengths, lag, _SAMPLE_PAIRS, seed)
    if sample is None:
        return kinetic if scaling == "auto" else whitened(dim)
    searched = max(dim, _MOST_SEARCHED)
    points = passes.take(sample.frames, (kinetic.mean_0, vectors[:, :searched]))
    spaces = {}
    if scaling == "auto":
        spaces["kinetic_map", dim] = points[:, :dim] * values[:dim]

    noise = _NOISE * np.sqrt(len(values) / sum(passes.lengths))
    n_slow = np.count_nonzero(np.abs(values[:searched]) > max(_WEAK, noise))
    weak = slice(n_slow, searched)
    turn, n_spreading = _by_slow_spread(points[:, weak], next(iter(sample.pairs.values())))
    if n_spreading:  # TICA's order among the weak components is mere noise, so it may be changed.
        points[:, weak], vectors[:, weak] = points[:, weak] @ turn, vectors[:, weak] @ turn
        values = values.copy()
        values[weak] = values[weak] @ turn**2
    sizes = [dim]
    if not dim_is_given:
        sizes = [int(np.clip(n_slow + n_spreading, 1, MOST_DEFAULT_DIMENSIONS))]
        if len(values) <= _FEW_COMPONENTS:
            sizes.append(len(values))
    spaces |= {("whitened", size): points[:, :size] for size in sizes}

    first, *others = spaces
    scores = {name: sample.scores(_trial_labels(spaces[name], n_clusters, seed)) for name in spaces}
    better = sample.clearly_better(scores[first], {name: scores[name] for name in others})
    (space, size), at = better or (first, 0)
    if space == "kinetic_map":
        return kinetic
    if scaling == "auto":
        findings.append(
            finding(
                "features",
                "The clusters are made in whitened TICA space, where they hold slower processes "
                f"than in the kinetic map: their held-out VAMP-2 score is "
                f"{scores[space, size][at].mean():.2f}, against {scores[first][at].mean():.2f}.",
            )
        )
    return whitened(size)


def _by_slow_spread(points: np.ndarray, pairs: Pairs) -> tuple[np.ndarray, int]:
    """A rotation that puts first the directions in which the spread changes slowly; their number.

    If a slow process s sets the covariance of whitened points z to I + s A, then the lagged
    covariance of the matrix z zᵀ with itself is a positive multiple of A², whose range they are.
    """
    early, late = points[pairs.starts].astype(float), points[pairs.ends].astype(float)
    n_pairs, width = early.shape
    lagged = (early.T * np.sum(early * late, axis=1)) @ late / n_pairs
    lagged -= (early.T @ early) @ (late.T @ late) / n_pairs**2
    strengths, axes = np.linalg.eigh((lagged + lagged.T) / 2)
    return axes[:, ::-1], int(np.count_nonzero(strengths > _NOISE * width / np.sqrt(n_pairs)))


def _trial_labels(points: np.ndarray, n_clusters: int, seed: int) -> np.ndarray:
    n_clusters = min(n_clusters, _TRIAL_CLUSTERS)
    few = np.random.default_rng(seed).permutation(len(points))[: _FRAMES_PER_CLUSTER * n_clusters]
    return assign(points, fit_clusters([points[few]], n_clusters, seed, []))
