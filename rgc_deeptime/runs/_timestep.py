"""The time between frames: from the inputs' stamps, or the user's, checked against them."""

from collections.abc import Sequence

from .._errors import InputError
from .._findings import Finding, finding
from ._recording import Recording
from ._timeline import PICOSECONDS, Spacing


def check_timestep(
    recordings: Sequence[Recording], given: Spacing | None, findings: list[Finding]
) -> None:
    """Report stamps that contradict the user's timestep, or those of another input."""
    timed = {name: s for name, s in _spacings(recordings).items() if s.unit and not s.default_of}
    if given is None:
        _compare(timed, findings)
    elif name := _first_to_differ(timed, given):
        message = (
            f"The times in {name} are {timed[name]} apart, but --timestep is {given}. The given "
            "timestep is used, so the timescales do not match that file's times."
        )
        findings.append(finding("timestep-mismatch", message))
    if given is not None:
        _check_thinned(recordings, given, findings)
    _compare({name: s for name, s in _spacings(recordings).items() if not s.unit}, findings)


def choose_timestep(
    recordings: Sequence[Recording], needed: bool, findings: list[Finding]
) -> float | None:
    """The time between frames in ps, or None if the stamps do not give it.

    Stamps that mdtraj may have made up count only if a setting in physical units ``needed`` them.
    """
    stamped = {name: s for name, s in _spacings(recordings).items() if s.unit}
    usable = {name: s for name, s in stamped.items() if needed or s.default_of != "mdtraj"}
    if not usable:
        check_timestep(recordings, None, findings)
        return None
    best = min(usable, key=lambda name: (bool(usable[name].default_of), _blur(usable[name])))
    spacing = usable[best]
    if name := _first_to_differ(usable, spacing):
        first, second = (each for each in usable if each in (best, name))
        raise InputError(
            f"Frames are {usable[first]} apart in {first}, but {usable[second]} in {second}. One "
            "model needs one spacing: save them at the same interval or, if the time stamps are "
            "wrong, give timestep (--timestep)."
        )
    unstamped = [each.name for each in recordings if each.n_frames > 1 and each.name not in usable]
    if spacing.default_of:
        message = (
            f"The times in {best} are exactly 1 ps apart, and may be a mere frame count: that is "
            f"what {spacing.default_of} writes when it does not know the times. Give timestep "
            "(--timestep) to confirm or correct it."
        )
        code = "timestep-assumed" if spacing.default_of == "mdtraj" else "timestep-unconfirmed"
        findings.append(finding(code, message))
    elif unstamped:
        message = (
            f"{unstamped[0]} has no usable time stamps. Its frames are taken to be {spacing} "
            f"apart, as in {best}. Give timestep (--timestep) to confirm it."
        )
        findings.append(finding("timestep-assumed", message))
    return float(f"{spacing.ps:.12g}")


def _check_thinned(
    recordings: Sequence[Recording], given: Spacing, findings: list[Finding]
) -> None:
    """Stamps with no unit contradict no timestep, unless there were two intervals to mean."""
    for each in recordings:
        if not each.spacing or each.spacing.unit or not each.n_thinned:
            continue
        if all(each.spacing._replace(unit=unit).differs_from(given.ps) for unit in PICOSECONDS):
            message = (
                f"{each.name} is thinned to times that are {each.spacing} apart, but --timestep "
                f"is {given}. It must be the longer interval, or the timescales are too short. "
                "To have it checked, give times with a unit in the header, as in 'time (ps)'."
            )
            findings.append(finding("timestep-mismatch", message))
            return


def _spacings(recordings: Sequence[Recording]) -> dict[str, Spacing]:
    return {each.name: each.spacing for each in recordings if each.spacing}


def _blur(spacing: Spacing) -> float:
    return spacing.error / spacing.value


def _first_to_differ(spacings: dict[str, Spacing], usual: Spacing) -> str | None:
    return next((name for name, own in spacings.items() if own.differs_from(usual.ps)), None)


def _compare(spacings: dict[str, Spacing], findings: list[Finding]) -> None:
    """Report the first input whose step is not that of the one with the sharpest stamps."""
    best = min(spacings, key=lambda name: _blur(spacings[name]), default=None)
    if best and (name := _first_to_differ(spacings, spacings[best])):
        first, second = (each for each in spacings if each in (best, name))
        message = (
            f"The times in {second} are {spacings[second]} apart, but those of {first} are "
            f"{spacings[first]}. All frames are taken to be equally long, so the timescales are "
            "wrong for one of them. Save them at the same interval."
        )
        findings.append(finding("timestep-mismatch", message))
