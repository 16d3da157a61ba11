"""The passes over all trajectories: their tasks, executors and feature store."""

from ._ensemble import Ensemble, open_coordinates, open_features
from ._executors import Runner, open_runner
from ._feature_store import ReadingLog, feature_slots
from ._moments import MANY_FEATURES, Moments
from ._passes import Passes
from ._tasks import FeatureStream, Values, assign

__all__ = [
    "MANY_FEATURES",
    "Ensemble",
    "FeatureStream",
    "Moments",
    "Passes",
    "ReadingLog",
    "Runner",
    "Values",
    "assign",
    "feature_slots",
    "open_coordinates",
    "open_features",
    "open_runner",
]
