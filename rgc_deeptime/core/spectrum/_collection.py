"""Collecting the slow modes from a search, until a fresh start finds nothing slower.

One Krylov space holds one copy of a repeated eigenvalue. The last search, in the complement of all
that is known, finds any other copy, or else the first discarded eigenvalue.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import Array
from ..chain import Chain
from ._block_iteration import block_modes
from ._krylov import EXACT, QUICK, ROUGH, NotConverged, Search, just_above
from ._ritz import column_norms, rayleigh_ritz, uncertainty

_RESIDUAL = 1e-10
"""A mode counts as exact up to this residual over ``‖L‖``: ten times what the searches aim at."""
_MOST_BLOCKS = 4
"""A block misses no copy, so another is needed only if the wanted number of modes grows."""


class Modes(NamedTuple):
    """The fields of a spectrum, without the stationary mode."""

    eigenvalues: Array
    modes: Array
    residual: float
    uncertainty: float


class Collection:
    """The exact modes that one search has found so far, and the rough eigenvalues beyond them."""

    def __init__(
        self, chain: Chain, find: Search, n_modes: int | Callable[[Array], int], n_eigenvalues: int
    ) -> None:
        self._chain, self._find, self._n_modes, self._n_eigenvalues = (
            chain,
            find,
            n_modes,
            n_eigenvalues,
        )
        self._huge = chain.n_states > QUICK
        self._n_surveyed = n_modes if self._huge and isinstance(n_modes, int) else n_eigenvalues - 1
        self._rng = np.random.default_rng(0)
        self._eigenvalues, self._rough = np.empty(0), np.empty(0)
        self._known = np.asfortranarray(chain.roots[:, None])
        self._basis = self._images = self._known[:, :0]
        self._residual, self._edge = 0.0, 0.0
        self._copies = False
        """Whether a first look has shown that only a block will do."""
        self._complete_to = 0.0
        """The rough eigenvalues up to here leave out no copy of a repeated one."""

    def complete(self) -> Modes:
        """From one Krylov space if that will do, then from a second, and else from a block."""
        if not self._survey() and not self._extend():
            self._start_over()
        return self._result()

    def polished(self) -> Modes:
        """Again as a block, which goes on to round-off and takes in the modes that crowd these."""
        self._start_over()
        return self._result()

    def _start(self) -> Array:
        return self._rng.standard_normal(self._chain.n_states)

    def _wanted(self) -> int:
        """The number of modes to find beside the stationary one, as far as is known now."""
        if isinstance(self._n_modes, int):
            return self._n_modes - 1
        eigenvalues = np.sort(np.concatenate([[0], self._eigenvalues, self._rough]))
        return self._n_modes(eigenvalues[: self._n_eigenvalues]) - 1

    def _survey(self) -> bool:
        """Find rough eigenvalues. True if the wanted modes came with them, and none is missing."""
        n_exact = self._n_modes - 1 if isinstance(self._n_modes, int) else 0
        k = self._n_surveyed
        if n_exact > self._find.most_at_once and k == n_exact + 1:
            return False
        if k > 2 * self._find.most_at_once:  # Copies would make so large a survey crawl.
            self._rough, modes, _ = self._find.survey(self._known, self._start(), 5, 0)
            bar = self._rough[-2]
            if self._look_for_copies(self._rough, modes, bar) < just_above(
                bar, 10 * self._find.floor
            ):
                self._copies = True
                return False
        rough, modes, n_exact = self._find.survey(self._known, self._start(), k, n_exact)
        self._rough = rough
        n_exact = min(n_exact, m := self._wanted())
        self._take(rough[:n_exact], modes[:, :n_exact], 2 * EXACT)
        if len(rough) <= m or self._is_crowded():
            return False
        # On a huge model, a copy beyond the wanted ones matters only if it could fake a second gap.
        thorough = not self._huge or np.sum(rough[:-1] < rough[1:] / 2) >= 2
        bar = max(rough[m - 1], min(rough[-2], (1 - 10 * ROUGH) * rough[-1]) if thorough else 0)
        self._edge = min(rough[m], left_out := self._look_for_copies(rough, modes, bar))
        sure = left_out > just_above(rough[m - 1], self._find.floor)
        return bool(
            sure and len(self._eigenvalues) == m == self._wanted() and not self._is_crowded()
        )

    def _look_for_copies(self, eigenvalues: Array, modes: Array, bar: float) -> float:
        """The slowest eigenvalue that a survey left out; it may be infinity if above the bar."""
        known = self._known
        if modes.shape[1] > len(self._eigenvalues):
            known = np.asfortranarray(np.column_stack([self._chain.roots, modes]))
        left_out = self._find.edge(known, self._start(), bar, if_below=True)
        self._complete_to = (1 + 10 * ROUGH) * left_out
        if left_out < eigenvalues[-1]:
            self._rough = np.sort(np.append(self._rough, left_out))
        return left_out

    def _is_crowded(self) -> bool:
        """Whether a mode that is not wanted is too slow to be told from those that are."""
        return bool(
            np.sum(np.append(self._eigenvalues, self._rough) <= self._find.floor) > self._wanted()
        )

    def _extend(self) -> bool:
        """Add exact modes from a fresh Krylov space. True if none is missing then."""
        missing = self._wanted() - len(self._eigenvalues)
        if self._copies or self._is_crowded() or missing > self._find.most_at_once:
            return False
        while missing > 0:  # a very slow mode leaves faster ones inexact, until it is known
            try:
                found, modes = self._find.exact(self._known, self._start(), missing)
            except NotConverged:
                return False
            if not (taken := self._take(found, modes, _RESIDUAL)):
                return False
            missing -= taken
        return self._nothing_is_missing()

    def _start_over(self) -> None:
        """Replace the exact modes by those of a block, which finds every copy of an eigenvalue."""
        k = self._wanted()
        for _ in range(_MOST_BLOCKS):
            if self._eigenvalues.size:
                self._rough = np.sort(np.append(self._rough, self._eigenvalues))
            size = max(k, len(self._eigenvalues), self._n_surveyed)
            self._eigenvalues, modes, self._residual = block_modes(
                self._chain, self._find, k, size, self._rng
            )
            self._known = np.asfortranarray(np.column_stack([self._chain.roots, modes]))
            # A block misses no copy, so what it has not found is faster than all that it has.
            self._rough = self._rough[
                self._rough > (1 + ROUGH) * self._eigenvalues[-1] + self._find.floor
            ]
            self._complete_to = max(self._complete_to, self._eigenvalues[-1])
            if self._nothing_is_missing():
                return
            k = max(self._wanted(), len(self._eigenvalues) + 1)
        raise NotConverged

    def _take(self, eigenvalues: Array, modes: Array, tolerance: float) -> int:
        """Add those of the modes whose residual is small enough, and count them."""
        chain = self._chain
        images = chain.apply(modes)
        residuals = column_norms(images - modes * eigenvalues) / chain.norm
        if not (good := residuals <= tolerance).any():
            return 0
        self._residual = max(self._residual, residuals[good].max())
        for eigenvalue in eigenvalues[good]:
            near = np.abs(self._rough - eigenvalue) <= 10 * ROUGH * eigenvalue + self._find.floor
            self._rough = np.delete(self._rough, np.flatnonzero(near)[:1])
        if not good.all():
            modes, images = modes[:, good], images[:, good]
        modes = modes - np.outer(chain.roots @ modes, chain.roots).T
        if self._eigenvalues.size:
            modes, images = np.hstack([self._basis, modes]), np.hstack([self._images, images])
        self._basis, self._images = modes, images
        self._eigenvalues, modes = rayleigh_ritz(chain, modes, images)
        self._known = np.empty((chain.n_states, len(self._eigenvalues) + 1), order="F")
        self._known[:, 0], self._known[:, 1:] = chain.roots, modes
        return int(good.sum())

    def _note_edge(self, edge: float) -> None:
        """Put the slowest eigenvalue outside the known modes at the head of the rough ones."""
        rough = self._rough
        is_new = rough.size == 0 or edge < (1 - 10 * ROUGH) * rough[0]
        self._rough = np.append(edge, np.maximum(rough if is_new else rough[1:], edge))

    def _nothing_is_missing(self) -> bool:
        """Whether a search from a fresh start finds nothing slower than the wanted modes."""
        self._edge = self._find.edge(self._known, self._start(), self._eigenvalues[-1])
        self._note_edge(self._edge)
        n_sure = np.sum(self._eigenvalues <= self._edge * (1 + 1e-9))
        return bool(self._wanted() <= n_sure and self._edge > self._find.floor)

    def _result(self) -> Modes:
        """The wanted modes, and the eigenvalues beyond them as far as none can be missing."""
        chain, m = self._chain, self._wanted()
        kept, modes = self._eigenvalues[:m], self._known[:, 1 : m + 1]
        beyond = np.sort(np.append(self._eigenvalues[m:], np.maximum(self._rough, kept[-1])))
        beyond = beyond[beyond <= max(self._complete_to, beyond[0])]
        edge, solve = (1 - ROUGH) * self._edge, self._find.solver(self._known)
        bound = uncertainty(
            chain, self._eigenvalues, self._known[:, 1:], m, self._residual, edge, solve
        )
        return Modes(
            np.append(kept, beyond)[: self._n_eigenvalues - 1], modes, self._residual, bound
        )
