"""TICA from pooled covariances, as a deeptime model.

The eigenproblem is solved here, since deeptime's own solver takes minutes on thousands of features.
"""

import numpy as np
from deeptime.covariance import CovarianceModel
from deeptime.decomposition import CovarianceKoopmanModel
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigsh

from .._errors import InputError
from .._findings import Finding, finding
from ..core import blas_threads
from .running import MANY_FEATURES, Moments

_EPSILON = 1e-6
"""Directions of less variance are dropped, as in deeptime: they would amplify round-off."""
_ROUNDING = 1e-5
"""The share of a feature's variance below which single-precision products are not trusted."""

# The usual cut-off of a kinetic map. What it leaves out adds little to any distance.
_KINETIC_VARIANCE = 0.95
# A figure needs two components, and a few hundred clusters cannot resolve more than ten.
_FEWEST_DEFAULT_DIMENSIONS, MOST_DEFAULT_DIMENSIONS = 2, 10
# With fewer pairs of frames for each direction, white noise has correlations of over 0.7.
_PAIRS_PER_DIRECTION = 3
# A feature whose spread is below this share of its mean varies by round-off alone.
_CONSTANT = 1e-12
# In double precision, a variance below this share of the largest is lost in that one's round-off.
_RESOLVED = 1e-13

Spectrum = tuple[np.ndarray, np.ndarray, int, float]
"""Eigenvalues, their vectors, the rank, and the sum of the squares of all eigenvalues."""


def fit_tica(
    moments: Moments,
    lag: int,
    dim: int | None,
    groups: np.ndarray | None,
    findings: list[Finding],
) -> CovarianceKoopmanModel:
    """The kinetic map, with ``dim`` components or by default enough of them.

    ``groups`` labels the features that share a unit; it is None if units are not known.
    Several groups are brought to one scale, so that none is lost among the others' rounding.
    """
    mean, cov_00, cov_0t = moments.covariances()
    variances = np.where(np.diag(cov_00) > (_CONSTANT * mean) ** 2, np.diag(cov_00), 0)
    epsilon = _scaled_epsilon(variances, findings) if groups is None else _EPSILON
    units = np.ones(len(mean))
    if groups is not None and groups.any():
        largest = np.zeros(groups.max() + 1)
        np.maximum.at(largest, groups, variances)
        units = np.sqrt(np.where(largest > 0, largest, np.inf))[groups]
    if not (variances / units**2).max() > epsilon:
        raise InputError(
            "The features are the same in every frame. Choose features or atoms that move."
        )
    if len(mean) <= MANY_FEATURES:
        with blas_threads(False):
            values, vectors, rank, total = _all_components(cov_00, cov_0t, units, epsilon)
    else:
        wanted = max(dim or 0, MOST_DEFAULT_DIMENSIONS)
        values, vectors, rank, total = _leading_components(cov_00, cov_0t, units, epsilon, wanted)
    order = np.argsort(np.abs(values))[::-1]
    values, vectors = values[order], vectors[:, order]
    vectors *= values * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))])

    if dim is None:
        enough = np.searchsorted(np.cumsum(values**2), _KINETIC_VARIANCE * total) + 1
        dim = int(np.clip(enough, _FEWEST_DEFAULT_DIMENSIONS, MOST_DEFAULT_DIMENSIONS))
    elif rank < dim:
        findings.append(
            finding(
                "settings-adjusted",
                f"tica_dim is {dim}, but the features vary in only {rank} "
                "independent directions. Those are used.",
            )
        )
    if moments.n_pairs < _PAIRS_PER_DIRECTION * rank:
        findings.append(
            finding(
                "features-lost",
                f"TICA has only {moments.n_pairs:,} pairs of frames for {len(mean):,} features, so "
                "it finds slow processes in mere noise. Give more frames, or select fewer atoms.",
            )
        )
    return tica_model(mean, values, vectors, lag, dim, "kinetic_map", (cov_00, cov_0t), epsilon)


