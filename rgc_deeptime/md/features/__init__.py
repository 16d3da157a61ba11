"""From frames to named features."""

from ._featurizers import BUILT_IN, Combined, Featurizer, UserFunction
from ._kinds import KINDS, FeatureSet, angles_of, build_features, check_feature_count, parse_kinds
from ._legend import DEGREES, Legend
from ._superposition import superposed
from ._torsions import phi_psi_quartets

__all__ = [
    "BUILT_IN",
    "DEGREES",
    "KINDS",
    "Combined",
    "FeatureSet",
    "Featurizer",
    "Legend",
    "UserFunction",
    "angles_of",
    "build_features",
    "check_feature_count",
    "parse_kinds",
    "phi_psi_quartets",
    "superposed",
]
