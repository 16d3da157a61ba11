"""Where threads pay and where they do not."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import ThreadpoolController

from ._types import Array, Matrix

_ENTRIES_PER_THREAD = 1_000_000


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def blas_threads(wanted: bool) -> AbstractContextManager[Any]:
    """Hold BLAS to one thread unless more are wanted: on small arrays they only wait."""
    return _controller().limit(limits=None if wanted else 1, user_api="blas")


@contextmanager
def threaded_product(matrix: Matrix) -> Iterator[Callable[[Array], Array]]:
    """Yield ``x -> matrix @ x``, with the rows of a large sparse matrix shared among threads."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    n_threads = min(cores or 1, 8, getattr(matrix, "nnz", 0) // _ENTRIES_PER_THREAD)
    if n_threads < 2:
        yield matrix.__matmul__
        return
    inner = np.searchsorted(matrix.indptr, np.arange(1, n_threads) * (matrix.nnz // n_threads))
    blocks = []
    for start, stop in pairwise([0, *inner, matrix.shape[0]]):
        # The constructor would copy these slices.
        block = sparse.csr_array((stop - start, matrix.shape[1]))
        entries = slice(matrix.indptr[start], matrix.indptr[stop])
        block.data, block.indices = matrix.data[entries], matrix.indices[entries]
        block.indptr = matrix.indptr[start : stop + 1] - matrix.indptr[start]
        blocks.append(block)
    with ThreadPoolExecutor(n_threads) as pool:
        yield lambda x: np.concatenate(list(pool.map(lambda block: block @ x, blocks)))
