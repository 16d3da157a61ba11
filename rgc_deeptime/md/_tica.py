"""TICA from pooled covariances."""

import numpy as np
from deeptime.covariance import CovarianceModel
from deeptime.decomposition import TICA, CovarianceKoopmanModel
from deeptime.numeric import ZeroRankError

from .._errors import InputError
from .running import Moments

_EPSILON = 1e-6
_KINETIC_VARIANCE = 0.95
_DEFAULT_DIMENSIONS = (2, 10)


def fit_tica(
    moments: Moments, lag: int, dim: int | None, any_scale: bool, doubts: list[str]
) -> CovarianceKoopmanModel:
    """``any_scale`` is for the user's own features, whose units are not known."""
    covariances = CovarianceModel(
        cov_00=moments.cov_00,
        cov_0t=moments.cov_0t,
        cov_tt=moments.cov_00,
        mean_0=moments.mean,
        mean_t=moments.mean,
        bessels_correction=False,
        symmetrized=True,
        lagtime=lag,
        data_mean_removed=True,
    )
    epsilon = _scaled_epsilon(moments, doubts) if any_scale else _EPSILON
    try:
        model = TICA(lag, epsilon, dim).fit_from_covariances(covariances).fetch_model()
    except ZeroRankError as error:
        raise InputError(
            "The features are the same in every frame. Choose features or atoms that move."
        ) from error
    if dim is None:
        enough = np.searchsorted(model.cumulative_kinetic_variance, _KINETIC_VARIANCE) + 1
        model.dim = int(np.clip(enough, *_DEFAULT_DIMENSIONS))
    elif model.output_dimension < dim:
        doubts.append(
            f"tica_dim is {dim}, but the features vary in only {model.output_dimension} "
            "independent directions. Those are used."
        )
    return model


def _scaled_epsilon(moments: Moments, doubts: list[str]) -> float:
    """deeptime drops directions below a fixed variance, which small units would fall under."""
    variances = np.diag(moments.cov_00)
    varying = np.flatnonzero(variances > (1e-12 * moments.mean) ** 2)
    if not len(varying):
        return _EPSILON
    epsilon = max(_EPSILON * min(variances[varying].min(), 1), 1e-13 * variances.max())
    if len(lost := varying[variances[varying] < epsilon]):
        doubts.append(
            f"Feature {lost[0]} varies so much less than feature {variances.argmax()} that TICA "
            f"ignores it (features ignored in all: {len(lost)}). Bring them to similar scales."
        )
    return float(epsilon)
