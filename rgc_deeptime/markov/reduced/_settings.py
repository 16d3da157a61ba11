"""The estimator's arguments, checked."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError, one_of, whole_number
from ..._limits import MAX_MACROSTATES, MAX_SAMPLES
from ...core import Array
from ..estimation import require_rate_fit_size
from ..intake import (
    Microstates,
    Source,
    Time,
    as_microstates,
    describe,
    parse_timestep,
    true_or_false,
)

METHODS = ("isospectral", "paper")
ESTIMATORS = ("msm", "rates")


def _macrostate_count(value: object, name: str) -> int:
    count = whole_number(value, name, 2)
    if count > MAX_MACROSTATES:
        raise InputError(
            f"{name} is {count}, above the limit of {MAX_MACROSTATES} macrostates. Ask for fewer; "
            "for a finer model than that, cluster the data into fewer microstates instead."
        )
    return count


class Settings(NamedTuple):
    """See :class:`RGC`."""

    n_macrostates: int | None
    method: str
    timestep: Time | None
    max_macrostates: int
    symmetrize: bool
    min_visits: int
    reversible: bool
    memory_correction: bool

    @classmethod
    def checked(
        cls,
        n_macrostates: Any,
        method: Any,
        timestep: Any,
        max_macrostates: Any,
        symmetrize: Any,
        min_visits: Any,
        reversible: Any,
        memory_correction: Any,
    ) -> "Settings":
        settings = cls(
            None if n_macrostates is None else _macrostate_count(n_macrostates, "n_macrostates"),
            one_of(method, "method", METHODS),
            None if timestep is None else parse_timestep(timestep),
            _macrostate_count(max_macrostates, "max_macrostates"),
            bool(symmetrize),
            whole_number(min_visits, "min_visits", 1),
            true_or_false(reversible, "reversible"),
            true_or_false(memory_correction, "memory_correction"),
        )
        if not settings.reversible and settings.method == "paper":
            raise InputError(
                "The paper's method needs detailed balance: it projects onto orthogonal "
                "eigenvectors, which only a reversible model has. Use the default method, "
                "'isospectral', with reversible=False (--nonreversible)."
            )
        if not settings.reversible and settings.symmetrize:
            raise InputError(
                "symmetrize=True (--symmetrize) imposes detailed balance, and reversible=False "
                "(--nonreversible) does without it. Give only one of them."
            )
        return settings

    def check_estimation(self, estimator: str, n_samples: int, n_states: int | None = None) -> None:
        """Refuse an estimate that cannot work with these settings, before the work."""
        one_of(estimator, "estimator", ESTIMATORS)
        if whole_number(n_samples, "n_samples", 0) == 1:
            raise InputError(
                "One sample gives no error bars. Ask for about 100 (n_samples, --samples)."
            )
        if n_samples > MAX_SAMPLES:
            raise InputError(
                f"{n_samples:,} samples are above the limit of {MAX_SAMPLES:,}. Try 100."
            )
        if estimator == "rates" and not self.reversible:
            raise InputError(
                "Estimator 'rates' fits only rate matrices with detailed balance. With "
                "reversible=False (--nonreversible), use estimator 'msm'."
            )
        if estimator == "rates" and n_samples:
            raise InputError(
                "Posterior samples need estimator 'msm'. A rate matrix has standard errors "
                "instead: leave n_samples (--samples) out."
            )
        if n_states is not None:
            self.require_states(n_states)
            if estimator == "rates":
                require_rate_fit_size(n_states)

    def require_no_correction(self) -> None:
        """Refuse the memory correction where there are no trajectories."""
        if self.memory_correction:
            raise InputError(
                "The memory correction (memory_correction, --memory-correction) needs the discrete "
                "trajectories, since it compares several lags, and a matrix holds only one. Give "
                "them (dtrajs), or leave it out."
            )

    def source(self, data: object) -> Source:
        """The matrix in anything that :meth:`RGC.fit` takes, and all that came with it."""
        return describe(data, self.timestep)

    def microstates(self, data: object) -> Microstates:
        """Check and convert anything that :meth:`RGC.fit` takes."""
        return as_microstates(data, self.symmetrize, self.timestep, self.reversible)

    def require_states(self, n_states: int) -> None:
        """Refuse more macrostates than there are microstates."""
        if self.n_macrostates is not None and self.n_macrostates > n_states:
            raise InputError(
                f"n_macrostates is {self.n_macrostates}, but there are only {n_states} "
                f"microstates. Ask for at most {n_states}."
            )


def _labels_of(partition: Any, n_states: int) -> Array:
    """The partition as labels, if it came as a list of sets of indices."""
    if not isinstance(partition, list | tuple) or not all(
        isinstance(members, Collection) and not isinstance(members, str) for members in partition
    ):
        return np.asarray(partition)
    sizes, states = list(map(len, partition)), [state for members in partition for state in members]
    if 0 in sizes or not np.array_equal(np.sort(states), np.arange(n_states)):
        raise InputError(
            f"The sets in partition must hold each matrix index from 0 to {n_states - 1} exactly "
            "once, and none may be empty."
        )
    return np.repeat(np.arange(len(sizes)), sizes)[np.argsort(states)]


def partition_indices(partition: Any, settings: Settings, n_states: int) -> Array | None:
    """The user's sets as indices from 0 to M - 1."""
    if partition is None:
        return None
    if settings.method == "paper":
        raise InputError(
            "The paper's method finds its own sets. Use the default method with partition."
        )
    labels = _labels_of(partition, n_states)
    if labels.shape != (n_states,) or (labels.dtype == object and len(set(map(type, labels))) > 1):
        raise InputError(
            f"partition must give one label, all of one type, for each of the model's {n_states} "
            f"states, by matrix index. It has shape {labels.shape} and type {labels.dtype}."
        )
    if labels.dtype.kind in "if" and (bad := ~(labels >= 0) | (labels != np.round(labels))).any():
        raise InputError(
            f"partition gives state {bad.argmax()} the label {labels[bad.argmax()]}. Every state "
            "needs a set: use whole numbers from 0 up, or strings."
        )
    names, indices = np.unique(labels, return_inverse=True)
    _macrostate_count(len(names), "The number of sets in partition")
    if settings.n_macrostates not in (None, len(names)):
        raise InputError(
            f"partition has {len(names)} sets, but n_macrostates is {settings.n_macrostates}. "
            "Leave n_macrostates out."
        )
    return indices
