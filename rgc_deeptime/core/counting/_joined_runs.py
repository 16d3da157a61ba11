"""All runs as one array of state indices, and the windows that lie within a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .. import Array, Matrix

# Frames that are counted at a time, which bounds the temporary arrays.
_CHUNK = 2**21
# Up to this many possible pairs for each window, a dense tally is quicker than sorting.
_DENSE_PAIRS_PER_WINDOW = 4


@dataclass(frozen=True, eq=False)
class JoinedRuns:
    """``states`` has an index below ``n_states`` for each frame, or -1 if it has no state."""

    states: Array
    lengths: Array
    n_states: int

    @cached_property
    def firsts(self) -> Array:
        """The index of each run's first frame."""
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def _has_gaps(self) -> bool:
        return bool(self.states.min(initial=0) < 0)

    def relabelled(self, values: Array, n_states: int) -> "JoinedRuns":
        """The same runs with ``values[i]`` in place of state ``i``."""
        table = np.append(values, -1).astype(np.int32)
        return JoinedRuns(table[self.states], self.lengths, n_states)

    def histogram(self) -> Array:
        """The number of frames in each state."""
        return np.bincount(self.states + 1, minlength=self.n_states + 1)[1:]

    def windows(
        self, offsets: Sequence[int], first: int = 0, last: int | None = None, stride: int = 1
    ) -> list[Array]:
        """The states at each of these rising offsets from a window's start.

        The windows start at the frames ``first:last:stride``. Those that reach beyond their run, or
        that have no state at one of the offsets, are left out.
        """
        span = offsets[-1]
        end = len(self.states) - span
        last = max(end if last is None else min(last, end), first)
        parts = [self.states[first + offset : last + offset : stride] for offset in offsets]
        valid = None
        runs = slice(*np.searchsorted(self.firsts, [first, last + span], side="right"))
        if len(seams := self.firsts[runs]):
            # Whole windows alternate with those that start within the span before a seam.
            n_windows = len(parts[0])
            frames = np.maximum.accumulate(np.column_stack([seams - span, seams]).ravel())
            edges = np.clip(-((first - frames) // stride), 0, n_windows)
            sizes = np.diff(edges, prepend=0, append=n_windows)
            valid = np.repeat(np.arange(len(sizes)) % 2 == 0, sizes)
        if self._has_gaps:
            for part in parts:
                valid = part >= 0 if valid is None else valid & (part >= 0)
        return parts if valid is None else [part[valid] for part in parts]

    def counts(self, lag: int) -> Matrix:
        """The sliding transition counts, as a sparse matrix."""
        total = sparse.csr_array((self.n_states, self.n_states))
        for first in range(0, len(self.states), _CHUNK):
            total += self.tally(*self.windows((0, lag), first, first + _CHUNK))
        return total

    def tally(self, starts: Array, ends: Array) -> Matrix:
        """How often each pair of states occurs, as a sparse matrix."""
        n = self.n_states
        keys = starts.astype(np.int64) * n + ends
        if n * n <= _DENSE_PAIRS_PER_WINDOW * len(keys):
            dense = np.bincount(keys, minlength=n * n)
            pairs = np.flatnonzero(dense)
            numbers = dense[pairs]
        else:
            pairs, numbers = np.unique(keys, return_counts=True)
        rows = np.searchsorted(pairs, n * np.arange(n + 1)).astype(np.int32)
        columns = (pairs % n).astype(np.int32)
        return sparse.csr_array((numbers.astype(float), columns, rows), shape=(n, n))
