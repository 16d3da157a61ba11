"""The macrostates' structures in the report, to be turned with the mouse.

plotly.js draws them. It comes from the installed plotly package and is packed into the page, which
so needs no network. A browser with no WebGL or no scripts shows the flat drawing instead.
"""

import gzip
import json
from base64 import b64encode
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from plotly.offline import get_plotlyjs

from ..md.structures import skeleton
from ..plots import macrostate_colors

if TYPE_CHECKING:
    from ..md.structures import Structures

# More structures at once hide each other, so the rest start switched off.
_SHOWN_AT_FIRST = 3

_SCRIPT = """
(async () => {
  const viewer = document.getElementById("viewer"), scene = viewer.querySelector(".scene");
  if (!document.createElement("canvas").getContext("webgl")) return;
  const unpack = id => {
    const bytes = Uint8Array.from(atob(document.getElementById(id).text), c => c.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
  };
  const library = document.createElement("script");
  library.text = await unpack("viewer-library").text();
  document.head.append(library);
  const {traces, layout} = await unpack("viewer-data").json();
  viewer.hidden = false;
  await Plotly.newPlot(scene, traces, layout, {displayModeBar: false, responsive: true});
  viewer.querySelectorAll("input").forEach((box, state) => {
    box.onchange = () => Plotly.restyle(scene, {visible: box.checked}, [state]);
  });
  document.getElementById("structures").hidden = true;
})().catch(() => { document.getElementById("viewer").hidden = true; });
"""


def viewer_html(structures: Sequence["Structures"]) -> str:
    """The first frame of each macrostate. It replaces the figure whose id is ``structures``."""
    first = structures[0].trajectory
    bonds = skeleton(first)
    lines = np.array([each.trajectory.xyz[0, bonds] for each in structures], dtype=float)
    lines -= (lines.min(axis=(0, 1, 2)) + lines.max(axis=(0, 1, 2))) / 2
    # plotly reads tags in its texts, and the names are the user's.
    names = [str(first.topology.atom(atom)).replace("<", "&lt;") for atom in bonds.ravel()]
    traces, boxes = [], []
    for state, color in enumerate(macrostate_colors(len(structures))):
        shown = state < _SHOWN_AT_FIRST
        x, y, z = (
            _with_gaps(lines[state, ..., axis].round(3).ravel().tolist()) for axis in range(3)
        )
        traces.append(
            {"type": "scatter3d", "x": x, "y": y, "z": z, "text": _with_gaps(names)}
            | {"name": f"macrostate {state}", "hoverinfo": "text+name", "visible": shown}
            | {"line": {"color": color, "width": 9}, "marker": {"color": color, "size": 3}}
        )
        boxes.append(
            f'<label><input type="checkbox" autocomplete="off"{" checked" if shown else ""}>'
            f'<i class="swatch" style="background: {color}"></i>{state}</label>'
        )
    reach = 1.05 * float(np.abs(lines).max()) or 1.0
    scene = {f"{name}axis": {"visible": False, "range": [-reach, reach]} for name in "xyz"}
    camera = {"eye": {"x": 0.75, "y": 0.75, "z": 0.75}}
    layout = {
        "scene": {**scene, "aspectmode": "cube", "dragmode": "orbit", "camera": camera},
        "margin": dict.fromkeys("lrtb", 0),
        "showlegend": False,
        "uirevision": "kept",  # Ticking a box keeps the view.
    }
    return (
        f'<figure id="viewer" hidden><div>Macrostate {" ".join(boxes)}</div>'
        '<div class="scene"></div><figcaption>This is the most representative frame of each '
        "macrostate. Drag to turn the structures, scroll to zoom, and point at an atom for its "
        "name.</figcaption></figure>"
        f"{_packed('viewer-library', get_plotlyjs())}"
        f"{_packed('viewer-data', json.dumps({'traces': traces, 'layout': layout}))}"
        f"<script>{_SCRIPT}</script>"
    )


def _with_gaps(ends: list[Any]) -> list[Any]:
    """The two ends of each bond, and then a gap, at which plotly lifts the pen."""
    return [item for pair in zip(ends[::2], ends[1::2], strict=True) for item in (*pair, None)]


def _packed(name: str, text: str) -> str:
    """Text for the script to unpack. It is less than half as long, and can close no tag."""
    packed = b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()
    return f'<script id="{name}" type="application/gzip">{packed}</script>'
