"""What an input says about itself, before any of it is checked."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..._findings import Finding
from ._times import Time


class Source(NamedTuple):
    """A matrix, and all that came with it."""

    matrix: Any
    discrete: bool
    lagtime: int | None
    """In frames. Only a rate matrix can have none."""
    labels: Any = None
    timestep: Time | None = None
    samples: Iterable[Any] = ()
    """Matrices of the same kind, drawn from a posterior. They may be made on demand, once."""
    sampler: str = "posterior that came with the model"
    counts: Any = None
    """deeptime's count model, where there is one."""
    names: Any = None
    """What the user calls each state, where the labels are mere indices."""
    hidden: bool = False
    """Whether the states are those of a hidden Markov model, which no trajectory shows."""
    findings: Sequence[Finding] = ()
    """Those about the input, which the reduced model passes on."""
    unassigned: str = "break"
    """How frames labelled -1 were counted."""
    resampled: bool = False
    """Whether the samples are our own, of the same data as the matrix, and so lie near it."""
