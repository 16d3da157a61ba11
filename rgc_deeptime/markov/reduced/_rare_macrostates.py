"""Leaving out the macrostates that the trajectories hardly visited."""

from typing import Any

import numpy as np
from scipy import sparse

from ..._errors import InputError
from ..._findings import Finding, finding
from ...core import Array, Matrix
from ...core.chain import largest_component
from ..intake import Microstates
from ._record import Record
from ._settings import Settings

# How many of the removed labels a message names.
_LABELS_SHOWN = 8


def rare_microstates(
    record: Record, settings: Settings, matrix: Any = None, own_sets: bool = False
) -> tuple[Array, Finding] | None:
    """The matrix indices to remove for ``min_visits`` and the finding on that; None if none.

    With the model's ``matrix``, states that the removal cuts off go too. ``own_sets`` says that the
    sets are the user's, of which two must be left.
    """
    if settings.min_visits == 1:  # Every macrostate of a connected model was entered.
        return None
    if record.diagnostics.visits is None:
        raise InputError(
            "min_visits (--min-visits) needs the discrete trajectories, to count the visits in. "
            "Give them, or leave it out."
        )
    visits = np.array(record.diagnostics.visits)
    rare = visits < settings.min_visits
    if not rare.any():
        return None
    kept = np.flatnonzero(~rare[record.assignments])
    if matrix is not None and len(kept):
        kept = kept[largest_component(among(matrix, kept))]
    n_left = len(set(record.assignments[kept])) if own_sets else len(kept)
    if n_left < (2 if own_sets else settings.n_macrostates or 2):
        raise InputError(
            f"With min_visits (--min-visits) of {settings.min_visits}, too few states are left "
            f"to reduce: the macrostates have {', '.join(map(str, visits))} visits. Lower it, "
            "or simulate more crossings."
        )
    gone = np.delete(np.arange(len(record.assignments)), kept)
    shown = ", ".join(map(str, record.state_labels[gone[:_LABELS_SHOWN]]))
    if len(gone) > _LABELS_SHOWN:
        shown += ", ..."
    message = (
        f"{rare.sum()} macrostate(s) with fewer than {settings.min_visits} visits (min_visits) "
        f"were left out, and the rest reduced again. That removed {len(gone):,} microstate(s), "
        f"labelled {shown}, with {record.micro_populations[gone].sum():.2%} of the population."
    )
    return gone, finding("rare-removed", message)


def without(
    microstates: Microstates, gone: Array, reason: Finding, settings: Settings
) -> Microstates:
    """A given model and its samples, with some states removed."""
    source, kept = microstates.source, np.delete(np.arange(len(microstates.labels)), gone)
    source = source._replace(
        matrix=among(source.matrix, kept),
        samples=[among(sample, kept) for sample in source.samples],
        labels=microstates.labels[kept],
        names=None if source.names is None else np.asarray(source.names)[kept],
        counts=None,
        findings=(*source.findings, reason),
    )
    return settings.microstates(source)


def among(matrix: Any, kept: Array) -> Matrix:
    """A jump to a state that is left out becomes a stay.

    With detailed balance, that keeps the populations in ratio.
    """
    rows = (sparse.csr_array(matrix) if sparse.issparse(matrix) else np.asarray(matrix))[kept]
    outside = np.ones(rows.shape[1])
    outside[kept] = 0
    return rows[:, kept] + sparse.diags_array(rows @ outside)
