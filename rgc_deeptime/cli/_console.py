"""How a command talks: results on standard output, all else on standard error, no tracebacks."""

import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import Any, TextIO

import click

from .._errors import InputError
from .._findings import Finding, intercepted, warnings_in

_IN_ASCII = {
    "µ": "u",
    "μ": "u",
    "Δ": "Delta",
    "α": "alpha",
    "β": "beta",
    "γ": "gamma",
    "δ": "delta",
    "ε": "epsilon",
    "ζ": "zeta",
    "θ": "theta",
    "φ": "phi",
    "ψ": "psi",
    "χ": "chi",
    "×": "x",
    "→": "->",
    "±": "+/-",
    "−": "-",
    "°": " deg",
}


def _write(text: str, stream: TextIO) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    for symbol, spelled in _IN_ASCII.items():
        if not symbol.encode(encoding, "ignore"):
            text = text.replace(symbol, spelled)
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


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
            # A batch system's termination then cleans up as Ctrl-C does.
            earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, earlier)
        try:
            yield findings
        except KeyboardInterrupt:
            raise Failure("Interrupted.", status=130) from None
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
