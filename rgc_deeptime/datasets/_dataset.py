"""What every data set function returns."""

from dataclasses import dataclass, field
from pathlib import Path

from .._printing import printable
from ..core import Array
from ..markov.intake import RateModel


@dataclass(frozen=True, eq=False)
class Dataset:
    """A model, discrete trajectories or trajectory files. What a data set lacks is empty or None.

    Attributes
    ----------
    description, credit, terms : str
        What it is, who made it, and what you may do with it.
    timestep : str or None
        The time between frames.
    model : RateModel or None
        A microstate model with known rates.
    dtrajs : list of arrays
        The microstate of each frame, for each run.
    cluster_centers : array or None
        The position of each microstate in TICA space.
    trajectories : list of Path
        Files of coordinates, one for each run.
    top : Path or None
        The topology for ``trajectories``.
    """

    description: str
    credit: str
    terms: str
    timestep: str | None = None
    model: RateModel | None = field(default=None, repr=False)
    dtrajs: list[Array] = field(default_factory=list, repr=False)
    cluster_centers: Array | None = field(default=None, repr=False)
    trajectories: list[Path] = field(default_factory=list, repr=False)
    top: Path | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return printable(f"{self.description}\nCredit: {self.credit}\nTerms: {self.terms}")
