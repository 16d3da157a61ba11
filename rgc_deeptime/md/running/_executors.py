"""Running tasks: here, on local processes, on an executor, or on a Dask cluster."""

import multiprocessing
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

from tqdm import tqdm

from ..._errors import InputError
from ..._findings import Finding, finding
from ...core import blas_threads, count_cores
from . import _local_processes

Result = TypeVar("Result")
Advance = Callable[[int], object]

_BYTES_IN_FLIGHT = 4 * 2**30
"""Results wait in memory for their turn, so only as many tasks are started as fit in this."""

_TASKS_PER_WORKER = 4
"""This many queued tasks keep a worker busy while an earlier, slower one holds up the order."""

_SECONDS_WITHOUT_WORKERS = 60.0
"""Long enough for Dask to restart a worker that died. After that, the cluster counts as lost."""

_SECONDS_BETWEEN_LOOKS = 1.0
"""Each look at the cluster is a call to its scheduler."""


class WorkersLost(InputError, BrokenExecutor):
    """The work cannot go on, but what has been finished is sound."""


_GO_ON = (
    "Then run again. The same command, or a pipeline with the same work_dir, goes on from the "
    "features that were finished."
)


@dataclass
class Runner:
    """Runs tasks, and hands back their results in order, so that the executor changes nothing."""

    executor: Any = None
    progress: bool | None = False
    n_jobs: int = 1
    client: Any = None
    _pass: ExitStack = field(default_factory=ExitStack)
    _whole_run: ExitStack = field(default_factory=ExitStack)
    _submit_to_spawned: Any = None
    _workers_seen_at: float | None = None

    def run(
        self,
        title: str,
        tasks: Sequence[Callable[..., Result]],
        frames: Sequence[int] | None = None,
        result_bytes: int = 1,
        quick: bool = False,
    ) -> Iterator[Result]:
        """Tasks that come with their numbers of ``frames`` take a function to report progress.

        No local processes are started for ``quick`` ones.
        """
        sizes = frames or [1] * len(tasks)
        window = max(_BYTES_IN_FLIGHT // result_bytes, _TASKS_PER_WORKER)
        with ExitStack() as stack:
            self._pass.push(stack)
            # Each task has one thread, so that its sums do not depend on how many run at once.
            stack.enter_context(blas_threads(False))
            bar = tqdm(
                desc=title,
                total=sum(sizes),
                unit=" frames" if frames else " trajectories",
                unit_scale=bool(frames),
                leave=False,
                disable=None if self.progress is None else not self.progress,
            )
            stack.enter_context(bar)
            if isinstance(self.executor, ProcessPoolExecutor):
                tasks = [partial(_local_processes.with_sendable_errors, task) for task in tasks]
            if self.executor is not None:
                jobs = stack.enter_context(_in_flight())
                results = self._results(
                    lambda i: self.executor.submit(tasks[i]), len(tasks), window, jobs
                )
            elif self.n_jobs > 1 and len(tasks) > 1 and not quick:
                submit = self._local_pool(tasks, bool(frames), stack)
                window = min(window, _TASKS_PER_WORKER * self.n_jobs)
                jobs = stack.enter_context(_in_flight())
                results = self._results(submit, len(tasks), window, jobs)
            else:
                results = (task(bar.update) if frames else task() for task in tasks)
            done = 0
            for result, size in zip(results, sizes, strict=True):
                done += size
                bar.update(done - bar.n)
                yield result

    def _local_pool(
        self, tasks: Sequence[Callable[..., Any]], reporting: bool, this_pass: ExitStack
    ) -> Callable[[int], Future[Any]]:
        """The function that starts a task by its index, on a process of this machine."""
        if _local_processes.CAN_FORK:
            pool = _local_processes.forked_pool(tasks, self.n_jobs, reporting)
            return this_pass.enter_context(pool)
        if self._submit_to_spawned is None:  # They take seconds to start, so they serve all passes.
            spawned = _local_processes.spawned_pool(self.n_jobs)
            self._submit_to_spawned = self._whole_run.enter_context(spawned)
        return lambda index: self._submit_to_spawned(tasks[index], reporting)

    def _results(
        self,
        submit: Callable[[int], Future[Any]],
        count: int,
        window: int,
        jobs: deque[Future[Any]],
    ) -> Iterator[Any]:
        try:
            for index in range(count):
                if len(jobs) == window:
                    yield self._next_result(jobs)
                jobs.append(submit(index))
            while jobs:
                yield self._next_result(jobs)
        except Exception as error:
            if cause := self._loss(error):
                raise WorkersLost(f"{cause} {_GO_ON}") from error
            raise

    def _next_result(self, jobs: deque[Future[Any]]) -> Any:
        while self.client is not None and not wait([jobs[0]], _SECONDS_BETWEEN_LOOKS).done:
            if jobs[0].cancelled():
                break
            self._watch_cluster()
        result = jobs[0].result()
        self._workers_seen_at = time.monotonic()
        jobs.popleft()
        return result

    def _watch_cluster(self) -> None:
        """Dask itself would wait for ever for workers that are gone."""
        if self.client.status != "running":
            raise ConnectionError("the client is closed")
        try:
            n_workers = len(self.client.nthreads())
        except OSError:  # The scheduler may only be busy. If it is gone, the client will close.
            return
        if n_workers:
            self._workers_seen_at = time.monotonic()
        elif (
            self._workers_seen_at is not None
            and time.monotonic() - self._workers_seen_at > _SECONDS_WITHOUT_WORKERS
            and not hasattr(self.client.cluster, "job_cls")  # A batch queue may yet start some.
        ):
            raise WorkersLost(
                f"The Dask cluster has had no workers for {_SECONDS_WITHOUT_WORKERS:g} s. "
                f"Start new ones. {_GO_ON}"
            )

    def _loss(self, error: Exception) -> str | None:
        """What to say if the error is the workers' or the scheduler's, and not the task's."""
        if isinstance(error, InputError):
            return None
        if self.executor is None and isinstance(error, BrokenExecutor):
            return "A worker process was killed, perhaps for lack of memory. Use fewer jobs."
        if self.client is None:
            return None
        names = {kind.__name__ for kind in type(error).__mro__}
        if "KilledWorker" in names:
            return "Dask workers died each time they ran one task. Give them more memory or time."
        gone = isinstance(error, CancelledError | ConnectionError) or "CommClosedError" in names
        if gone or self.client.status != "running" or self.client.scheduler_comm is None:
            return "The Dask scheduler was lost, or has cancelled the work. Start it again."
        return None

    def cancel(self) -> None:
        """End a pass that an error has left unfinished."""
        self._pass.close()

    def close(self) -> None:
        """End any unfinished pass, and the processes that were started here."""
        with self._whole_run:
            self.cancel()

    def check_sendable(self, features: object) -> None:
        """Refuse a feature function that the user's process pool could not be sent."""
        if isinstance(self.executor, ProcessPoolExecutor):
            try:
                pickle.dumps(features)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise InputError(
                    "A process pool cannot be sent this feature function. Define it with def at "
                    "the top level of a module, or use n_jobs, a thread pool or Dask."
                ) from error


@contextmanager
def _in_flight() -> Iterator[deque[Future[Any]]]:
    jobs: deque[Future[Any]] = deque()
    try:
        yield jobs
    finally:
        for job in jobs:
            job.cancel()


@contextmanager
def open_runner(
    executor: Any, n_jobs: Any, progress: bool | None, findings: list[Finding]
) -> Iterator[Runner]:
    """The user's executor or client is left open. A connection made here is closed."""
    n_jobs = 1 if n_jobs is None else n_jobs
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0 or n_jobs < -1:
        raise InputError(
            f"n_jobs (--jobs) must be a number of processes, or -1 for all cores, not {n_jobs!r}."
        )
    if n_jobs != 1 and executor is not None:
        raise InputError("Give either n_jobs (--jobs) or an executor (--scheduler), not both.")
    if n_jobs != 1 and multiprocessing.current_process().daemon:
        message = (
            f"n_jobs={n_jobs} had no effect, and all work ran in one process. That process is a "
            "daemonic worker of another pool, which may not start processes of its own."
        )
        findings.append(finding("execution", message))
        n_jobs = 1
    with ExitStack() as stack:
        if isinstance(executor, str):
            executor = _connect(executor)
            stack.callback(executor.close)
        client = executor if hasattr(executor, "get_executor") else None
        if client is not None:
            executor = client.get_executor(pure=False)
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise InputError(
                "executor must be a concurrent.futures executor, a Dask Client or the address "
                f"of a Dask scheduler, not {executor!r}."
            )
        runner = Runner(
            executor,
            progress,
            count_cores() if n_jobs == -1 else int(n_jobs),
            client,
        )
        stack.callback(runner.close)
        yield runner


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A scheduler address needs Dask: pip install 'dask[distributed]'"
        ) from error
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r} ({error}). Check that it is running, "
            "and give its address as tcp://HOST:PORT."
        ) from error
