"""What every study returns, and the steps that they share."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .._errors import one_of
from .._findings import announce, announced, intercepted
from .._printing import printable
from ..analysis import Analysis, AnalysisModel
from ..core import Array
from ..markov.reduced import METHODS, RGC, RGCModel, Table
from ..results import Panel
from ..validation import LagScan

_KNOWN_WEAKNESSES = ("inexact", "nearly-exact", "few-visits")


class ComparedValue(NamedTuple):
    """One quantity: as the paper prints it, and as each method gives it here."""

    quantity: str
    published: float | str | None
    paper: float | str
    isospectral: float | str


class Claim(NamedTuple):
    """A statement of the paper, judged on ``method="paper"``."""

    statement: str
    holds: bool
    evidence: str


@dataclass(frozen=True, eq=False)
class Study:
    """The results of one study. Print it for the comparison with the paper.

    Attributes
    ----------
    name, title : str
        The study's name on the command line, and its heading.
    credit : str
        Who made its data.
    comparisons : list of (quantity, published, paper, isospectral)
        The paper's value, or None, and ours by each method.
    claims : list of (statement, holds, evidence)
        What the paper states, and whether we find the same with its method.
    departures : list of str
        Where our protocol differs from the paper's.
    models : dict of RGCModel
        The main reduced models, by method.
    matrices : dict of arrays
        For the toy study, the matrices of appendix F, in the paper's order and convention.
    """

    name: str
    title: str
    credit: str
    comparisons: Sequence[ComparedValue]
    claims: Sequence[Claim]
    departures: Sequence[str]
    models: Mapping[str, RGCModel]
    _panels: Sequence[Panel]
    matrices: Mapping[str, Array] = field(default_factory=dict)

    @property
    def figures(self) -> list[str]:
        """The names that :meth:`plot` takes."""
        return [panel.name for panel in self._panels]

    def plot(self, figure: str, *, ax: Axes | None = None) -> Axes:
        """Draw our version of one of the paper's figures.

        Parameters
        ----------
        figure : str
            One of :attr:`figures`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return self._panels[self.figures.index(one_of(figure, "figure", self.figures))].draw(ax=ax)

    def to_dict(self) -> dict[str, Any]:
        """The figures and the verdicts, as plain data.

        Returns
        -------
        dict
            The attributes, without the models, in types that JSON can hold.
        """
        return {
            "title": self.title,
            "credit": self.credit,
            "comparisons": [comparison._asdict() for comparison in self.comparisons],
            "claims": [{**claim._asdict(), "holds": bool(claim.holds)} for claim in self.claims],
            "departures": list(self.departures),
            "matrices": {name: matrix.tolist() for name, matrix in self.matrices.items()},
        }

    def _tables(self) -> list[Table]:
        rows = [list(map(_cell, comparison)) for comparison in self.comparisons]
        shown = [Table(["quantity", "published", "method 'paper'", "default method"], rows)]
        for name, matrix in self.matrices.items():
            digits = 5 if np.abs(matrix).max() > 0.01 else 6
            cells = [
                [f"{x:.{digits}f}" if round(x, digits) else "0" for x in row] for row in matrix
            ]
            header = [name, *(str(j + 1) for j in range(matrix.shape[1]))]
            shown.append(Table(header, [[str(i + 1), *row] for i, row in enumerate(cells)]))
        return shown

    def _remarks(self) -> list[str]:
        verdicts = [
            f"{'Holds' if claim.holds else 'DOES NOT HOLD'}: {claim.statement} ({claim.evidence})."
            for claim in self.claims
        ]
        return [
            *verdicts,
            *(f"Departure: {text}" for text in self.departures),
            f"Data: {self.credit}",
        ]

    def __str__(self) -> str:
        remarks = "\n".join(fill(text, 100, subsequent_indent="  ") for text in self._remarks())
        tables = (table.text() for table in self._tables())
        return printable("\n\n".join([self.title, *tables, remarks]))

    def __repr__(self) -> str:
        held = sum(claim.holds for claim in self.claims)
        return f"<Study {self.name}: {held} of {len(self.claims)} claims hold>"

    def _repr_html_(self) -> str:
        remarks = "".join(f"<li>{escape(text)}</li>" for text in self._remarks())
        table = self._tables()[0].html()
        return f"<p><strong>{escape(self.title)}</strong></p>{table}<ul>{remarks}</ul>"


def _cell(value: float | str | None) -> str:
    return value if isinstance(value, str) else "-" if value is None else f"{value:.5g}"


def compare(
    quantity: str,
    published: float | str | None,
    by_method: Mapping[str, Any],
    measure: Callable[[Any], Any],
) -> ComparedValue:
    """Measure the result of each method."""
    values = {method: np.asarray(measure(by_method[method])).item() for method in METHODS}
    return ComparedValue(quantity, published, **values)


def percent_error(model: RGCModel) -> float:
    return 100 * model.diagnostics.timescale_error


def by_each_method(msm: Any, n_macrostates: int | None = None) -> dict[str, RGCModel]:
    return {method: RGC(n_macrostates, method).fit_fetch(msm) for method in METHODS}


def with_paper_method(scan: LagScan, timestep: str) -> dict[str, LagScan]:
    """A scan by the default method, and the same microstate models by the paper's."""
    rgc = RGC(scan.models[0].n_metastable, "paper", timestep)
    models = [rgc.fit_fetch(micro) for micro in scan.micro_models]
    return {"paper": LagScan(models, scan.micro_models), "isospectral": scan}


def sizes_at_best_gap(scan: LagScan) -> set[int]:
    """The numbers of macrostates that the spectra at these lags choose."""
    return {model.gaps[0].n_macrostates for model in scan.models}


def analysed_scan(dtrajs: Any, lags: Iterable[Any], **settings: Any) -> LagScan:
    """An analysis at each of the paper's lags, with no memory correction, and all with one M.

    Each model keeps its findings. Those on its estimate are announced too.
    """
    results: list[AnalysisModel] = []
    for lag in dict.fromkeys(lags):
        with intercepted():
            results.append(Analysis(lag, **settings).fit_fetch(dtrajs))
        announce(results[-1].msm.findings)
        settings["n_macrostates"] = results[0].rgc.n_metastable
    return LagScan([each.rgc for each in results], [each.msm for each in results])


@contextmanager
def without_known_weaknesses() -> Iterator[None]:
    """A study states its weak points itself. Each model still keeps its findings on them."""
    with announced() as rest, intercepted() as findings:
        yield
        rest += [found for found in findings if found.code not in _KNOWN_WEAKNESSES]
