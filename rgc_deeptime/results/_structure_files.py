"""A pipeline's structures: PDB files, the scripts that show them, and the report's viewer."""

from pathlib import Path

from ..md.structures import Shown, Structures, restart_structure, viewer_scripts
from ..plots import macrostate_colors
from ._summary import Summary
from ._viewer import viewer_html

# In bytes: more than goes into an e-mail.
_LARGE_EXPORT = 20e6


def write_structures(folder: Path, summary: Summary) -> tuple[list[Structures], str]:
    """Write the files, and list them in the summary. Returns the representatives and the viewer."""
    result, solute_only = summary.pipeline, summary.output.solute_only
    representatives = result.representative_structures(solute_only=solute_only)
    chosen = {
        "representative": representatives,
        "sample": result.sample_structures(solute_only=solute_only),
    }
    (folder / "structures").mkdir()
    records = []
    for kind, per_macrostate in chosen.items():
        for state, structures in enumerate(per_macrostate):
            name = f"structures/{_name(state, kind)}"
            structures.save(folder / name)
            origin = {"sources": structures.sources, "frames": structures.frames}
            records.append({"file": name, "macrostate": state, "kind": kind, **origin})
    summary.extras["structures"] = records
    shown = [
        Shown(color, _name(state, "representative"), _name(state, "sample"))
        for state, color in enumerate(macrostate_colors(len(representatives)))
    ]
    for name, text in viewer_scripts(representatives[0].trajectory, shown).items():
        (folder / "structures" / name).write_text(text, encoding="ascii")
    size = sum(file.stat().st_size for file in (folder / "structures").iterdir())
    n_solute, n_all = len(result._ensemble().system.solute), representatives[0].trajectory.n_atoms
    if size > _LARGE_EXPORT and n_solute < n_all / 2:
        summary.remarks.append(
            f"The structures take {size / 1e6:.0f} MB. With --solute-only (solute_only=True) "
            f"they would hold {n_solute:,} of the {n_all:,} atoms."
        )
    _write_restarts(folder, summary)
    return representatives, viewer_html(representatives)


def _name(state: int, kind: str) -> str:
    return f"macrostate-{state}-{kind}.pdb"


def _write_restarts(folder: Path, summary: Summary) -> None:
    result, steps = summary.pipeline, summary.steps
    digits = max(len(str(len(steps.restarts) - 1)), 3)
    for index, (run, place) in enumerate(steps.positions):
        name = steps.restarts[index]["file"] = f"restarts/restart-{index:0{digits}}.pdb"
        (folder / "restarts").mkdir(exist_ok=True)
        restart_structure(result._ensemble(), run, place * result.stride).save(folder / name)
