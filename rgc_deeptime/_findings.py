"""What the user should know about a result, as values that travel with it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from ._errors import one_of, warn
from ._finding_codes import CODES, WARNED_NOTES
from ._printing import printable

LEVELS = ("note", "doubtful", "unsound")
_INTERCEPTED: ContextVar["list[Finding] | None"] = ContextVar("intercepted", default=None)


@dataclass(frozen=True)
class Finding:
    """One thing that the user should know about a result.

    Parameters
    ----------
    code : str
        A stable word for the cause, such as ``"few-crossings"``. The guide lists them all.
    level : {"note", "doubtful", "unsound"}
        A note cannot make the numbers wrong. The other two levels say that they may be wrong, or
        that they are, and the verdict is then no better than that.
    message : str
        The cause and the remedy, in sentences. Its wording may change between releases.
    """

    code: str
    level: str
    message: str

    def __post_init__(self) -> None:
        one_of(self.level, "level", LEVELS)

    def __str__(self) -> str:
        return printable(self.message)

    def __repr__(self) -> str:
        return printable(f"Finding({self.code!r}, {self.level!r}, {self.message!r})")


def finding(code: str, message: str) -> Finding:
    """A finding at the level that its code has."""
    return Finding(code, CODES[code], message)


def is_warning(found: Finding) -> bool:
    """Whether it is issued as an ``RGCWarning``, and listed in ``warnings`` and not ``notes``."""
    return found.level != "note" or found.code in WARNED_NOTES


def distinct(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Each finding once, in the order of their first appearance."""
    return tuple(dict.fromkeys(findings))


def warnings_in(findings: Iterable[Finding]) -> tuple[str, ...]:
    """The messages of the warnings."""
    return tuple(found.message for found in distinct(findings) if is_warning(found))


def notes_in(findings: Iterable[Finding]) -> tuple[str, ...]:
    """The messages of the findings that are no warnings."""
    return tuple(found.message for found in distinct(findings) if not is_warning(found))


def announce(findings: Iterable[Finding]) -> None:
    """Issue the warnings among the findings. Only a public entry point calls this."""
    if (held := _INTERCEPTED.get()) is not None:
        held.extend(distinct(findings))
        return
    for message in warnings_in(findings):
        warn(message)


@contextmanager
def intercepted() -> Iterator[list[Finding]]:
    """Yield a list that gets all that is announced in the block, in place of any warning.

    The commands and the studies call public entry points, and show the findings in their own way.
    """
    held: list[Finding] = []
    token = _INTERCEPTED.set(held)
    try:
        yield held
    finally:
        _INTERCEPTED.reset(token)


@contextmanager
def announced() -> Iterator[list[Finding]]:
    """Yield a list for findings, and announce them at the end.

    That happens after an error too, since a finding may be its explanation.
    """
    findings: list[Finding] = []
    try:
        yield findings
    finally:
        announce(findings)
