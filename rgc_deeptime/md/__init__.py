"""``Pipeline`` and its model: TICA, k-means and the order of the steps."""

from ._distance_distinctions import readable_distinctions as readable_distinctions
from ._pipeline import Pipeline
from ._pipeline_model import PipelineModel

__all__ = ["Pipeline", "PipelineModel"]
