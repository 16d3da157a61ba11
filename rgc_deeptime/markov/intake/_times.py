"""Times as users type them, and their conversion to frames."""

import math
import re
from dataclasses import dataclass
from numbers import Real

from ..._errors import InputError

FRAMES = "frames"
# The length of each unit.
_SECONDS = {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
_PREFIXES = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "": ""}
_SPELLINGS = {
    **{unit: unit for unit in _SECONDS},
    **{
        f"{word}{ending}": f"{letter}s"
        for word, letter in _PREFIXES.items()
        for ending in ("sec", "second", "seconds")
    },
    **dict.fromkeys(["\u00b5s", "\u03bcs"], "us"),
    **dict.fromkeys(["", "frame", "frames", "step", "steps"], FRAMES),
}
_TIME = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\W\d]*)\s*")


@dataclass(frozen=True)
class Time:
    """A positive length of time, in a physical unit or in frames."""

    value: float
    unit: str = FRAMES

    def __str__(self) -> str:
        return f"{self.value:.12g} {self.unit}"

    def __mul__(self, factor: float) -> "Time":
        return Time(self.value * factor, self.unit)

    @property
    def physical(self) -> bool:
        return self.unit != FRAMES

    def to(self, unit: str) -> float:
        """The value in another physical unit."""
        return (
            self.value if unit == self.unit else self.value * _SECONDS[self.unit] / _SECONDS[unit]
        )


ONE_FRAME = Time(1.0)


def parse_time(time: object, name: str) -> Time:
    """Read ``"10 ns"``, ``"0.01us"`` or the like. A bare number is frames."""
    if isinstance(time, Time):
        return time
    match = _TIME.fullmatch(time) if isinstance(time, str) else None
    if isinstance(time, Real) and not isinstance(time, bool):
        parsed = Time(float(time))
    elif match and match[2].lower() in _SPELLINGS:
        parsed = Time(float(match[1]), _SPELLINGS[match[2].lower()])
    else:
        raise InputError(
            f"Cannot read {name} {time!r}. Write a number with a decimal point and a unit "
            f"({', '.join(_SECONDS)}), such as '10 ns'."
        )
    if not 0 < parsed.value < math.inf:
        raise InputError(f"{name} must be positive and finite, not {time!r}.")
    return parsed


def parse_timestep(timestep: object) -> Time:
    """Read the time between frames. ``None`` is one frame; a bare number is refused."""
    if timestep is None:
        return ONE_FRAME
    parsed = parse_time(timestep, "timestep")
    if not parsed.physical and not isinstance(timestep, Time) and not str(timestep)[-1].isalpha():
        raise InputError(f"timestep {timestep!r} has no unit. Write it as '{parsed.value:g} ps'.")
    return parsed


def to_frames(time: object, timestep: Time, name: str = "lag", stride: int = 1) -> int:
    """How many strided frames ``time`` spans.

    ``timestep`` and a bare number both refer to frames before the stride, so that a change of
    stride never changes what a lag means.
    """
    given = parse_time(time, name)
    if given.physical and not timestep.physical:
        raise InputError(
            f"The {name} is {given}, but the time between frames is not known. "
            f"Give timestep (--timestep), such as '1 ps', or give the {name} in frames."
        )
    spacing = (timestep.to(given.unit) if given.physical else 1) * stride
    frames = given.value / spacing
    if frames > 2**53:
        raise InputError(f"The {name} of {given} is longer than any trajectory. Check its unit.")
    if abs(frames - round(frames)) > min(1e-6 * frames, 1e-2):
        nearest = sorted({max(math.floor(frames), 1), math.ceil(frames)})
        raise InputError(
            f"The {name} of {given} is not a multiple of the {Time(spacing, given.unit)} between "
            f"the frames in use{f' at stride {stride}' if stride > 1 else ''}. Nearest valid: "
            f"{' or '.join(str(Time(n * spacing, given.unit)) for n in nearest)}."
        )
    return round(frames)


def readable_unit(value: float, unit: str) -> tuple[float, str]:
    """The factor and the printed unit that bring ``value`` between 1 and 1000, where one does."""
    best = unit
    if unit != FRAMES and 0 < value < math.inf:
        fitting = [other for other in _SECONDS if Time(value, unit).to(other) >= 1 - 1e-9]
        best = fitting[-1] if fitting else "fs"
    return Time(1.0, unit).to(best), best.replace("us", "µs")


def format_time(value: float, unit: str) -> str:
    """``42750, "ns"`` as ``"42.75 µs"``."""
    factor, shown = readable_unit(value, unit)
    number = value * factor
    digits = f"{number:.0f}" if 1e3 <= number < 1e9 else f"{number:.4g}"
    return f"{digits} {'frame' if (digits, shown) == ('1', FRAMES) else shown}"
