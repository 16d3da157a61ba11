"""The slow invariant subspace of a large chain with no detailed balance.

This is Stewart's Krylov-Schur method, SIAM J. Matrix Anal. Appl. 23, 601 (2002). SciPy's ``eigs``
gives only eigenvectors, which a defective eigenvalue lacks, and it cannot leave the discarded modes
rough, although they take the most steps.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from .. import Array
from ..chain import Chain, Grounded
from ._schur_form import eigenvalues_of, in_order, schur_within, with_partner

_EXACT = 1e-13
"""Residual of a kept mode over ``‖L‖``. With no symmetry, the eigenvalue errs by as much."""
_ROUGH = 1e-3
"""Relative error allowed in a discarded eigenvalue, which only sets the gap."""
_SHOWN = 1e-2
"""A Ritz value with a larger relative error is not listed."""
_SMOOTH = 1e-5
"""Modes slower than this share of ``‖L‖`` are so flat that the factors' round-off shows."""
_FEWEST_STEPS = 12
"""Fewer steps from a random start could settle before a hidden mode comes out."""
_SPARE_MODES = 100
"""A search may collect this many modes beyond those asked for: copies, and fast-turning ones."""


class Products:
    """Finds the eigenvalues by their real part. It suits a well-mixed graph."""

    name = "arnoldi"

    def __init__(self, chain: Chain) -> None:
        self._chain, self._centre = chain, float(chain.escape.mean())
        self._diagonal = chain.escape - self._centre
        self.floor = 1e-5 * chain.norm
        """Eigenvalues below this are not told apart unless all of them are found."""

    def apply(self, x: Array) -> Array:
        """The operator whose Krylov space is searched: here ``L``, less its mean diagonal."""
        return self._diagonal * x - self._chain.couplings @ x

    def eigenvalues(self, values: Array) -> Array:
        """Those of ``L``, from the operator's."""
        return values + self._centre

    def errors(self, residuals: Array, eigenvalues: Array) -> Array:
        """The errors in the eigenvalues of ``L`` that the operator's residuals stand for."""
        return residuals

    def tolerance(self, eigenvalues: Array) -> Array:
        """The error up to which each eigenvalue counts as exact."""
        return np.full(len(eigenvalues), _EXACT * self._chain.norm)

    def distance(self, eigenvalues: Array) -> Array:
        """What the search meets the eigenvalues in the order of."""
        return eigenvalues.real

    def reach(self, real_part: float) -> float:
        """The distance within which all eigenvalues up to this real part lie."""
        return real_part

    def polished(self, basis: Array, slowest: float) -> Array:
        """A basis of the same invariant subspace, without the errors that this search leaves."""
        return basis


class Solves(Products):
    """Finds the eigenvalues by their modulus, in few steps however slow they are."""

    name = "shift-invert"

    def __init__(self, chain: Chain) -> None:
        self._chain, self._roots, links = chain, chain.roots, chain.couplings
        self._factors = chain.factors or Grounded(
            sparse.diags_array(1 / chain.roots) @ links @ sparse.diags_array(chain.roots),
            int(np.argmax(chain.populations * chain.escape)),
        )
        self.floor = 1e-8 * chain.norm
        # By Cauchy-Schwarz on the net fluxes, every eigenvalue has Im² ≤ this × Re.
        links = sparse.csr_array(links)
        net, inverse = links - links.T, links + links.T
        inverse.data = 1 / np.maximum(inverse.data, 1e-300)
        self._parabola = float(np.max((net * inverse * net) @ chain.roots / chain.roots))

    def apply(self, x: Array) -> Array:
        return self._roots * self._factors.solve(x / self._roots)

    def eigenvalues(self, values: Array) -> Array:
        return 1 / np.where(values == 0, 1e-150, values).conj()

    def errors(self, residuals: Array, eigenvalues: Array) -> Array:
        return residuals * np.abs(eigenvalues) * np.abs(eigenvalues)

    def tolerance(self, eigenvalues: Array) -> Array:
        return 10 * _EXACT * np.abs(eigenvalues)

    def distance(self, eigenvalues: Array) -> Array:
        return np.abs(eigenvalues)

    def reach(self, real_part: float) -> float:
        return float(np.sqrt(abs(real_part) * (abs(real_part) + self._parabola)))

    def polished(self, basis: Array, slowest: float) -> Array:
        """The factors' round-off leaves fast ripples on a slow mode. Exact residuals show them."""
        for _ in range(2 if slowest < _SMOOTH * self._chain.norm else 0):
            modes = schur_within(self._chain, basis, basis.shape[1])[1]
            defects = self._chain.apply_exactly(modes)
            defects -= modes @ (modes.T @ defects)
            ripples = np.column_stack([self.apply(defect) for defect in defects.T])
            known = np.column_stack([self._roots, modes])
            basis = modes - (ripples - known @ (known.T @ ripples))
            # Householder's QR would add round-off of its own to the rare states.
            basis = basis @ np.linalg.inv(np.linalg.cholesky(basis.T @ basis).T)
        return basis


