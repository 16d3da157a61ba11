"""What the columns of each simulation program's table are.

The facts are from the programs' sources: ``write_traj_label`` in Colvars, ``StateDataReporter``
in OpenMM, ``Driver.cpp`` in PLUMED and ``gmx_rama.cpp`` in GROMACS.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from .._findings import Finding, finding
from ._cells import is_number

# PLUMED's components, and OpenMM's columns that describe the job. Tables that were saved again by
# other programs keep these names, so they count in any table.
_BIAS = re.compile(r"(?:(.*)[._])?r?bias", re.I)
_BOOKKEEPING = re.compile(
    r'[#" ]*(progress ?\(%\)|speed ?\(.*/day\)|elapsed time.*|time remaining)"?', re.I
)
# How PLUMED declares the range of a periodic column.
_BOUND = re.compile(r"^#! *SET +(min|max)_(\S+) +([+-]?)([\d.e+-]*?)\*?(pi)?\s*$", re.M)
# Grace's names of data sets, in the new style and the old.
_LEGEND = re.compile(r'^@ *(?:s(\d+) +legend|legend +string +(\d+)) +"(.*)"', re.M)
_X_LABEL = re.compile(r'^@ *xaxis +label +"(.*)"', re.M)  # The name of an xvg's first column.
# GROMACS's ways to write µ: for Grace, for its forerunner xmgr, and untranslated.
_MICRO = re.compile(r"\\xm\\f\{\}|\\8m\\4|\\mu")
# One value of Colvars: a vector in brackets, or a number.
_COLVARS_VALUE = re.compile(r"\([^)]*\)|\S+")


class Program(NamedTuple):
    """One program's kind of table.

    Attributes
    ----------
    name : str
    mark : re.Pattern
        What shows, at the top of a file, that this program wrote it.
    names : callable
        From the comments above some rows, and the first of those rows, to the columns' names.
    header : str
        The pattern of the start of its header, if it writes one again when it restarts.
    time_unit : str or None
        That of a column of times that names none.
    bias, bookkeeping : str
        Patterns of the names of columns that are no features. A group named ``of`` must be the
        start of another column's name.
    """

    name: str
    mark: re.Pattern[str]
    names: Callable[[str, str], list[str]]
    header: str = ""
    time_unit: str | None = None
    bias: str = ""
    bookkeeping: str = ""


def _plumed_names(comments: str, row: str) -> list[str]:
    headers = re.findall(r"^#! *FIELDS +(.*)", comments, re.M)
    return headers[-1].split() if headers else []


def _colvars_names(comments: str, row: str) -> list[str]:
    """A vector has one name above all its components."""
    headers = re.findall(r"^#[ \t]*(step[ \t].*)", comments, re.M)
    labels, values = headers[-1].split() if headers else [], _COLVARS_VALUE.findall(row)
    if len(labels) != len(values):
        return labels
    names = []
    for label, value in zip(labels, values, strict=True):
        size = value.count(",") + 1
        if not value.startswith("("):
            names.append(label)
        else:
            names += [f"{label}.{axis}" for axis in ("xyz" if size == 3 else range(1, size + 1))]
    return names


def _grace_names(comments: str, row: str) -> list[str]:
    legends = {int(new or old) + 1: name for new, old, name in _LEGEND.findall(comments)}
    legends[0] = _MICRO.sub("µ", label[1]) if (label := _X_LABEL.search(comments)) else ""
    if legends == {0: "Phi"} and '"Ramachandran Plot"' in comments:
        legends[1] = "Psi"
    names = (legends.get(place, "") for place in range(max(legends) + 1))
    return [name.replace(r"\f{12}m\f{4}", "µ") for name in names]


PLUMED = Program("PLUMED", re.compile(r"^#! *FIELDS ", re.M), _plumed_names, "#! *FIELDS ", "ps")
COLVARS = Program(
    "Colvars",
    # Anyone may write "# step", so there must be Colvars' padding, its prefixes or a vector too.
    re.compile(
        r"^#[ \t]*step(?:[ \t]{2}|.*\n.*\(.*,.*\)|.* (?:fa|ft|x0)_"
        r"|.* [EW]_(?:harmonic|meta|abf|linear|wall|restr|bias))",
        re.M,
    ),
    _colvars_names,
    r"#[ \t]*step[ \t]",
    # Energy, work, applied force, centres, couplings, and an extended Lagrangian's coordinate.
    bias=r"(?:E|W|fa|x0|ForceConst|Grad)_.+|(?:r|ref)_(?P<of>.+)",
    # Velocities, total forces, and the energies of an extended coordinate.
    bookkeeping=r"(?:v|vr|ft|fs|fr|Ep|Ek)_(?P<of>.+)",
)
GRACE = Program("GROMACS", re.compile(r"^@", re.M), _grace_names)


def program_of(text: str) -> Program | None:
    """The program that wrote the table with this beginning, if it is one that is described here."""
    return next((each for each in (PLUMED, COLVARS, GRACE) if each.mark.search(text)), None)


def under_first_header(text: str, program: Program | None) -> str:
    """Up to the first header that differs from the one above the first rows."""
    if program is None or not program.header:
        return text
    first_row = re.search(r"(?m)^[ \t]*[^#\s]", text)
    usual = None
    for header in re.finditer(rf"(?m)^{program.header}.*", text):
        if first_row is None or header.start() < first_row.start():
            usual = header[0].split()
        elif header[0].split() != usual:
            return text[: header.start()]
    return text


def biased_run(column: str, prefix: str = "") -> Finding:
    """The finding for a column of :func:`bias_columns` that is not zero throughout."""
    message = (
        f"{prefix}the column {column} records a bias. The kinetics of a biased run are not "
        "physical, and its populations are not reweighted. Use unbiased runs for both."
    )
    return finding("biased-run", message)


def bias_columns(names: list[str], program: Program | None) -> list[str]:
    """Those that record a bias, or would be zero without one."""
    own = _matching(program.bias, names) if program else []
    return [name for name in names if _BIAS.fullmatch(name) or name in own]


def bookkeeping_columns(names: list[str], program: Program | None) -> list[str]:
    """Those that describe the job or its forces, such as the other components of a PLUMED bias."""
    actions = {match[1] for name in names if (match := _BIAS.fullmatch(name))}
    own = _matching(program.bookkeeping, names) if program else []
    return [
        name
        for name in names
        if name in own
        or _BOOKKEEPING.fullmatch(name)
        or ("." in name and name.partition(".")[0] in actions)
    ]


def periods_of(comments: str, names: list[str]) -> dict[str, float]:
    """Of the columns whose bounds PLUMED has set, and of the angles of ``gmx rama``."""
    if names[:2] == ["Phi", "Psi"] and '"Ramachandran Plot"' in comments:
        return {"Phi": 360.0, "Psi": 360.0}
    bounds: dict[str, dict[str, float]] = {"min": {}, "max": {}}
    for side, name, sign, factor, pi in _BOUND.findall(comments):
        if is_number(factor) or (pi and not factor):
            bounds[side][name] = float(sign + (factor or "1")) * (math.pi if pi else 1)
    low, high = bounds.values()
    return {name: high[name] - low[name] for name in low if high.get(name, -math.inf) > low[name]}


def _matching(pattern: str, names: list[str]) -> list[str]:
    """Colvars shortens a name to make room for its prefix, so the start of one is enough."""
    matches = filter(None, (re.fullmatch(pattern, name) for name in names))
    return [
        match[0]
        for match in matches
        if any(name.startswith(match.groupdict().get("of") or "") for name in names)
    ]
