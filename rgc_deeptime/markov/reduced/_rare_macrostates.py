"""Leaving out the macrostates that the trajectories hardly visited."""

from typing import Any

import numpy as np
from scipy import sparse

from ..._errors import InputError
from ...core import Array, Matrix
from ...core.chain import largest_component
from ..intake import Microstates
from ._assembly import reduce_microstates
from ._settings import Settings


def without_rare_macrostates(
    microstates: Microstates, settings: Settings, sets: Array | None, dtrajs: list[Array] | None
) -> tuple[Microstates, Array | None]:
    """The microstates, and the user's sets, once every macrostate has ``min_visits`` visits."""
    if settings.min_visits == 1:  # Every macrostate of a connected model was entered.
        return microstates, sets
    if dtrajs is None:
        raise InputError(
            "min_visits (--min-visits) needs the discrete trajectories, to count the visits in. "
            "Give them, or leave it out."
        )
    while True:
        source = microstates.source._replace(labels=microstates.labels)
        bare = settings.microstates(source._replace(samples=()))
        record = reduce_microstates(bare, settings, sets, dtrajs)
        visits = np.array(record.diagnostics.visits)
        rare = visits < settings.min_visits
        if not rare.any():
            return microstates, sets
        kept = np.flatnonzero(~rare[record.assignments])
        kept = kept[largest_component(among(source.matrix, kept))] if len(kept) else kept
        if sets is not None:
            sets = np.unique(sets[kept], return_inverse=True)[1]
            settings = settings._replace(n_macrostates=None)
        if len(kept if sets is None else set(sets)) < (settings.n_macrostates or 2):
            raise InputError(
                f"With min_visits (--min-visits) of {settings.min_visits}, too few states are left "
                f"to reduce: the macrostates have {', '.join(map(str, visits))} visits. Lower it, "
                "or simulate more crossings."
            )
        gone = np.delete(np.arange(len(record.assignments)), kept)
        shown = ", ".join(map(str, microstates.labels[gone[:8]])) + ", ..." * (len(gone) > 8)
        doubt = (
            f"{rare.sum()} macrostate(s) with fewer than {settings.min_visits} visits (min_visits) "
            f"were left out, and the rest reduced again. That removed {len(gone):,} microstate(s), "
            f"labelled {shown}, with {record.micro_populations[gone].sum():.2%} of the population."
        )
        source = source._replace(
            matrix=among(source.matrix, kept),
            samples=[among(sample, kept) for sample in source.samples],
            labels=microstates.labels[kept],
            names=None if source.names is None else np.asarray(source.names)[kept],
            counts=None,
            doubts=(*source.doubts, doubt),
        )
        microstates = settings.microstates(source)


def among(matrix: Any, kept: Array) -> Matrix:
    """A jump to a state that is left out becomes a stay.

    With detailed balance, that keeps the populations in ratio.
    """
    rows = (sparse.csr_array(matrix) if sparse.issparse(matrix) else np.asarray(matrix))[kept]
    outside = np.ones(rows.shape[1])
    outside[kept] = 0
    return rows[:, kept] + sparse.diags_array(rows @ outside)
