"""One HTML page that needs no other file, in which all text is escaped."""

import platform
from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__
from ..markov.reduced import Table
from ._json_and_csv import printable

_PACKAGES = ("deeptime", "mdtraj", "numpy", "scipy", "scikit-learn", "matplotlib")
# A larger table is folded away, so that what follows stays within reach.
_MOST_COLUMNS, _MOST_ROWS = 9, 70
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 74rem;
       margin: 1rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5em; margin: 0; }
h2 { font-size: 1.25em; margin: 1.2rem 0 .5rem; border-bottom: 1px solid #ccc; }
p { margin: .5rem 0; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .1rem .6rem; text-align: right; border-bottom: 1px solid #e4e4e4; }
th { overflow-wrap: normal; vertical-align: bottom; }
td { white-space: nowrap; }
.words th, .words td { text-align: left; white-space: normal; vertical-align: top; }
.words td:not(:last-child) { overflow-wrap: break-word; }
.words td:not(:last-child):nth-child(n + 3) { overflow-wrap: anywhere; }
.sound p, .doubtful p, .unsound p { font-size: 1.1em; font-weight: 600; padding: .5rem .8rem; }
.sound p { background: #def3ea; border-left: 4px solid #009e73; }
.doubtful p, .warning p { background: #fff4dc; border-left: 4px solid #e69f00; }
.unsound p { background: #fde5da; border-left: 4px solid #d55e00; }
.warning p { padding: .5rem .8rem; }
summary { cursor: pointer; margin: .5rem 0; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr));
           gap: 1.5rem; }
figure { margin: 0; } img { width: 100%; } figcaption { font-size: .9em; }
.overview .body { display: flex; flex-flow: row-reverse wrap-reverse; gap: 0 1.5rem;
                  align-items: flex-end; justify-content: flex-end; }
.overview .figures { flex: 1 1 24rem; max-width: 38rem; display: block; }
.overview .table { margin: .5rem 0; flex: 0 1 auto; }
.overview td:first-child::before, .swatch { content: ""; display: inline-block; width: .8em;
                  height: .8em; border-radius: 50%; margin-right: .4em; }
#viewer label { white-space: nowrap; margin-left: .6em; cursor: pointer; }
.scene { height: min(32rem, 90vw); border: 1px solid #e4e4e4; }
@media (max-width: 40rem) {
  th, td { padding: .1rem .3rem; font-size: .9em; }
  .overview td { white-space: normal; overflow-wrap: normal; }
  .findings thead { display: none; }
  .findings tr { display: block; border-bottom: 1px solid #e4e4e4; padding: .2rem 0; }
  .findings td { display: inline-block; border: 0; font-weight: 600; }
  .findings td:last-child { display: block; font-weight: 400; }
}
"""


class Panel(NamedTuple):
    """A figure that is not drawn yet. ``draw`` takes the keyword ``ax``."""

    name: str
    caption: str
    draw: Callable[..., Any]

    def png(self) -> bytes:
        from matplotlib.figure import Figure  # A result that is only printed needs neither.

        from ..plots import FIGURE_SIZE

        figure, stream = Figure(figsize=FIGURE_SIZE, layout="constrained"), BytesIO()
        self.draw(ax=figure.add_subplot())
        figure.savefig(stream, format="png", dpi=150)
        return stream.getvalue()


@dataclass(frozen=True)
class Section:
    """A heading, and what stands under it. With no heading, it goes on from the last one."""

    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    panels: Sequence[Panel] = ()
    style: str = ""
    """Classes of the style sheet. ``"words"`` aligns tables to the left, for example."""
    level: int = 2
    """That of the heading."""
    html: str = ""
    """Markup of the package's own, which comes last. It alone is not escaped."""


def package_versions() -> dict[str, str]:
    found = {name: version(name) for name in _PACKAGES}
    return {"rgc_deeptime": __version__, **found, "python": platform.python_version()}


def listing(title: str, values: Mapping[str, Any]) -> Section:
    """A section of names and values."""
    rows = [[name, str(value)] for name, value in values.items() if value is not None]
    return Section(title, tables=[Table(["name", "value"], rows)], style="words")


def write_report(folder: Path, title: str, sections: Iterable[Section]) -> None:
    """Write ``report.html``, and each of its figures once more under ``figures/``."""
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>",
        f"<body><h1>{escape(title)}</h1>",
    ]
    parts += [_section(folder, section) for section in sections]
    page = printable("\n".join([*parts, "</body></html>\n"]))
    (folder / "report.html").write_text(page, encoding="utf-8")


def _section(folder: Path, section: Section) -> str:
    parts = [f'<section class="{section.style}">']
    if section.title:
        parts.append(f"<h{section.level}>{escape(section.title)}</h{section.level}>")
    parts += [f"<p>{escape(text)}</p>" for text in section.paragraphs]
    parts += ['<div class="body">', *map(_table, section.tables)]
    if section.panels:
        parts += ['<div class="figures">', *(_figure(folder, p) for p in section.panels), "</div>"]
    return "\n".join([*parts, "</div>", section.html, "</section>"])


def _table(table: Table) -> str:
    html = f'<div class="table">{table.html()}</div>'
    if len(table.header) <= _MOST_COLUMNS and len(table.rows) <= _MOST_ROWS:
        return html
    return f"<details><summary>{escape(table.header[0])}</summary>{html}</details>"


def _figure(folder: Path, panel: Panel) -> str:
    image = panel.png()
    (folder / "figures").mkdir(exist_ok=True)
    (folder / "figures" / f"{panel.name}.png").write_bytes(image)
    source = f"data:image/png;base64,{b64encode(image).decode()}"
    return (
        f'<figure id="{escape(panel.name)}"><img alt="{escape(panel.name)}" src="{source}">'
        f"<figcaption>{escape(panel.caption)}</figcaption></figure>"
    )
