"""From frames to features."""

from ._featurizers import Featurizer, UserFunction
from ._kinds import BUILDERS, angles_of, build_featurizer, check_feature_count, phi_psi_quartets

__all__ = [
    "BUILDERS",
    "Featurizer",
    "UserFunction",
    "angles_of",
    "build_featurizer",
    "check_feature_count",
    "phi_psi_quartets",
]
