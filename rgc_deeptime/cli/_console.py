"""How a command talks: results on standard output, all else on standard error, no tracebacks."""

import gc
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, redirect_stdout
from importlib import import_module
from typing import Any, TextIO

import click

from .._errors import InputError
from .._findings import Finding, intercepted, warnings_in
from .._printing import printable

_STOPPED_STATUS = 130
"""What shells report for a command that Ctrl-C has stopped."""


def _write(text: str, stream: TextIO) -> None:
    print(printable(text, stream), file=stream, flush=True)


def say(text: str) -> None:
    """Print a result, in whatever encoding the terminal has."""
    try:
        _write(text, sys.stdout)
    except BrokenPipeError:
        raise  # click ends quietly
    except OSError as error:
        raise Failure(f"Cannot write to standard output: {error.strerror}.") from error


def tell(text: str) -> None:
    """Print what is no result."""
    _write(text, sys.stderr)


class Failure(click.ClickException):
    """A short message, and a non-zero exit status."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.exit_code = status  # type: ignore[misc, unused-ignore]

    def show(self, file: Any = None) -> None:
        tell(f"Error: {self.message}")


class Terminated(KeyboardInterrupt):
    """SIGTERM, as at a job's time limit. It unwinds the command as Ctrl-C does."""


def _terminate(*_: object) -> None:
    raise Terminated


def _load_libraries() -> None:
    """Import what every command needs, and keep the garbage collector from searching it.

    Modules hold hundreds of thousands of objects that live until the end. Searching them as they
    load, and again at exit, would take a fifth of a small command's time.
    """
    if "deeptime" in sys.modules or not gc.isenabled():  # The process is another program's.
        return
    gc.disable()
    try:
        import_module("..analysis", __package__)
        gc.freeze()
    finally:
        gc.enable()


@contextmanager
def working() -> Iterator[list[Finding]]:
    """Run a command's work. Yields the list in which its findings collect.

    The warnings that are still in that list at the end go to standard error. So a command removes
    those that it prints under the verdict.
    """

    def show(message: object, *_: object, **__: object) -> None:
        tell(f"Warning: {message}")

    def show_the_rest() -> None:
        for message in warnings_in(findings):
            show(message)

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        stack.enter_context(redirect_stdout(sys.stderr))
        warnings.showwarning = show
        findings = stack.enter_context(intercepted())
        stack.callback(show_the_rest)
        if threading.current_thread() is threading.main_thread():
            earlier = signal.signal(signal.SIGTERM, _terminate)
            stack.callback(signal.signal, signal.SIGTERM, earlier)
        try:
            _load_libraries()
            yield findings
        except KeyboardInterrupt:
            raise Failure("Interrupted.", status=_STOPPED_STATUS) from None
        except (InputError, BrokenExecutor) as error:
            raise Failure(str(error)) from error
        except OSError as error:
            place = f" ({error.filename})" if error.filename else ""
            raise Failure(f"{error.strerror or error}{place}.") from error
        except MemoryError:
            raise Failure("Out of memory. Use fewer states, features or frames.") from None


def show_once(findings: list[Finding], result: Any, as_json: bool) -> None:
    """Leave the result's findings to its verdict. With JSON, a person sees only standard error."""
    others = [found for found in findings if found not in result.findings]
    findings[:] = [*result.findings, *others] if as_json else others