class _Powers(Products):
    """Finds the eigenvalues of a transition matrix by their falling modulus."""

    def distance(self, eigenvalues: Array) -> Array:
        return -np.abs(1 - eigenvalues)


class _Krylov:
    """A growing Krylov space from a random start, orthogonal to the ``known`` rows."""

    def __init__(self, search: Products, known: Array, room: int, rng: np.random.Generator) -> None:
        self._search, self._rng, self._first = search, rng, len(known)
        self._room = min(room, known.shape[1] - len(known) - 1)
        self._basis = np.empty((len(known) + self._room + 1, known.shape[1]))
        self._basis[: len(known)] = known
        self._projected = np.zeros((self._room + 1, self._room))
        self._form = self._axes = np.zeros((0, 0))
        self._size = self.steps = 0
        self._append(rng.standard_normal(known.shape[1:]), len(known))

    def _append(self, x: Array, row: int) -> Array:
        """Orthonormalise ``x`` into this row of the basis. Returns its coefficients."""
        earlier, along = self._basis[:row], np.zeros(row)
        first = length = float(np.linalg.norm(x))
        for _ in range(3):
            part = earlier @ x
            x -= part @ earlier
            along, before, length = along + part, length, float(np.linalg.norm(x))
            if length > before / 2:
                break
        if length <= 1e-15 * first:  # The space is invariant.
            self._append(self._rng.standard_normal(len(x)), row)
            return np.append(along, 0)
        np.divide(x, length, out=self._basis[row])
        return np.append(along, length)

    def _restart(self, kept: int) -> None:
        """Shrink the space to its first ``kept`` Schur vectors."""
        first, size, axes = self._first, self._size, self._axes[:, :kept]
        residuals = self._projected[size, :size] @ axes
        self._basis[first : first + kept] = axes.T @ self._basis[first : first + size]
        self._basis[first + kept] = self._basis[first + size]
        self._projected[:] = 0
        self._projected[:kept, :kept] = self._form[:kept, :kept]
        self._projected[kept, :kept], self._size = residuals, kept

    def advance(self, needed: int) -> tuple[Array, Array]:
        """Take a few steps. Returns the eigenvalues in the search's order, and their errors."""
        search, first, stride = self._search, self._first, max(6, self._size // 5)
        if self._size + stride > min(self._room, 2 * needed + 36):
            kept = min((2 * needed + self._size) // 3 + 2, self._size - stride)
            self._restart(with_partner(eigenvalues_of(self._form), kept))
        for j in range(self._size, size := min(self._size + stride, self._room)):
            image = search.apply(self._basis[first + j])
            self._projected[: j + 2, j] = self._append(image, first + j + 1)[first:]
        self.steps, self._size = self.steps + size - self._size, size
        form, axes = linalg.schur(self._projected[:size, :size])
        self._form, self._axes = in_order(
            form,
            axes,
            size,
            lambda values: search.distance(search.eigenvalues(values)),
        )
        eigenvalues = search.eigenvalues(eigenvalues_of(self._form))
        residuals = np.abs(self._projected[size, :size] @ self._axes)
        pairs = np.flatnonzero(eigenvalues.imag > 0)
        residuals[pairs] = residuals[pairs + 1] = np.hypot(residuals[pairs], residuals[pairs + 1])
        return eigenvalues, search.errors(residuals, eigenvalues)

    def vectors(self, k: int) -> Array:
        """The first ``k`` Schur vectors, as rows."""
        return self._axes[:, :k].T @ self._basis[self._first : self._first + self._size]


def outermost(chain: Chain, basis: Array) -> Array:
    """The eigenvalues of largest ``|λ|`` beside a subspace, if a few steps bring them out."""
    run = _Krylov(_Powers(chain), np.vstack([chain.roots, basis.T]), 60, np.random.default_rng(1))
    while run.steps < 30:
        eigenvalues, errors = run.advance(30)
    return eigenvalues[: np.argmin(np.append(errors <= _SHOWN, False))]


class Subspace(NamedTuple):
    """What a search found."""

    basis: Array
    """Of an invariant subspace that holds the wanted modes, without ``s``."""
    rough: Array
    """Eigenvalues outside it."""
    n_modes: int
    complete: bool
    """Whether no slower mode can have been missed."""


def slow_subspace(
    chain: Chain,
    search: Products,
    n_modes: Callable[[Array], int],
    n_eigenvalues: int,
    budget: int,
) -> Subspace | None:
    """Collect exact modes until a search from a fresh start finds nothing slower.

    One Krylov space holds one copy of a repeated eigenvalue. None if the budget of steps runs out.
    """
    rng = np.random.default_rng(0)
    known, exact = chain.roots[None, :], np.zeros(1, dtype=complex)
    most = n_eigenvalues + _SPARE_MODES
    # Steps that may go into the digits of discarded eigenvalues: fewer as each costs more.
    patience = min(400, 1_200_000 // chain.n_states)
    run, needed = _Krylov(search, known, 2 * most + 36, rng), n_eigenvalues
    while run.steps < budget and len(known) <= most:
        ritz, errors = run.advance(needed)
        if len(exact) + len(ritz) < n_eigenvalues + 3:
            continue
        # Among equal eigenvalues, one that is known already comes first.
        order = np.argsort(np.append(exact.real, np.abs(ritz.real) * (1 + 1e-9)), kind="stable")
        ranked = np.append(exact, ritz)[order]
        m = with_partner(ranked, n_modes(ranked[:n_eigenvalues]))
        distances, sizes = search.distance(ritz), np.abs(ritz)
        indistinct = min(int(np.sum(distances < search.floor)), n_eigenvalues + 40 - len(known))
        if (new := max(int(order[:m].max()) + 1 - len(exact), indistinct)) > 0:
            needed = min(new + 2, most)
            # The round-off of a far slower mode would spoil the others, so it goes first.
            tolerances = search.tolerance(ritz)
            new = with_partner(ritz, min(new, int(np.sum(tolerances <= 1e4 * tolerances[0]))))
            if np.all(errors[:new] <= tolerances[:new]):
                known, exact = np.vstack([known, run.vectors(new)]), np.append(exact, ritz[:new])
                budget -= run.steps
                run = _Krylov(search, known, 2 * most + 36, rng)
            continue
        reach = search.reach(ranked[m - 1].real)
        inside = int(np.sum(distances <= reach))
        # The wider the gap, the fewer steps bring out a mode that hides below it.
        clearance = np.clip(distances - reach, 0, sizes)
        allowed = np.maximum(_ROUGH * sizes, clearance * (0.1 + clearance / chain.norm))
        needed = min(inside + 1, most)
        settled = needed + 2 < len(ritz) and np.all((errors <= allowed)[:needed])
        if (
            run.steps < patience
        ):  # Where that is cheap, the discarded eigenvalues get their digits too.
            last = search.reach(ranked[max(n_eigenvalues - 1, m)].real)
            needed = min(max(int(np.sum(distances <= last * (1 + 1e-6))), needed), most)
            settled = (
                settled and needed < len(ritz) and np.all((errors <= _ROUGH / 10 * sizes)[:needed])
            )
        if settled and run.steps >= _FEWEST_STEPS:
            shown = int(np.argmin(np.append(errors <= _SHOWN * sizes, False)))
            basis = search.polished(known[1:].T, np.abs(exact[1:]).min())
            return Subspace(basis, ritz[: with_partner(ritz, shown or 1)], m, inside < most)
    return None
