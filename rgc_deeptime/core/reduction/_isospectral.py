"""The default method: a valid reduced chain with the exact slow eigenvalues and set populations."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from .. import Array
from ..chain import Chain, relaxation_rates
from ..spectrum import Spectrum, complement_of, decompose
from ._embedding import embedding
from ._flux_family import Family, Member
from ._partition import polar, renumbered
from ._projection import Projection, check_times, rough_projection
from ._propagation_descent import Fit
from ._reduction import Reduction, as_memberships, overlapping_in
from ._set_choice import Candidate, chosen_sets
from ._soules import soules_flux

_POOR = 0.15
"""A propagation error at which another start is worth a try."""
_MOST_TO_RESTART = 30
"""With more macrostates, a second descent takes seconds."""


def reduce_isospectral(
    chain: Chain, spectrum: Spectrum, lag: float | None, assignments: Array | None = None
) -> Reduction:
    """Reduce to as many macrostates as the spectrum has modes, on given sets or the best found."""
    n, m = spectrum.modes.shape
    points = embedding(chain, spectrum.modes)
    no_states = np.empty(0, dtype=np.intp)
    if m == n:
        assignments = np.arange(n) if assignments is None else assignments
        assignments = renumbered(assignments, chain.populations)
        projection, own = rough_projection(chain, spectrum, assignments), np.eye(n)[assignments]
        reduced = chain.reordered(np.argsort(assignments))
        return Reduction(
            reduced, assignments, own.T, own, no_states, no_states, projection, "input"
        )

    def fitted_on(sets: Array) -> Candidate:
        sets = renumbered(sets, chain.populations)
        projection = rough_projection(chain, spectrum, sets)
        return Candidate(sets, projection, *_fitted(projection, spectrum, lag))

    assignments, projection, member, start, _ = (
        chosen_sets(points, chain.populations, fitted_on)
        if assignments is None
        else fitted_on(assignments)
    )
    rotation = _rotation(member, projection.amplitudes[:m])
    memberships = as_memberships(points @ (rotation * rotation[0]), assignments)
    return Reduction(
        member.chain(chain.discrete),
        assignments,
        (spectrum.modes @ rotation).T,
        memberships,
        overlapping_in(memberships),
        no_states,
        projection,
        start,
    )


def reduce_on_sets(
    chain: Chain, spectrum: Spectrum, lag: float | None, assignments: Array
) -> Chain:
    """The reduced chain alone, with the sets kept in their order whatever their populations."""
    if spectrum.modes.shape[1] == chain.n_states:
        return chain.reordered(np.argsort(assignments))
    projection = rough_projection(chain, spectrum, assignments)
    return _fitted(projection, spectrum, lag)[0].chain(chain.discrete)


def generator(chain: Chain) -> Chain | None:
    """A valid rate matrix per step, with the populations and timescales of a small chain.

    It is the matrix logarithm where that is valid. None if some ``λ`` is not positive.
    """
    if not chain.discrete:
        return chain
    eigenvalues, modes = decompose(chain)
    rates = relaxation_rates(eigenvalues, discrete=True)
    if np.isinf(rates[-1]):
        return None
    family = Family(chain.populations, rates)
    return next(_starts(family, modes, chain.flux()))[0].chain()


def chain_with_modes(populations: Array, rates: Array, modes: Array) -> tuple[Chain, str]:
    """The valid rate matrix with these M - 1 rates whose modes are nearest to the given ones.

    ``modes``, (M, M - 1), are orthonormal, and orthogonal to the roots of the populations.
    Returned with it is what it was fitted from.
    """
    amplitudes = np.vstack([np.sqrt(populations), modes.T])
    spectrum = Spectrum(np.append(0, rates), amplitudes.T, "dense", 0.0)
    target = Projection(populations, spectrum.laplacian_eigenvalues, amplitudes, False)
    member, start, _ = _fitted(target, spectrum, 0.1 / rates[-1])
    return member.chain(), start


def _fitted(
    projection: Projection, spectrum: Spectrum, lag: float | None
) -> tuple[Member, str, Fit]:
    """The valid chain that best follows the projection, the name of its start, and its fit."""
    m = len(projection.populations)
    eigenvalues = spectrum.laplacian_eigenvalues[1:m]
    family = Family(
        projection.populations, np.minimum(eigenvalues, 1) if projection.discrete else eigenvalues
    )
    fit = Fit(projection, check_times(spectrum.laplacian_eigenvalues, m, projection.discrete, lag))
    # The rotation that brings the modes closest to the sets, with the stationary mode held fixed.
    complement = complement_of(np.sqrt(projection.populations))
    closest = complement @ polar(projection.amplitudes[1:m] @ complement).T
    starts = _starts(family, closest, projection.flux())
    member, start = next(starts)
    member = fit.improved(member)
    # Two modes can trade places on the way from a guess, which no descent would undo.
    while (
        (size := fit.size(member)) > _POOR
        and 2 < m <= _MOST_TO_RESTART
        and (other := next(starts, None))
    ):
        guess, name = other
        # Only a start that is nearly as good is descended from, and it must end clearly better.
        if fit.size(guess) < 1.25 * size:
            rival = fit.improved(guess)
            if fit.size(rival) < 0.95 * size:
                member, start = rival, name
    return member, start, fit


def _starts(family: Family, modes: Array, lumped_flux: Array) -> Iterator[tuple[Member, str]]:
    """Valid chains with the exact eigenvalues, from the most faithful guess first.

    ``modes``, (M, M - 1), are the eigenvectors that we would like the chain to have.
    """
    if member := family.nearest(modes).restored():
        yield member, "overlap"
    if member := family.member(lumped_flux).restored():
        yield member, "lumped"
    # Distance in commute time, so that the slowest splits come first.
    positions = modes / np.sqrt(family.populations)[:, None] / np.sqrt(family.eigenvalues)
    flux = soules_flux(family.populations, family.eigenvalues, cdist(positions, positions))
    yield family.member(flux), "soules"


def _rotation(member: Member, overlap: Array) -> Array:
    """``Q``, (M, M), whose rows are the reduced chain's modes, turned to face the microstate's."""
    eigenvalues, modes = member.family.eigenvalues, member.eigen[1]
    rows = [np.sqrt(member.family.populations)[None, :]]
    breaks = np.flatnonzero(np.diff(eigenvalues) > 1e-10 * eigenvalues[1:]) + 1
    for same in np.split(np.arange(len(eigenvalues)), breaks):
        rows.append(polar(overlap[1 + same] @ modes[:, same]) @ modes[:, same].T)
    return np.vstack(rows)
