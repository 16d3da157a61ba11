"""Names for the array types that the mathematics passes around."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Matrix: TypeAlias = Any
"""A dense array or a SciPy CSR array. SciPy ships no types for the latter."""
