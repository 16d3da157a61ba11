"""Models and simulations to try RGC on, each with its credit and terms.

Public files are read from the folder named by ``RGC_DATA_DIR``, or else downloaded once.
"""

from ._dataset import Dataset
from ._made_up_models import RING_SIZES as RING_SIZES
from ._made_up_models import funnel, thirteen_states
from ._simulations import alanine, alanine_sample, bpti, bpti_coordinates, hp35

__all__ = [
    "Dataset",
    "alanine",
    "alanine_sample",
    "bpti",
    "bpti_coordinates",
    "funnel",
    "hp35",
    "thirteen_states",
]
