"""Models and simulations to try RGC on, each with its credit and terms.

Public files are read from the folder named by ``RGC_DATA_DIR``, or else downloaded once.
"""

from ._dataset import Dataset
from ._simulations import alanine, alanine_sample, bpti, bpti_coordinates, hp35
from ._toys import RING_SIZES as RING_SIZES
from ._toys import funnel, thirteen_states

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
