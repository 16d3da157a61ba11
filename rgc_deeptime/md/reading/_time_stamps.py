"""What the time stamps in trajectories say about the time between frames."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._findings import Finding, finding
from ...markov.intake import ONE_FRAME, Time
from ._frames import Frames


class Spacing(NamedTuple):
    """The time between frames and its uncertainty, in ps.

    It is ``doubtful`` if the stamps may be mere frame numbers, as converted DCD files have.
    """

    ps: float
    error: float
    doubtful: bool


def find_spacing(head: Frames, last: Frames, n_frames: int) -> Spacing | None:
    """From the first few frames and the last one; None if the stamps do not advance."""
    if head.time is None or last.time is None or len(head.time) < 2:
        return None
    times = np.append(head.time, last.time).astype(float)
    steps = np.diff(times[:-1])
    if not np.isfinite(times).all() or np.mean(steps > 0) < 0.5:
        return None
    typical = np.quantile(steps[steps > 0], 0.5, method="lower")
    resolution = _resolution(times[:-1]).max()
    regular = steps[np.abs(steps - typical) <= 0.4 * typical + resolution]
    n_runs = 1 + len(steps) - len(regular)
    value = regular.mean()
    error = n_runs * max(resolution, np.ptp(regular)) / len(regular)
    overall = (times[-1] - times[0]) / (n_frames - 1)
    if abs(overall - value) < error:  # Sharper, even allowing for a few missing frames.
        value, error = overall, min(error, (3 * overall + _resolution(times[-1])) / n_frames)
    roundings = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    value = next(rounded for rounded in roundings if abs(rounded - value) <= error)
    counts_md_steps = head.step is not None and np.median(np.diff(head.step)) > 1
    return Spacing(value, float(error), value == 1 and not counts_md_steps)


def choose_timestep(
    given: Time | None,
    spacings: Mapping[str, Spacing | None],
    needed: bool,
    findings: list[Finding],
) -> Time:
    """The user's timestep, else that of the stamps, else one frame.

    Stamps that may be frame numbers count only if a lag in physical units has ``needed`` them.
    """
    stamped = {name: spacing for name, spacing in spacings.items() if spacing is not None}
    trusted = {name: spacing for name, spacing in stamped.items() if not spacing.doubtful}
    if given is not None:
        if given.physical and (name := _first_to_differ(trusted, given.to("ps"))):
            message = (
                f"The timestep is given as {given}, but the time stamps of {name} are "
                f"{trusted[name].ps:g} ps apart. The given timestep is used."
            )
            findings.append(finding("timestep-mismatch", message))
        return given
    usable = stamped if needed else trusted
    if not usable:
        return ONE_FRAME
    best = min(usable, key=lambda name: usable[name].error)
    if name := _first_to_differ(usable, usable[best].ps):
        raise InputError(
            f"Frames are {usable[best].ps:g} ps apart in {best}, but {usable[name].ps:g} ps in "
            f"{name}. One model needs one spacing: save them at the same interval or, if the "
            "time stamps are wrong, give timestep (--timestep)."
        )
    if not trusted:
        message = (
            f"The time stamps of {best} are exactly 1 ps apart, which is also what mdtraj writes "
            "when it does not know the times. Give timestep (--timestep) to confirm or correct it."
        )
        findings.append(finding("timestep-assumed", message))
    elif unstamped := [name for name in spacings if name not in usable]:
        message = (
            f"{unstamped[0]} has no usable time stamps. Its frames are taken to be "
            f"{usable[best].ps:g} ps apart, as in {best}. Give timestep (--timestep) to confirm it."
        )
        findings.append(finding("timestep-assumed", message))
    return Time(usable[best].ps, "ps")


class StampCheck:
    """Watches the stamps of consecutive chunks for missing or repeated frames."""

    def __init__(self, spacing: Spacing | None) -> None:
        self._spacing = spacing
        self._numbers = self._times = np.empty(0)
        self.count, self.first = 0, ""

    def add(self, numbers: np.ndarray, times: np.ndarray | None) -> None:
        if self._spacing is None or times is None:
            return
        self._numbers = numbers = np.append(self._numbers[-1:], numbers)
        self._times = times = np.append(self._times[-1:], times)
        found, expected = np.diff(times), np.diff(numbers) * self._spacing.ps
        allowed = 0.4 * self._spacing.ps + _resolution(times[1:])
        odd = np.flatnonzero(np.abs(found - expected) > allowed)
        if len(odd) and not self.count:
            at = odd[0]
            self.first = (
                f"frame {numbers[at + 1]:.0f} comes {found[at]:.4g} ps after frame "
                f"{numbers[at]:.0f}, not {expected[at]:.4g} ps"
            )
        self.count += len(odd)


def irregular_steps(name: str, first: str, count: int) -> str:
    """The doubt about what the checks of one trajectory's stamps have found."""
    return (
        f"{name} has missing or repeated frames: {first} (irregular steps in all: {count}). The "
        "frames are used as if evenly spaced; split the trajectory there, or remove the repeats, "
        "to avoid that."
    )


def _resolution(times: np.ndarray) -> np.ndarray:
    """Most formats keep times in single precision."""
    return np.spacing(np.abs(times).astype(np.float32)).astype(float)


def _first_to_differ(spacings: Mapping[str, Spacing], ps: float) -> str | None:
    differing = (
        name
        for name, spacing in spacings.items()
        if abs(spacing.ps - ps) > 2 * spacing.error + 1e-3 * ps
    )
    return next(differing, None)
