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
_MOST_COLUMNS = 9
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 74rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { margin-top: 2rem; border-bottom: 1px solid #ccc; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #e4e4e4; }
.words th, .words td { text-align: left; }
.table:not(.words) th, .table:not(.words) td { white-space: nowrap; }
.words td:not(:last-child) { overflow-wrap: break-word; vertical-align: top; }
p.sound, p.doubtful, p.unsound { font-size: 1.2em; font-weight: 600; padding: .5rem .8rem; }
p.sound { background: #def3ea; border-left: 4px solid #009e73; }
p.doubtful { background: #fff4dc; border-left: 4px solid #e69f00; }
p.unsound { background: #fde5da; border-left: 4px solid #d55e00; }
summary { cursor: pointer; margin: .5rem 0; }
.warning { background: #fff4dc; border-left: 4px solid #e69f00; padding: .5rem .8rem; }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(30rem, 100%), 1fr));
           gap: 1.5rem; }
figure { margin: 0; } img { width: 100%; } figcaption { font-size: .9em; }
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
    """``"words"`` aligns tables to the left; ``"warning"`` makes the paragraphs stand out."""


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
    for section in sections:
        parts += [f"<h2>{escape(section.title)}</h2>"] * bool(section.title)
        parts += [f'<p class="{section.style}">{escape(text)}</p>' for text in section.paragraphs]
        parts += [_table(table, section.style) for table in section.tables]
        if section.panels:
            figures = "\n".join(_figure(folder, panel) for panel in section.panels)
            parts.append(f'<div class="figures">{figures}</div>')
    page = printable("\n".join([*parts, "</body></html>\n"]))
    (folder / "report.html").write_text(page, encoding="utf-8")


def _table(table: Table, style: str) -> str:
    """A large matrix is folded away, so that the figures stay within reach."""
    html = f'<div class="table {style}">{table.html()}</div>'
    if len(table.header) <= _MOST_COLUMNS:
        return html
    return f"<details><summary>{escape(table.header[0])}</summary>{html}</details>"


def _figure(folder: Path, panel: Panel) -> str:
    image = panel.png()
    (folder / "figures").mkdir(exist_ok=True)
    (folder / "figures" / f"{panel.name}.png").write_bytes(image)
    source = f"data:image/png;base64,{b64encode(image).decode()}"
    return (
        f'<figure><img alt="{escape(panel.name)}" src="{source}">'
        f"<figcaption>{escape(panel.caption)}</figcaption></figure>"
    )
