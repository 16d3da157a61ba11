"""The dynamics of a chain with no detailed balance as the sets see it, from a small subspace."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from .. import Array
from ..chain import Chain, relaxation_rates
from ..spectrum import SchurSpectrum
from ._partition import indicator
from ._projection import SETTLED, Projection, check_times, is_power_of_two

_MOST_DENSE = 700
"""Propagators are found by squaring a dense matrix, whose size is kept to this."""
_MOST_ENTRIES = 6e7
"""A basis of this many entries takes 0.5 GB, and its image as much again."""
_NOISE = 1e-14
"""The round-off of the projected matrix, relative to ``‖L‖``."""
_QUICK = 2e5
"""A basis of this many entries takes milliseconds, so every reduction can afford it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Galerkin(Projection):
    """``Eᵀ f(L) E ≈ amplitudesᵀ f(form) amplitudes``."""

    form: Array
    """``L`` within the subspace, whose first vectors are the slow modes."""
    lumped: Array
    """The stationary flux between the sets, (M, M)."""

    def propagators(self, times: Array) -> Array:
        roots = np.sqrt(self.populations)
        with np.errstate(over="ignore", invalid="ignore"):  # if discarded eigenvalues are round-off
            gone = (
                self.amplitudes.T @ _departures(self.form, times, self.discrete) @ self.amplitudes
            )
            moved = np.eye(len(roots)) - gone * roots / roots[:, None]
        return np.clip(np.nan_to_num(moved), 0, 1)

    def flux(self) -> Array:
        return self.lumped


def _departures(form: Array, times: Array, discrete: bool) -> Array:
    """The identity less the propagator over each time, in which a tiny eigenvalue is not lost."""
    if discrete:
        total, power = np.zeros((len(times), *form.shape)), form
        for bit in range(int(times.max()).bit_length()):
            for index in np.flatnonzero([int(time) >> bit & 1 for time in times]):
                total[index] += power - total[index] @ power
            power = 2 * power - power @ power
        return total
    results = []
    for time in times:
        squarings = max(int(np.frexp(time * np.linalg.norm(form, 1))[1]) + 4, 0)
        total = step = np.ldexp(time, -squarings) * form
        for order in range(8, 1, -1):
            total = step - step @ total / order
        for _ in range(squarings):
            total = 2 * total - total @ total
        results.append(total)
    return np.array(results)


def lasting_times(eigenvalues: Array, n_modes: int, discrete: bool, lag: float | None) -> Array:
    """:func:`check_times` of real or complex eigenvalues. A periodic mode gets a finite time."""
    if np.iscomplexobj(eigenvalues):
        rates = np.maximum(relaxation_rates(eigenvalues, discrete), 1e-4 * np.abs(eigenvalues))
        rates[:n_modes].sort()
        eigenvalues = -np.expm1(-rates) if discrete else rates
    return check_times(eigenvalues, n_modes, discrete, lag)


def _beside(basis: Array, block: Array) -> Array:
    """Orthonormal columns for what ``block`` adds to the ``basis``."""
    floor = 1e-20 * np.einsum("ij,ij->j", block, block).max(initial=0)
    for _ in range(2):
        block = block - basis @ (basis.T @ block)
        squares, axes = np.linalg.eigh(block.T @ block)
        keep = squares > max(floor, 1e-13 * squares.max(initial=0))
        block, floor = block @ (axes[:, keep] / np.sqrt(squares[keep])), 0.1
    return block


def _subspaces(
    chain: Chain, spectrum: SchurSpectrum, assignments: Array, whole: bool = False
) -> Iterator[Galerkin]:
    """The slow modes and the sets, and then a block more of their Krylov space each time."""
    m, (n, k) = int(assignments.max()) + 1, spectrum.modes.shape
    populations = np.bincount(assignments, chain.populations, m)
    weighted = indicator(assignments, chain.roots, m)
    sets = weighted.T.toarray()
    lumped = weighted @ (chain.couplings @ sets)
    np.fill_diagonal(lumped, 0)
    sets /= np.sqrt(populations)
    basis, form, images = spectrum.modes, spectrum.form, np.empty((n, 0))
    block = np.linalg.qr(basis, mode="complete")[0][:, k:] if whole else _beside(basis, sets)
    # Where there are factors, every other block comes from a solve, which reaches long times.
    ends = [block, block]
    for step in count():
        size, image = len(form), chain.apply(block)
        basis, form = np.hstack([basis, block]), np.pad(form, (0, block.shape[1]))
        form[size:, k:size] = block.T @ images
        form[1:, size:] = basis[:, 1:].T @ image
        # Round-off must not make a slow mode that was discarded grow.
        form[size:, size:] += _NOISE * chain.norm * np.eye(block.shape[1])
        images = np.hstack([images, image])
        amplitudes = basis.T @ sets
        yield Galerkin(
            populations,
            spectrum.laplacian_eigenvalues,
            amplitudes,
            chain.discrete,
            form=form,
            lumped=lumped,
        )
        if block.size == 0:
            return
        if chain.factors and step % 2 == 0:
            roots = chain.roots[:, None]
            block = ends[1] = _beside(basis, roots * chain.factors.solve(ends[1] / roots))
        if not chain.factors or step % 2 or block.size == 0:
            block = ends[0] = _beside(basis, chain.apply(ends[0]) if chain.factors else image)


def rough_galerkin(chain: Chain, spectrum: SchurSpectrum, assignments: Array) -> Galerkin:
    """Exact for the first lag, and for several more where that is cheap."""
    n, m = spectrum.modes.shape
    most = min(_QUICK / n, 100, 11 * m)
    for projection in _subspaces(chain, spectrum, assignments):
        if len(projection.form) >= most:
            break
    return projection


def galerkin_propagators(
    chain: Chain, spectrum: SchurSpectrum, assignments: Array, times: Array
) -> tuple[Array, float]:
    """:meth:`Projection.propagators`, and how far round-off or a cut iteration leaves them open."""
    discarded = spectrum.laplacian_eigenvalues[spectrum.modes.shape[1] :].real.min(initial=np.inf)
    rarest = np.bincount(assignments, chain.populations).min()
    noise = min(_NOISE * max(chain.norm / discarded, 0.1 / np.sqrt(rarest)), 1.0)
    if chain.n_states <= _MOST_DENSE // (1 if chain.discrete else 3):
        return next(_subspaces(chain, spectrum, assignments, whole=True)).propagators(times), noise
    most, size = min(_MOST_DENSE, _MOST_ENTRIES / chain.n_states), 0
    results: list[Array] = []
    for step, projection in enumerate(_subspaces(chain, spectrum, assignments), 1):
        size, exhausted = len(projection.form), len(projection.form) == size
        if is_power_of_two(step) or exhausted:
            results.append(projection.propagators(times))
            change = float(np.abs(results[-1] - results[-2]).max()) if step > 1 else np.inf
            if exhausted or (step > 2 and change < SETTLED) or (step > 1 and size > most / 2):
                break
    return results[-1], noise if exhausted else max(change, noise)
