"""Running one task per trajectory: here, on an executor, or on a Dask cluster."""

import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

from tqdm import tqdm

from ..._errors import InputError

Result = TypeVar("Result")
Advance = Callable[[int], object]

_BYTES_IN_FLIGHT = 4 * 2**30


@dataclass
class Runner:
    """Runs tasks, and hands back their results in order, so that the executor changes nothing."""

    executor: Any = None
    progress: bool | None = False
    _pending: deque[Future[Any]] = field(default_factory=deque)

    def run(
        self,
        title: str,
        tasks: Sequence[Callable[..., Result]],
        frames: Sequence[int] | None = None,
        result_bytes: int = 1,
    ) -> Iterator[Result]:
        """Tasks that come with their numbers of ``frames`` take a function to report progress."""
        sizes = frames or [1] * len(tasks)
        with tqdm(
            desc=title,
            total=sum(sizes),
            unit=" frames" if frames else " trajectories",
            unit_scale=bool(frames),
            leave=False,
            disable=None if self.progress is None else not self.progress,
        ) as bar:
            if self.executor is not None:
                results = self._submit(tasks, max(_BYTES_IN_FLIGHT // result_bytes, 4))
            else:
                results = (task(bar.update) if frames else task() for task in tasks)
            done = 0
            for result, size in zip(results, sizes, strict=True):
                done += size
                bar.update(done - bar.n)
                yield result

    def _submit(self, tasks: Sequence[Callable[[], Result]], window: int) -> Iterator[Result]:
        for task in tasks:
            if len(self._pending) == window:
                yield self._next_result()
            self._pending.append(self.executor.submit(task))
        while self._pending:
            yield self._next_result()

    def _next_result(self) -> Any:
        result = self._pending[0].result()
        self._pending.popleft()
        return result

    def cancel(self) -> None:
        while self._pending:
            self._pending.pop().cancel()

    def check_sendable(self, features: object) -> None:
        if isinstance(self.executor, ProcessPoolExecutor):
            try:
                pickle.dumps(features)
            except (pickle.PicklingError, AttributeError, TypeError) as error:
                raise InputError(
                    "A process pool cannot be sent this feature function. Define it with def at "
                    "the top level of a module, or use a thread pool or Dask."
                ) from error


@contextmanager
def open_runner(executor: Any, progress: bool | None) -> Iterator[Runner]:
    """The user's executor or client is left open. A connection made here is closed."""
    with ExitStack() as stack:
        if isinstance(executor, str):
            executor = _connect(executor)
            stack.callback(executor.close)
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise InputError(
                "executor must be a concurrent.futures executor, a Dask Client or the address "
                f"of a Dask scheduler, not {executor!r}."
            )
        runner = Runner(executor, progress)
        stack.callback(runner.cancel)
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
