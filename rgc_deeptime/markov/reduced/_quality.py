"""What the spectrum, the sets and the arithmetic have against a reduction."""

from collections.abc import Iterator

import numpy as np

from ..._findings import Finding, finding
from ...core import Array
from ...core.chain import Chain
from ...core.spectrum import Gap, Spectrum
from ._kinetics import Kinetics

EXACT = 1e-8
"""The relative error in a timescale up to which it is called exact."""
NO_GAP = 0.999
"""Above this Δ, the eigenvalue is repeated as far as the solver's three digits tell."""

# A smaller relative error is lost in the sampling error of any real model.
_HARMLESS = 0.1
# Entries this far below the largest may be the round-off of another program's sums.
_NOISE = 1e3 * np.finfo(float).eps
# The paper's method is expected to miss populations by less than this factor.
_POPULATION_FACTOR = 1.5
# Good sets keep a frame nearly as often as the reduced model says; arbitrary ones miss by more.
_STAYING_SHORTFALL = 0.2
# After this many timescales, what is left of a process is below 1e-8.
_DEAD_AFTER = 20


def inexact(error: float, message: str) -> Finding:
    """A finding on a relative error of this size."""
    return finding("inexact" if error > _HARMLESS else "nearly-exact", message)


def gap_findings(gap: Gap, gaps: list[Gap], most: int, outlived: bool = False) -> Iterator[Finding]:
    """What the spectrum has against this number of macrostates. Gaps were sought up to ``most``.

    ``outlived`` says that a discarded oscillation lasts longer than a kept process.
    """
    m, best = gap.n_macrostates, gaps[0]
    other = ""
    if best.resolved and best.n_macrostates != m and best.ratio < NO_GAP:
        nothing_beyond = max(each.n_macrostates for each in gaps) == m
        lead = f"Up to {m}, the" if nothing_beyond else "The"
        other = f" {lead} best gap is at {best.n_macrostates} macrostates (Δ = {best.ratio:.2g})."
    if all(each.weak and each.resolved for each in gaps) and max(gaps)[0] >= most:
        other += (
            f" There may be a better one beyond {most}: raise max_macrostates "
            "(--max-macrostates), or give M (-n)."
        )
    if not best.resolved:
        message = "No timescale exceeds the lag, so no macrostate is metastable at this lag."
        yield finding("no-slow-process", message)
    elif not gap.resolved:
        message = f"With {m} macrostates, some kept timescales are shorter than the lag.{other}"
        yield finding("below-lag", message)
    if outlived:
        yield finding(
            "weak-gap",
            f"There is no gap after {m} macrostates: a discarded oscillation lasts longer than a "
            f"kept process, as in a model that is nearly periodic.{other}",
        )
    elif gap.ratio > NO_GAP:
        yield finding(
            "weak-gap",
            f"Keeping {m} macrostates splits a repeated (degenerate) eigenvalue: there is no gap "
            f"here, and other sets would do equally well.{other}",
        )
    elif gap.weak:
        yield finding(
            "weak-gap",
            f"The spectral gap after {m} macrostates is weak (Δ = {gap.ratio:.2g}), so they are "
            f"not well separated from faster motion.{other}",
        )


def set_findings(kinetics: Kinetics, of_sets: Array, metastability: float) -> Iterator[Finding]:
    """Where the reduced model and its sets of microstates tell different stories."""
    misses = np.abs(np.log(kinetics.populations / of_sets))
    if misses[worst := int(misses.argmax())] >= np.log(_POPULATION_FACTOR):
        yield finding(
            "inexact",
            f"The paper's method misses a population: macrostate {worst} gets "
            f"{kinetics.populations[worst]:.2g}, but its microstates hold {of_sets[worst]:.2g}. "
            "The default method, 'isospectral', is exact.",
        )
    staying = float(np.diag(kinetics.transition_matrix).mean())
    if staying - metastability > _STAYING_SHORTFALL:
        yield finding(
            "sets-mismatch",
            f"The sets do not match the slow processes: the reduced model stays in a macrostate "
            f"with probability {staying:.2f} a lag, but the sets only with {metastability:.2f}. "
            "Use other sets, or fewer.",
        )
    if not kinetics.discrete and kinetics.lagtime > _DEAD_AFTER * kinetics.timescales()[-1]:
        yield finding(
            "short-lived",
            "Some kept processes die out within the lag (1 frame unless given), so the reduced "
            "transition matrix cannot show them. Use rate_matrix, or a shorter lag or time unit.",
        )


def accuracy_findings(
    error: float, gap: Gap, method: str, chain: Chain, spectrum: Spectrum, repaired: bool = False
) -> Iterator[Finding]:
    """``error`` is the largest relative difference between a reduced and a microstate timescale.

    ``repaired`` says that the input's detailed balance had to be restored.
    """
    slowest = spectrum.laplacian_eigenvalues[1] / (1 if chain.discrete else chain.norm / 2)
    if method == "paper" and error > max(min(gap.ratio, _HARMLESS), EXACT):
        comparison = "more than" if error > gap.ratio else "within"
        yield inexact(
            error,
            f"The paper's method misses a timescale by {100 * error:.3g}%, {comparison} the Δ = "
            f"{gap.ratio:.2g} that its theory expects. The default method, 'isospectral', is "
            "exact.",
        )
    if (bound := spectrum.uncertainty + (0 if method == "paper" else error)) > EXACT:
        size = f"up to {bound:.1e} of their value" if bound < 0.5 else "any factor"
        yield inexact(
            bound,
            f"Timescales may be wrong by {size}. The slowest rate is {slowest:.1e} of the fastest, "
            "and double precision resolves this model no better.",
        )
    elif repaired and slowest < _NOISE:
        yield finding(
            "inexact",
            f"The slowest rate is {slowest:.1e} of the fastest, in a matrix that does not quite "
            "obey detailed balance. If its smallest entries are round-off of double precision, "
            "the slowest timescales may be wrong by any factor.",
        )
