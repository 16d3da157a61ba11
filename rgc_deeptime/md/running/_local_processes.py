"""Tasks on the cores of this machine.

Forked processes start at once, with the package loaded and the tasks in hand. So they need no
``__main__`` guard, and a feature function need not be picklable.
"""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

CAN_FORK = sys.platform == "linux"
"""On macOS, the system's libraries do not survive a fork."""

_inherited: dict[str, Any] = {}


class _Abandoned(Exception):
    """Nobody waits for the task's result any more."""


def count_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


@contextmanager
def local_pool(
    tasks: Sequence[Callable[..., Any]], n_jobs: int, reporting: bool
) -> Iterator[Callable[[int], Future[Any]]]:
    """Yield the function that starts a task by its index. ``reporting`` tasks can stop midway."""
    if not CAN_FORK:
        from joblib.externals.loky import get_reusable_executor

        limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        executor = get_reusable_executor(n_jobs, env=limits)
        yield lambda index: executor.submit(tasks[index])
        return
    context = multiprocessing.get_context("fork")
    abandoned = context.RawValue("b", 0)
    pool = ProcessPoolExecutor(min(n_jobs, len(tasks)), context, _start, (tasks, abandoned))

    def submit(index: int) -> Future[Any]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            return pool.submit(partial(_perform, index, reporting))

    try:
        yield submit
    finally:
        abandoned.value = 1
        pool.shutdown(cancel_futures=True)


def _start(tasks: Sequence[Callable[..., Any]], abandoned: Any) -> None:
    _inherited.update(tasks=tasks, abandoned=abandoned)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what an interruption stops.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threadpool_limits(1, "openmp")  # The parent's threads are not there, and would be waited for.
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _perform(index: int, reporting: bool) -> Any:
    _go_on(0)
    task = _inherited["tasks"][index]
    return task(_go_on) if reporting else task()


def _go_on(n_frames: int) -> None:
    if _inherited["abandoned"].value:
        raise _Abandoned
