"""Complex eigenvalues: keeping their pairs whole, and saying by how much they were missed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ..._findings import Finding, finding
from ...core import Array
from ...core.chain import ZERO_EIGENVALUE, Chain, frequencies, relaxation_rates
from ...core.spectrum import SchurSpectrum, Spectrum, matched
from ._kinetics import Kinetics
from ._quality import EXACT, inexact

# A decay this far below the pace of its oscillation is round-off.
_PERIODIC = 1e-11


def require_whole_pairs(spectrum: Spectrum, given: int | None, most: int, discrete: bool) -> None:
    """The spectrum has one mode more than was allowed only if that completes a pair."""
    found = spectrum.modes.shape[1]
    if found <= (given or most):
        return
    value = discrete - spectrum.laplacian_eigenvalues[found - 1]
    pair = f"the complex pair of eigenvalues {value.real:.5g} ± {abs(value.imag):.3g}i"
    if given is None:
        raise InputError(f"The slowest process is {pair}. Raise max_macrostates to at least 3.")
    raise InputError(
        f"{given} macrostates would split {pair}, which are one oscillation. Ask for "
        + (f"{given - 1} or {found}." if given > 2 else "3, since 1 would be no model.")
    )


def timescale_error(kinetics: Kinetics, laplacian_eigenvalues: Array) -> float:
    """The largest relative difference from the timescales of the microstate model."""
    kept = laplacian_eigenvalues[1 : len(kinetics.populations)]
    exact = kinetics.step / np.sort(relaxation_rates(kept, kinetics.discrete))
    return float(
        np.max(np.abs(kinetics.timescales() - exact) / np.where(exact > 0, exact, kinetics.step))
    )


def _turning_error(kinetics: Kinetics, laplacian_eigenvalues: Array) -> float:
    """The largest difference in a frequency, relative to the pace of its mode."""
    own, kept = kinetics.laplacian_eigenvalues, laplacian_eigenvalues[1 : len(kinetics.populations)]
    kept = kept[matched(own, kept)]
    turns, wanted = (np.abs(frequencies(each, kinetics.discrete)) for each in (own, kept))
    pace = np.hypot(wanted, relaxation_rates(kept, kinetics.discrete))
    return float(np.max(np.abs(turns - wanted) / pace))


def rate_caveat(kinetics: Kinetics) -> str | None:
    """What the rate matrix of a discrete model lacks, if anything."""
    if kinetics.reversible or not kinetics.discrete or not kinetics.has_rates:
        return None
    rates = replace(kinetics, discrete=False).laplacian_eigenvalues * kinetics.lagtime
    if (error := _turning_error(kinetics, np.append(0, -np.expm1(-rates)))) <= 100 * EXACT:
        return None
    return (
        "The rate matrix has the model's timescales and populations, but no valid one was found "
        f"with its periods too: the frequencies miss by up to {100 * error:.2g}%."
    )


def is_outlived(spectrum: Spectrum, discrete: bool) -> bool:
    """Whether a discarded oscillation lasts longer than a kept process."""
    if not isinstance(spectrum, SchurSpectrum) or not discrete:
        return False
    m = spectrum.modes.shape[1]
    others = spectrum.laplacian_eigenvalues[m:]
    longest = np.abs(1 - others[others.imag != 0]).max(initial=0)
    return bool(
        longest > 1.001 * np.abs(1 - spectrum.laplacian_eigenvalues[:m]).min() + ZERO_EIGENVALUE
    )


def eigenvalue_findings(
    kinetics: Kinetics, chain: Chain, spectrum: SchurSpectrum
) -> Iterator[Finding]:
    """Whether the reduced eigenvalues are the microstates', and whether those are certain."""
    m = len(kinetics.populations)
    error, turning = (
        each(kinetics, spectrum.laplacian_eigenvalues) for each in (timescale_error, _turning_error)
    )
    if error > EXACT or turning > 100 * EXACT:
        exact = np.sort(relaxation_rates(spectrum.laplacian_eigenvalues[1:m], chain.discrete))
        slow = np.isfinite(exact)
        shortest = np.min(kinetics.timescales()[slow] * exact[slow] / kinetics.step, initial=1)
        factor = f" (one is only {shortest:.2g} of its true length)" if shortest < 0.5 else ""
        periods = f", and its frequencies by up to {100 * turning:.3g}%" if turning > EXACT else ""
        yield inexact(
            max(error, turning),
            f"No valid model of {m} macrostates was found with the exact slow eigenvalues: its "
            f"timescales miss by up to {100 * error:.3g}%{factor}{periods}. The populations are "
            "exact. More macrostates can follow a more regular cycle.",
        )
    kept = spectrum.laplacian_eigenvalues[1:m]
    if np.any(relaxation_rates(kept, chain.discrete) < _PERIODIC * np.abs(kept)):
        yield finding(
            "inexact",
            "The model is periodic: an oscillation never dies out, so its timescale is infinite, "
            "and the number given for it is only the limit of double precision.",
        )
    if (spread := spectrum.uncertainty) > EXACT:
        size = (
            f"by about {100 * spread:.2g}%"
            if spread < 0.5
            else "so far that they may be wrong by any factor, and the sets with them"
        )
        yield inexact(
            spread,
            f"Round-off alone moves the microstate timescales {size}: the eigenvalues are nearly "
            "defective, or too slow for double precision.",
        )
    if not spectrum.complete:
        yield finding(
            "inexact",
            "This model has too many fast oscillations to rule out that one of them outlasts the "
            "kept processes. Use fewer macrostates or fewer microstates.",
        )
