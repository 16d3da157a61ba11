"""A PDB file of many models. mdtraj writes the first, and its lines serve for them all."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import mdtraj
import numpy as np

# Beyond this, the five columns of an atom's number repeat, and bonds would join the wrong atoms.
_MOST_NUMBERED_ATOMS = 99_999


def pdb_text(trajectory: mdtraj.Trajectory, scratch: Path) -> Iterator[str]:
    """The file in pieces. Residue names keep four letters, where mdtraj cuts them to three."""
    trajectory[0].save_pdb(str(scratch))
    lines = scratch.read_text("utf-8").splitlines(keepends=True)
    names = _four_letters({residue.name for residue in trajectory.topology.residues})
    atoms, model, name = iter(trajectory.topology.atoms), [], ""
    for line in lines:
        if line.startswith("ATOM"):
            name = names[next(atoms).residue.name]
            parts = line[:17] + name + line[21:30], line[54:]
            model.append("%8.3f%8.3f%8.3f".join(part.replace("%", "%%") for part in parts))
        elif line.startswith("TER"):
            model.append((line[:17] + name + line[21:]).replace("%", "%%"))
    numbered = len(model) <= _MOST_NUMBERED_ATOMS
    bonds = [line for line in lines if numbered and line.startswith("CONECT")]
    box = [line for line in lines if line.startswith("CRYST1")]
    return chain(box, _models("".join(model), trajectory.xyz, bonds))


def _models(template: str, xyz: np.ndarray, bonds: list[str]) -> Iterator[str]:
    narrow = np.abs(xyz).max() >= 99.99  # Three decimals would not fit the columns.
    template = template.replace("%8.3f", "%8.1f") if narrow else template
    for number, frame in enumerate(xyz, 1):
        yield f"MODEL {number:8d}\n"
        yield template % tuple((10 * frame.astype(float)).ravel().tolist())
        yield "ENDMDL\n"
    yield from (*bonds, "END\n")


def _four_letters(names: set[str]) -> dict[str, str]:
    """Longer names are cut, in such a way that they stay distinct."""
    short = {name: f"{name:>3}".ljust(4) for name in names if len(name) <= 4}
    for name in sorted(names - short.keys()):
        choices = [name[:4], *(name[:3] + last for last in name[-1] + "0123456789")]
        short[name] = next((choice for choice in choices if choice not in short.values()), name[:4])
    return short
