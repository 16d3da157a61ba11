"""Reducing each sample of a model on the sets of its estimate."""

from ..._errors import InputError
from ..._findings import Finding, finding
from ...core import Array
from ...core.chain import Chain
from ...core.reduction import Reduction, circulating_on_sets, embedding, reduce_on_sets, republish
from ...core.spectrum import SchurSpectrum, Spectrum, followed_spectrum, slow_modes
from ..intake import Source, checked_chain
from ._kinetics import Kinetics
from ._oscillations import timescale_error
from ._settings import Settings

_MISSED = 1e-3
"""A smaller relative error in a timescale does not show in the three digits that are printed."""


def reduce_samples(
    source: Source, estimated: Chain, settings: Settings, estimate: Reduction, spectrum: Spectrum
) -> tuple[tuple[Kinetics, ...], list[Finding]]:
    """The source's samples, reduced, and the findings on them. Few are held at a time."""
    n, m = spectrum.modes.shape
    points = _right_and_left(estimated, spectrum) if source.resampled else None
    samples, errors = [], [0.0]
    for matrix in source.samples:
        chain = checked_chain(matrix, source.discrete, settings.symmetrize, settings.reversible)[0]
        if chain.n_states != n:
            raise InputError(
                f"A posterior sample has {chain.n_states} states, but the model has {n}. "
                "Draw all samples on the model's own states."
            )
        own = (
            slow_modes(chain, m, m + 1)
            if points is None
            else followed_spectrum(chain, spectrum, *points)
        )
        if isinstance(own, SchurSpectrum):
            reduced = circulating_on_sets(chain, own, source.lagtime, estimate.assignments)
        elif settings.method == "paper":
            reduced = republish(chain, own, estimate, spectrum.modes)
        else:
            reduced = reduce_on_sets(chain, own, source.lagtime, estimate.assignments)
        samples.append(Kinetics.of(reduced, source.lagtime or 1))
        if not reduced.reversible:
            errors.append(timescale_error(samples[-1], own.laplacian_eigenvalues))
    messages = []
    if n_missed := sum(error > _MISSED for error in errors):
        messages.append(
            f"In {n_missed} of {len(samples)} samples, no valid model was found with the exact "
            f"slow eigenvalues, and timescales miss by up to {100 * max(errors):.3g}%. The error "
            "bars are off by as much."
        )
    if n_fast := sum(sample.timescales()[-1] == 0 for sample in samples):
        messages.append(
            f"In {n_fast} of {len(samples)} posterior samples, a kept eigenvalue is not positive, "
            "and its timescale counts as 0. Use fewer macrostates or a shorter lag."
        )
    return tuple(samples), [finding("error-bars", message) for message in messages]


def _right_and_left(chain: Chain, spectrum: Spectrum) -> tuple[Array, Array]:
    """The estimate's slow modes as functions of the microstate, forwards and backwards in time."""
    points, m = embedding(chain, spectrum.modes), spectrum.modes.shape[1]
    if chain.reversible:
        return points, points
    backwards = chain.backwards()
    return points, embedding(backwards, slow_modes(backwards, m, m + 1).modes[:, :m])
