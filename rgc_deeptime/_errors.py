"""How the package objects: one error for bad input, and one warning category for doubts."""

import sys
import warnings
from collections.abc import Collection
from numbers import Integral
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent)


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class RGCWarning(UserWarning):
    """There is a result, and a reason to doubt it."""


def warn(message: str) -> None:
    """Issue an :class:`RGCWarning` that points at the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__") in ("deeptime.base", "contextlib")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RGCWarning, stacklevel=level)


def whole_number(value: object, name: str, minimum: int) -> int:
    """Return the argument ``name`` as an int, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    """Return the argument ``name`` if it is among the choices, or refuse it."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value