def tica_model(
    mean: np.ndarray,
    values: np.ndarray,
    vectors: np.ndarray,
    lag: int,
    dim: int,
    scaling: str | None = "kinetic_map",
    covariances: tuple[np.ndarray, np.ndarray] | tuple[None, None] = (None, None),
    epsilon: float = _EPSILON,
) -> CovarianceKoopmanModel:
    """``vectors`` already have the ``scaling``."""
    cov = CovarianceModel(
        cov_00=covariances[0],
        cov_0t=covariances[1],
        cov_tt=covariances[0],
        mean_0=mean,
        mean_t=mean,
        bessels_correction=False,
        symmetrized=True,
        lagtime=lag,
        data_mean_removed=True,
    )
    rank = len(values)
    return CovarianceKoopmanModel(
        vectors, values, vectors, cov, rank, rank, dim=dim, scaling=scaling, epsilon=epsilon
    )


def _all_components(
    cov_00: np.ndarray, cov_0t: np.ndarray, units: np.ndarray, epsilon: float
) -> Spectrum:
    """As deeptime does it: directions with a variance below ``epsilon`` are dropped."""
    scaled = cov_00 / np.outer(units, units)
    if not linalg.lapack.dpotrf(scaled - epsilon * np.eye(len(units)))[1]:  # None is that small.
        values, vectors = linalg.eigh(cov_0t, cov_00, driver="gvd")
        return values, vectors, len(values), values @ values
    variances, axes = linalg.eigh(scaled, driver="evd")
    kept = variances > max(epsilon, -variances[0])
    whitening = axes[:, kept] / np.sqrt(variances[kept]) / units[:, None]
    values, vectors = linalg.eigh(whitening.T @ cov_0t @ whitening, driver="evd")
    return values, whitening @ vectors, len(values), values @ values


def _leading_components(
    cov_00: np.ndarray, cov_0t: np.ndarray, units: np.ndarray, epsilon: float, wanted: int
) -> Spectrum:
    """A pivoted Cholesky factorization drops each feature that the others determine.

    That is quick where frames are few. A ridge keeps rounding errors from passing for slow motion.
    """
    ridge = _ROUNDING * np.diag(cov_00)
    least = np.sqrt(np.maximum(epsilon * units**2, ridge))
    scaled = cov_00 / least
    scaled /= least[:, None]
    pivots, rank = linalg.lapack.dpstrf(scaled.T, tol=1.0, overwrite_a=True)[1:3]
    del scaled
    kept = np.sort(pivots[:rank] - 1)
    instantaneous, lagged = (matrix[kept][:, kept] for matrix in (cov_00, cov_0t))
    instantaneous[np.diag_indices(rank)] += ridge[kept]
    factor = linalg.cholesky(instantaneous, lower=True, overwrite_a=True, check_finite=False)
    lower = np.tril(linalg.lapack.dsygst(lagged, factor, lower=True, overwrite_a=True)[0])
    total = 2 * np.linalg.norm(lower) ** 2 - np.linalg.norm(np.diag(lower)) ** 2
    if rank <= max(MANY_FEATURES, 10 * wanted):
        values, vectors = linalg.eigh(lower, driver="evd")
    else:
        upper = np.asfortranarray(lower.T)
        product = LinearOperator(upper.shape, lambda x: linalg.blas.dsymv(1, upper, x), dtype=float)
        start = np.random.default_rng(0).normal(size=rank)
        values, vectors = eigsh(product, wanted, v0=start, ncv=6 * wanted, tol=1e-6)
    full = np.zeros((len(cov_00), len(values)))
    full[kept] = linalg.solve_triangular(factor, vectors, "T", lower=True, check_finite=False)
    return values, full, rank, total


def _scaled_epsilon(variances: np.ndarray, findings: list[Finding]) -> float:
    """Directions below a fixed variance are dropped, which small units would fall under."""
    varying = np.flatnonzero(variances)
    if not len(varying):
        return _EPSILON
    epsilon = max(_EPSILON * min(variances[varying].min(), 1), _RESOLVED * variances.max())
    if len(lost := varying[variances[varying] < epsilon]):
        findings.append(
            finding(
                "features-lost",
                f"Feature {lost[0]} varies so much less than feature {variances.argmax()} that "
                f"TICA ignores it (features ignored in all: {len(lost)}). Bring them to similar "
                "scales.",
            )
        )
    return float(epsilon)
