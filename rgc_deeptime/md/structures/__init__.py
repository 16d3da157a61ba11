"""The frames that stand for a macrostate."""

from ._export import Structures, load_structures
from ._picking import most_representative, weighted_sample
from ._skeleton import skeleton

__all__ = ["Structures", "load_structures", "most_representative", "skeleton", "weighted_sample"]
