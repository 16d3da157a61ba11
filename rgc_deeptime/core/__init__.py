"""The mathematics, on NumPy and SciPy arrays. This level holds what all of it shares."""

from ._threads import blas_threads, count_cores, threaded_map, threaded_product
from ._types import Array, Matrix

__all__ = ["Array", "Matrix", "blas_threads", "count_cores", "threaded_map", "threaded_product"]
