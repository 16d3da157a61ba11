"""A Markov chain in the scaled form that discrete and continuous time share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .. import Array, Matrix, threaded_product
from ._steady_state import Grounded

ZERO_EIGENVALUE = 1e-12
"""An eigenvalue of a transition matrix that is closer to 0 than this is round-off."""


@dataclass(frozen=True, eq=False)
class Chain:
    """``L = diag(escape) - couplings``: it is ``I - S`` in discrete time, and ``-S`` for rates.

    ``S = diag(s) A diag(1/s)`` is the scaled transition or rate matrix, and is symmetric if the
    chain is reversible. Only the off-diagonal part is stored, so a probability of 1e-20 is never
    lost beside a diagonal of 1.

    ``L`` is the chain's Laplacian. Throughout ``core``, a plain *eigenvalue* is one of ``L``, and
    so a small one is slow. It is ``1 - λ`` for an eigenvalue ``λ`` of a transition matrix, and
    ``-λ`` for one of a rate matrix.
    """

    couplings: Matrix
    """Off-diagonal part of ``S``, (N, N)."""
    populations: Array
    """Stationary distribution π, (N,)."""
    discrete: bool
    sparse_input: bool = False
    """Whether the user's matrix was sparse, and so must not be made dense."""
    tree: Array | None = None
    """Each state's parent in a breadth-first tree, if one is at hand."""
    reversible: bool = True
    factors: Grounded | None = None
    """Those of the unscaled matrix, if the populations took them."""

    @classmethod
    def from_flux(
        cls, flux: Array, populations: Array, discrete: bool, reversible: bool = True
    ) -> "Chain":
        """From the stationary flux ``π_i A_ij``, with a zero diagonal."""
        roots = np.sqrt(populations)
        return cls(flux / np.outer(roots, roots), populations, discrete, reversible=reversible)

    @property
    def n_states(self) -> int:
        """The number of states, N."""
        return len(self.populations)

    @cached_property
    def roots(self) -> Array:
        """``s = √π``, the null vector of ``L``."""
        return np.sqrt(self.populations)

    @cached_property
    def escape(self) -> Array:
        """The probability, or the rate, of leaving each state."""
        return self.couplings @ self.roots / self.roots

    @cached_property
    def norm(self) -> float:
        """An upper bound on the eigenvalues, at most twice the largest."""
        return 2 * float(self.escape.max())

    def apply(self, vectors: Array) -> Array:
        """``L @ vectors``, for vectors of shape (N, k)."""
        with threaded_product(self.couplings) as product:
            return self.escape[:, None] * vectors - product(np.ascontiguousarray(vectors))

    def apply_exactly(self, vectors: Array) -> Array:
        """:meth:`apply` from the differences across the links, in which no slow mode is lost."""
        if not sparse.issparse(self.couplings):
            weights = self.couplings * self.roots
            sums = [np.einsum("ij,ij->i", weights, x[:, None] - x) for x in vectors.T / self.roots]
            return np.column_stack(sums)
        links = sparse.coo_array(self.couplings)
        weights = links.data * self.roots[links.col]
        flows = (weights * (x[links.row] - x[links.col]) for x in vectors.T / self.roots)
        return np.column_stack([np.bincount(links.row, each, self.n_states) for each in flows])

    def dense(self) -> Array:
        """``L`` as a new dense array."""
        links = self.couplings
        matrix = -(links.toarray() if sparse.issparse(links) else links)
        np.fill_diagonal(matrix, self.escape)
        return matrix

    def matrix(self) -> Array:
        """The transition or rate matrix, dense, with no negative probability or rate."""
        matrix = np.abs(self.dense()) * self.roots / self.roots[:, None]
        np.fill_diagonal(matrix, 0)
        leaving = matrix.sum(axis=1)
        np.fill_diagonal(matrix, np.maximum(1 - leaving, 0) if self.discrete else -leaving)
        return matrix

    def flux(self) -> Array:
        """The stationary flux ``π_i A_ij`` of a dense chain, (N, N), with a zero diagonal."""
        return self.couplings * np.outer(self.roots, self.roots)

    def backwards(self) -> "Chain":
        """The chain in reversed time. Its right modes are this one's left modes."""
        links = self.couplings.T
        links = sparse.csr_array(links) if sparse.issparse(links) else np.ascontiguousarray(links)
        factors = None if self.factors is None else self.factors.backwards(self.populations)
        return replace(self, couplings=links, tree=None, factors=factors)

    def reordered(self, order: Array) -> "Chain":
        """The same chain, dense, with its states in this order."""
        couplings = np.abs(self.dense())[np.ix_(order, order)]
        np.fill_diagonal(couplings, 0)
        return Chain(couplings, self.populations[order], self.discrete, reversible=self.reversible)


def row_normalised(counts: Matrix) -> Matrix:
    """The most likely transition matrix if no detailed balance is imposed, sparse."""
    counts = sparse.csr_array(counts, dtype=float)
    return sparse.csr_array(sparse.diags_array(1 / counts.sum(axis=1)) @ counts)


def relaxation_rates(eigenvalues: Array, discrete: bool) -> Array:
    """Rates per step of the chain, from eigenvalues of ``L``; infinite where ``λ`` is 0 or less.

    A complex ``λ`` fades by its modulus, and a periodic one at the rate of round-off.
    """
    if not discrete:
        return eigenvalues.real
    if np.iscomplexobj(eigenvalues):
        # Near λ = 1, the logarithm of |λ| is taken from |λ|² - 1, in which nothing cancels.
        squares = np.abs(eigenvalues) ** 2
        near_one = -np.log1p(np.where(squares < 0.25, squares - 2 * eigenvalues.real, 0)) / 2
        rates = np.where(squares < 0.25, near_one, -np.log(np.abs(1 - eigenvalues) + 1e-300))
        rates = np.maximum(rates, 1e-13 * squares)
        turning = frequencies(eigenvalues, discrete) * eigenvalues.imag != 0
        return np.where(turning, rates, relaxation_rates(eigenvalues.real, discrete))
    alive = eigenvalues < 1 - ZERO_EIGENVALUE
    return np.where(alive, -np.log1p(-np.where(alive, eigenvalues, 0)), np.inf)


def frequencies(eigenvalues: Array, discrete: bool) -> Array:
    """Radians per step. Only the first of a conjugate pair has a positive frequency."""
    if not discrete:
        return eigenvalues.imag
    turns = np.where(
        eigenvalues.imag == 0, -np.pi * (eigenvalues.real > 1), -np.angle(1 - eigenvalues)
    )
    return np.where(np.abs(1 - eigenvalues) > ZERO_EIGENVALUE, turns, 0)


def survival(eigenvalues: Array, times: Array, discrete: bool) -> Array:
    """What is left of each mode after each time, (n_times, n_modes). Discrete times are whole."""
    if np.iscomplexobj(eigenvalues):
        rates = relaxation_rates(eigenvalues, discrete)
        if discrete:
            rates = np.where(np.isinf(rates), -np.log(np.abs(1 - eigenvalues) + 1e-300), rates)
        return np.exp(
            -(np.maximum(rates, 0) + 1j * frequencies(eigenvalues, discrete)) * times[:, None]
        )
    if discrete:
        slow = np.exp(
            np.log1p(-np.clip(eigenvalues, 0, 0.5)) * times[:, None]
        )  # 1 - 1e-17 would be 1
        return np.where(eigenvalues < 0.5, slow, np.clip(1 - eigenvalues, -1, 1) ** times[:, None])
    return np.exp(-np.maximum(eigenvalues, 0) * times[:, None])
