"""Scripts that show the structures of all macrostates in PyMOL and in VMD.

They name atoms by number, so no text from the user's files gets into a script.
"""

from collections.abc import Sequence
from typing import NamedTuple

import mdtraj
import numpy as np

from ..reading import Frames, find_system

# VMD's colours from this number on are spare shades, which the 15 macrostate colours replace.
_FIRST_VMD_COLOR = 17


class Shown(NamedTuple):
    """One macrostate: its colour as ``#rrggbb``, and the names of its files beside the script."""

    color: str
    representative: str
    sample: str


def viewer_scripts(trajectory: mdtraj.Trajectory, macrostates: Sequence[Shown]) -> dict[str, str]:
    """The text of each script, by its file's name. ``trajectory`` has the atoms of the files."""
    styles = _styles(trajectory)
    return {"view.pml": _pymol(macrostates, styles), "view.tcl": _vmd(macrostates, styles)}


def _styles(trajectory: mdtraj.Trajectory) -> dict[str, list[tuple[int, int]]]:
    """The first and last atom of each stretch to draw as sticks, a cartoon or a ribbon."""
    system = find_system(trajectory.topology, Frames(trajectory.xyz[:1]))
    solute, trace = system.solute, system.trace
    in_chain = system.polymer[system.residues[solute]] & (len(trace) > 3)
    names = {atom.name for atom in map(trajectory.topology.atom, solute.tolist())}
    atomistic = {"N", "CA", "C"} <= names or {"C3'", "C4'", "C5'"} <= names
    styles = {"sticks": solute[~in_chain]}
    if in_chain.any():
        styles |= {"cartoon": solute[in_chain]} if atomistic else {"ribbon": np.sort(trace)}
    return {
        style: [
            (run[0], run[-1]) for run in np.split(atoms, np.flatnonzero(np.diff(atoms) > 1) + 1)
        ]
        for style, atoms in styles.items()
        if len(atoms)
    }


def _pymol(macrostates: Sequence[Shown], styles: dict[str, list[tuple[int, int]]]) -> str:
    lines = [
        "# The macrostates, superposed and in the colours of the report. Run: pymol view.pml",
        "# Click sample_0, ... to add frames from a macrostate's equilibrium distribution.",
        "python",
        "import os, pymol",
        "folder = os.path.dirname(pymol.__script__)",
    ]
    for state, shown in enumerate(macrostates):
        lines += [
            f'cmd.load(os.path.join(folder, "{shown.representative}"), "macrostate_{state}")',
            f'cmd.load(os.path.join(folder, "{shown.sample}"), "sample_{state}")',
        ]
    lines += ["python end", "hide everything", "set ribbon_trace_atoms, on", "set ribbon_width, 4"]
    for style, stretches in styles.items():
        lines += [f"show {style}, rank {first}-{last}" for first, last in stretches]
    lines.append("show nb_spheres, rep sticks")  # for atoms that have no bond
    for state, shown in enumerate(macrostates):
        lines.append(f"color 0x{shown.color[1:]}, macrostate_{state} or sample_{state}")
        lines.append(f"set all_states, on, sample_{state}")
    lines += ["disable sample_*", "bg_color white", "orient visible", "zoom visible, 2", ""]
    return "\n".join(lines)


def _vmd(macrostates: Sequence[Shown], styles: dict[str, list[tuple[int, int]]]) -> str:
    # Neighbouring beads of a backbone are under 4.8 Å apart, and other pairs seldom are.
    methods = {"cartoon": "NewCartoon", "sticks": "Licorice", "ribbon": "DynamicBonds 4.8"}
    lines = [
        "# The macrostates, superposed and in the colours of the report.",
        "# Run in this folder: vmd -e view.tcl. Or in VMD, from anywhere: source path/view.tcl",
        "set folder [file dirname [info script]]",
        "proc load_macrostate {path name color} {",
        "    mol new $path type pdb waitfor all",
        "    mol rename top $name",
        "    mol delrep 0 top",
        "    mol color ColorID $color",
    ]
    for style, stretches in styles.items():
        atoms = " ".join(f"{first} to {last}" for first, last in stretches)
        lines.append(f"    mol representation {methods[style]}")
        lines += [f'    mol selection "index {atoms}"', "    mol addrep top"]
    lines += ["    animate goto start", "}", "color Display Background white"]
    colors = list(dict.fromkeys(shown.color for shown in macrostates))
    for number, color in enumerate(colors, _FIRST_VMD_COLOR):
        shares = " ".join(f"{part / 255:.3f}" for part in bytes.fromhex(color[1:]))
        lines.append(f"color change rgb {number} {shares}")
    for state, shown in enumerate(macrostates):
        number = _FIRST_VMD_COLOR + colors.index(shown.color)
        typical = shown.representative
        lines += [
            f"load_macrostate [file join $folder {shown.sample}] sample_{state} {number}",
            "mol off top",
            f"load_macrostate [file join $folder {typical}] macrostate_{state} {number}",
        ]
    return "\n".join([*lines, "display resetview", ""])
