"""Microstates, by k-means on a bounded sample of the TICA coordinates."""

import math

import numpy as np
from deeptime.clustering import KMeansModel
from sklearn.cluster import KMeans, kmeans_plusplus
from threadpoolctl import threadpool_limits

from .._findings import Finding, finding

# So many frames fix a centre to 7% of its cluster's width.
_SAMPLE_PER_CLUSTER = 200
# k-means++ is slow, and needs fewer frames than the iteration does.
_SEEDING_PER_CLUSTER = 50
# With few clusters, a rare state should still have frames in the sample.
_SMALLEST_SAMPLE = 20_000
# Centres that still move after so many steps are as good for a Markov model.
_MAX_ITERATIONS = 100
# Fewer clusters straddle the barriers, and more would leave few counts for each.
_FEWEST_CLUSTERS, _MOST_CLUSTERS = 10, 500
# Each step of the fit of a rate matrix costs the cube of its size.
_MOST_CLUSTERS_FOR_RATES = 100


def default_clusters(n_frames: int, n_macrostates: int | None, estimator: str) -> int:
    """Half the square root of the number of frames, within what the estimator does quickly."""
    most = _MOST_CLUSTERS_FOR_RATES if estimator == "rates" else _MOST_CLUSTERS
    usual = min(max(math.isqrt(n_frames) // 2, _FEWEST_CLUSTERS), most)
    return min(max(usual, 2 * (n_macrostates or 0)), n_frames)


def fit_clusters(
    projections: list[np.ndarray], n_clusters: int, seed: int, findings: list[Finding]
) -> KMeansModel:
    """Where the frames take no more than ``n_clusters`` distinct values, those are the centres."""
    rng = np.random.default_rng(seed)
    sample = _sample(projections, max(_SAMPLE_PER_CLUSTER * n_clusters, _SMALLEST_SAMPLE), rng)
    if len(np.unique(sample[:, 0])) <= n_clusters:
        centres = np.unique(np.concatenate([np.unique(p, axis=0) for p in projections]), axis=0)
        if len(centres) < n_clusters:
            findings.append(
                finding(
                    "settings-adjusted",
                    f"The frames take only {len(centres)} distinct values, so there are "
                    f"{len(centres)} clusters, not {n_clusters}.",
                )
            )
        if len(centres) <= n_clusters:
            return KMeansModel(centres.astype(float), "euclidean", converged=True)
        sample = np.concatenate([sample, _sample([centres], len(sample), rng)])
    state = int(rng.integers(2**32))
    kmeans = KMeans(n_clusters, n_init=1, max_iter=_MAX_ITERATIONS, random_state=state)
    with threadpool_limits(1):  # Threads would add up the centres in an order that varies.
        if len(sample) > _SEEDING_PER_CLUSTER * n_clusters:
            # With this much data, half the time costs about 1% of the sum of squares.
            few = _sample([sample], _SEEDING_PER_CLUSTER * n_clusters, rng).astype(float)
            kmeans.set_params(
                init=kmeans_plusplus(few, n_clusters, random_state=state)[0], tol=1e-3
            )
        kmeans.fit(sample.astype(float))
    return KMeansModel(
        kmeans.cluster_centers_,
        "euclidean",
        tolerance=kmeans.tol,
        inertias=np.array([kmeans.inertia_]),
        converged=kmeans.n_iter_ < _MAX_ITERATIONS,
    )


def _sample(projections: list[np.ndarray], size: int, rng: np.random.Generator) -> np.ndarray:
    starts = np.cumsum([0, *map(len, projections)])
    picks = np.sort(rng.choice(starts[-1], min(size, starts[-1]), replace=False))
    groups = np.split(picks, np.searchsorted(picks, starts[1:-1]))
    return np.concatenate([projections[i][rows - starts[i]] for i, rows in enumerate(groups)])
