"""Tasks on the cores of this machine.

Forked processes start at once, with the package loaded and the tasks in hand. Where a fork is not
safe, loky starts new interpreters and sends them the tasks. Neither way needs a ``__main__`` guard,
or a feature function that the standard library can pickle.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from ..._scratch import clean_up

CAN_FORK = sys.platform == "linux"
"""On macOS, the system's libraries do not survive a fork, and Windows has none."""

_IDLE_SECONDS = 60
"""A spawned worker ends after so long without a task: on Windows it cannot watch its parent."""

_SECONDS_BETWEEN_LOOKS = 0.2
"""A worker notices within this time that its parent was killed."""

_inherited: dict[str, Any] = {}


class _Abandoned(Exception):
    """Nobody waits for the task's result any more."""


@contextmanager
def forked_pool(
    tasks: Sequence[Callable[..., Any]], n_jobs: int, reporting: bool
) -> Iterator[Callable[[int], Future[Any]]]:
    """Yield the function that starts a task by its index. ``reporting`` tasks can stop midway."""
    context = multiprocessing.get_context("fork")
    abandoned = context.Semaphore(0)
    pool = ProcessPoolExecutor(
        min(n_jobs, len(tasks)), context, _start_forked, (tasks, abandoned, os.getpid())
    )

    def submit(index: int) -> Future[Any]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            return pool.submit(partial(_perform_inherited, index, reporting))

    try:
        yield submit
    finally:
        abandoned.release()
        pool.shutdown(cancel_futures=True)


@contextmanager
def spawned_pool(n_jobs: int) -> Iterator[Callable[[Callable[..., Any], bool], Future[Any]]]:
    """Yield the function that starts a task, which may be a reporting one.

    The pool is our own. Loky's shared one belongs to joblib, which breaks if another starts it.
    """
    from joblib.externals import loky

    context = loky.backend.get_context("loky")
    abandoned = context.Semaphore(0)
    pool = loky.ProcessPoolExecutor(
        n_jobs,
        timeout=_IDLE_SECONDS,
        context=context,
        initializer=_start,
        initargs=(abandoned, os.getpid(), loky.backend.reduction.dumps),
        env=dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    )
    try:
        yield partial(pool.submit, _perform)
    finally:
        abandoned.release()
        pool.shutdown()


def with_sendable_errors(
    task: Callable[[], Any], dumps: Callable[[Any], bytes] = pickle.dumps
) -> Any:
    """Run a task in a worker process, whose pool will send any error back with ``dumps``.

    An error that does not survive that would break the pool, and look like a killed worker. It is
    replaced by a ``RuntimeError`` with its name and its text.
    """
    try:
        return task()
    except Exception as error:
        try:
            survives = str(pickle.loads(dumps(error))) == str(error)
        except Exception:  # A class of the user's can fail in any way.
            survives = False
        if survives:
            raise
        text, origin = f"{type(error).__name__}: {error}", traceback.format_exc()
    # Raised out here, it has no link to the first error, which Dask's pickling would follow.
    raise RuntimeError(text) from RuntimeError(origin)


def _start(abandoned: Any, parent: int, dumps: Callable[[Any], bytes]) -> None:
    _inherited.update(abandoned=abandoned, dumps=dumps)
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what an interruption stops.


def _start_forked(tasks: Sequence[Callable[..., Any]], abandoned: Any, parent: int) -> None:
    _start(abandoned, parent, pickle.dumps)
    _inherited["tasks"] = tasks
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threadpool_limits(1, "openmp")  # The parent's threads are not there, and would be waited for.


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    clean_up()
    os._exit(1)


def _perform_inherited(index: int, reporting: bool) -> Any:
    return _perform(_inherited["tasks"][index], reporting)


def _perform(task: Callable[..., Any], reporting: bool) -> Any:
    _go_on(0)
    return with_sendable_errors(partial(task, _go_on) if reporting else task, _inherited["dumps"])


def _go_on(n_frames: int) -> None:
    # The flag is a semaphore: setting an Event waits for a lock that a killed worker may hold.
    abandoned = _inherited["abandoned"]
    if abandoned.acquire(False):
        abandoned.release()
        raise _Abandoned
