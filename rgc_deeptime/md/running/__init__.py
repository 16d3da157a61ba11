"""The passes over all trajectories: their tasks, executors and feature store."""

from ._ensemble import Ensemble, assign_all, open_ensemble, project_all
from ._executors import Runner, open_runner
from ._feature_store import feature_slots
from ._moments import Moments, pool
from ._tasks import FeatureStream, gather_moments

__all__ = [
    "Ensemble",
    "FeatureStream",
    "Moments",
    "Runner",
    "assign_all",
    "feature_slots",
    "gather_moments",
    "open_ensemble",
    "open_runner",
    "pool",
    "project_all",
]
