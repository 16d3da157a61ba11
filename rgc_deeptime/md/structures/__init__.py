"""The frames that stand for a macrostate, and scripts that show them."""

from ._export import Structures, load_structures, picked_frames, restart_structure
from ._picking import most_representative, weighted_sample
from ._skeleton import skeleton
from ._viewer_scripts import Shown, viewer_scripts

__all__ = [
    "Shown",
    "Structures",
    "load_structures",
    "most_representative",
    "picked_frames",
    "restart_structure",
    "skeleton",
    "viewer_scripts",
    "weighted_sample",
]
