"""Advice as a full set of options, so that following it gives the model that it speaks of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..markov.reduced import Record


@dataclass(frozen=True)
class Advice:
    """How the user's next run must be set up to get the same microstates again.

    ``stride`` converts a lag to frames of the files. ``fixed`` holds the settings of a pipeline
    whose defaults would change with the lag.
    """

    stride: int = 1
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def options(self, **settings: Any) -> str:
        """Such as ``"--lag 8 -n 4 (lag=8, n_macrostates=4)"``. A lag counts the frames in use."""
        if isinstance(settings.get("lag"), int):
            settings["lag"] *= self.stride
        settings |= self.fixed
        flags = " ".join(_flag(name, value) for name, value in settings.items())
        arguments = ", ".join(f"{name}={value!r}" for name, value in settings.items())
        return f"{flags} ({arguments})"

    def same_lag(self, record: Record, n_macrostates: int, method: str | None = None) -> str:
        """The options for another M on the spectrum that this record has.

        ``method`` is the user's, if the record may have another.
        """
        settings: dict[str, Any] = {"lag": record.kinetics.lagtime, "n_macrostates": n_macrostates}
        if record.is_corrected:
            settings["memory_correction"] = True
        if method not in (None, record.method):
            settings["method"] = record.method
        return self.options(**settings)


def _flag(name: str, value: Any) -> str:
    word = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{word}" if value else f"--no-{word}"
    flag = "-n" if name == "n_macrostates" else f"--{word}"
    return f"{flag} {'none' if value is None else value}"
