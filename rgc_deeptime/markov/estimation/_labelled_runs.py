"""Discrete trajectories, indexed once and counted at most once at each lag."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from deeptime.markov import TransitionCountModel

from ..._errors import InputError
from ..._findings import Finding
from ..._provenance import Provenance
from ...core import Array
from ...core.counting import JoinedRuns
from ..intake import is_assigned, look_up
from ._connected_set import largest_connected
from ._unassigned import (
    REMEDY,
    false_crossings,
    has_change_in_gap,
    hidden_crossings,
    separate_runs,
    with_unassigned,
)

# deeptime's own tools index by label, so integer labels get a row each unless they are this sparse.
_SPARE_LABELS = 10_000


class Counted(NamedTuple):
    """Connected counts, and the trajectories as they were counted, if there are any."""

    counts: TransitionCountModel
    dtrajs: list[Array] | None = None
    unassigned: str = "break"
    findings: tuple[Finding, ...] = ()


class LabelledRuns:
    """Trajectories of labels, with their transition counts.

    Parameters
    ----------
    dtrajs : list of ndarray
        As ``as_dtrajs`` gives them.
    unassigned : {"break", "last"}
        How frames labelled -1 are counted. :attr:`dtrajs` has them filled in accordingly.
    provenances : sequence of Provenance, optional
        Where the frames of each run come from, for messages.
    labels : ndarray, optional
        The states to count among. By default, all that occur.
    """

    def __init__(
        self,
        dtrajs: list[Array],
        unassigned: str = "break",
        provenances: Sequence[Provenance] | None = None,
        labels: Array | None = None,
    ) -> None:
        self.dtrajs = with_unassigned(dtrajs, unassigned)
        self.unassigned = unassigned
        self.provenances = provenances
        joined = np.concatenate(self.dtrajs)
        self.labels = _labels_in(joined) if labels is None else labels
        n = len(self.labels)
        lengths = np.array([len(dtraj) for dtraj in dtrajs])
        self.joined = JoinedRuns(look_up(joined, self.labels, np.arange(n)), lengths, n)
        self.allowed = np.ones(n, dtype=bool)
        """Which of the labels a model may have."""
        self._histogram = self.joined.histogram()
        self._counts: dict[int, TransitionCountModel] = {}

    def among(self, labels: Array) -> "LabelledRuns":
        """The same runs and counts, for models that have only these labels."""
        restricted = copy(self)
        restricted.allowed = self.allowed & np.isin(self.labels, labels)
        return restricted

    def counts(self, lag: int) -> TransitionCountModel:
        """The sliding counts among all labels."""
        if lag >= (longest := self.joined.lengths.max()):
            raise InputError(
                f"The lag is {lag} frames, but the longest trajectory has only {longest} frames. "
                "Choose a shorter lag."
            )
        if lag not in self._counts:
            matrix = self.joined.counts(lag)
            self._counts[lag] = TransitionCountModel(
                matrix, "sliding", lag, self._histogram, self.labels
            )
        return self._counts[lag]

    def connected(self, lag: int, reversible: bool = True) -> Counted:
        """The counts on the connected set, with findings if unassigned frames distort them."""
        bridged = None
        if self.has_crossings_in_gaps:
            with suppress(InputError):
                bridged = self.bridged(lag)
        if bridged is None:
            return Counted(self._largest(self.counts(lag)), self.dtrajs, self.unassigned)
        counts = self._largest(
            self.counts(lag), f"Unassigned frames (-1) hide the crossings. {REMEDY}"
        )
        findings = hidden_crossings(counts, bridged, reversible)
        if runs := separate_runs(self.dtrajs, lag):
            with suppress(InputError):
                apart = self._largest(LabelledRuns(runs, labels=self.labels).counts(lag))
                findings += false_crossings(apart, counts, reversible)
        return Counted(counts, self.dtrajs, self.unassigned, tuple(findings))

    def bridged(self, lag: int) -> TransitionCountModel:
        """The connected counts if each unassigned frame belonged to the last state visited."""
        return self._largest((self._filled if self.has_crossings_in_gaps else self).counts(lag))

    @cached_property
    def has_crossings_in_gaps(self) -> bool:
        """Whether a run ever comes out of unassigned frames in another state than it went in."""
        return self.joined.states.min() < 0 and has_change_in_gap(self.dtrajs)

    @cached_property
    def _filled(self) -> "LabelledRuns":
        return LabelledRuns(self.dtrajs, "last", labels=self.labels)

    def _largest(self, counts: TransitionCountModel, *remedy: str) -> TransitionCountModel:
        if not self.allowed.all():
            counts = counts.submodel(np.flatnonzero(self.allowed))
        return largest_connected(counts, *remedy)


def _labels_in(joined: Array) -> Array:
    if joined.dtype.kind == "i" and 0 <= (largest := int(joined.max(initial=-1))) < _SPARE_LABELS:
        return np.arange(largest + 1)
    labels = np.unique(joined)
    labels = labels[is_assigned(labels)]
    if labels.size == 0:
        raise InputError("Every frame is unassigned (-1). Assign the frames to states first.")
    if labels.dtype.kind == "i" and labels[-1] < len(labels) + _SPARE_LABELS:
        return np.arange(int(labels[-1]) + 1)
    return labels
