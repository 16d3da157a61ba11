"""Where threads pay and where they do not."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import ThreadpoolController

from ._types import Array, Matrix

_ENTRIES_PER_THREAD = 400_000
"""A product with fewer entries takes under a millisecond, of which a hand-over would waste much."""

_MOST_THREADS = 8
"""A sparse product waits for memory, which more threads do not make quicker."""

_FEWEST_ENTRIES_PER_TASK = 50_000
"""Work on a smaller matrix is mostly Python's own, which only one thread at a time can do."""

_TASKS_AT_ONCE = 2
"""Each task holds several copies of its matrix, so more would cost memory beyond a single fit's."""


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def blas_threads(wanted: bool) -> AbstractContextManager[Any]:
    """Hold BLAS to one thread unless more are wanted: on small arrays they only wait."""
    return _controller().limit(limits=None if wanted else 1, user_api="blas")


def count_cores() -> int:
    """The number of cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


@contextmanager
def threaded_product(matrix: Matrix) -> Iterator[Callable[[Array], Array]]:
    """Yield ``x -> matrix @ x``, with the rows of a large sparse matrix shared among threads."""
    n_entries = getattr(matrix, "nnz", 0)
    if n_entries < 2 * _ENTRIES_PER_THREAD or count_cores() == 1:
        yield matrix.__matmul__
        return
    n_threads = min(count_cores(), _MOST_THREADS, n_entries // _ENTRIES_PER_THREAD)
    inner = np.searchsorted(matrix.indptr, np.arange(1, n_threads) * (n_entries // n_threads))
    shares = [slice(*ends) for ends in pairwise([0, *inner, matrix.shape[0]])]
    blocks = [_rows(matrix, share) for share in shares]
    with ThreadPoolExecutor(n_threads - 1) as pool:

        def product(x: Array) -> Array:
            image = np.empty(x.shape, np.result_type(x, float))

            def fill(index: int) -> None:
                image[shares[index]] = blocks[index] @ x

            others = pool.map(fill, range(1, n_threads))
            fill(0)
            list(others)
            return image

        yield product


def threaded_map(
    function: Callable[[Any], Any], items: Iterable[Any], n_entries: int
) -> Iterator[Any]:
    """``map``, for a function that works on a matrix of ``n_entries``.

    Unlike an executor's, it takes the items only as the results are used.
    """
    n_threads = min(count_cores(), _TASKS_AT_ONCE)
    if n_threads < 2 or n_entries < _FEWEST_ENTRIES_PER_TASK:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(n_threads) as pool:
        pending: deque[Future[Any]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) == n_threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _rows(matrix: Matrix, rows: slice) -> Matrix:
    """A view of some rows. Slicing, and the constructor too, would copy them."""
    block = sparse.csr_array((rows.stop - rows.start, matrix.shape[1]))
    entries = slice(matrix.indptr[rows.start], matrix.indptr[rows.stop])
    block.data, block.indices = matrix.data[entries], matrix.indices[entries]
    block.indptr = matrix.indptr[rows.start : rows.stop + 1] - entries.start
    return block
