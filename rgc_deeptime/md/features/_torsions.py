"""The four atoms of each torsion, along the bonds that a system really has."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from mdtraj.geometry import dihedral

from ..reading import Kind, System, atoms_by_name

# Each angle has its choices of atoms, best first. "-" is the residue before, and "+" the next.
# CY and NT belong to CHARMM's caps, which are part of the residue that they cap.
_PROTEIN = {"φ": ["-C N CA C", "CY N CA C"], "ψ": ["N CA C +N", "N CA C NT"]}
_NUCLEIC = {
    "α": ["-O3' P O5' C5'"],
    "β": ["P O5' C5' C4'"],
    "γ": ["O5' C5' C4' C3'"],
    "δ": ["C5' C4' C3' O3'"],
    "ε": ["C4' C3' O3' +P"],
    "ζ": ["C3' O3' +P +O5'"],
    "χ": ["O4' C1' N9 C4", "O4' C1' N1 C2"],
}
_SIDE_CHAIN = {
    f"χ{number}": [" ".join(atoms) for atoms in getattr(dihedral, f"CHI{number}_ATOMS")]
    for number in range(1, 5)
}
_SIDE_CHAIN["χ2"].append("CA CB CG1 CD")  # Isoleucine, as GROMACS and CHARMM name it.


class Torsion(NamedTuple):
    symbol: str
    residue: int
    atoms: list[int]


def backbone_torsions(system: System) -> list[Torsion]:
    """φ and ψ; α to ζ and χ of nucleotides; and θ along beads that stand in for Cα."""
    protein, nucleic = (np.flatnonzero(system.kinds == k) for k in (Kind.PROTEIN, Kind.NUCLEIC))
    found = [*_matches(system, protein, _PROTEIN), *_matches(system, nucleic, _NUCLEIC)]
    atomistic = {system.molecules[torsion.residue] for torsion in found}
    for first in np.flatnonzero(system.traces >= 0).tolist():
        if system.molecules[first] in atomistic:
            continue
        run = [first]
        while len(run) < 4 and system.following[run[-1]] >= 0:
            run.append(system.following[run[-1]])
        atoms = system.traces[run].tolist()
        if len(run) == 4 and min(atoms) >= 0 and system.topology.atom(atoms[0]).name != "CA":
            found.append(Torsion("θ", run[1], atoms))
    return found


def side_chain_torsions(system: System) -> list[Torsion]:
    amino_acids = np.flatnonzero((system.kinds == Kind.PROTEIN) | (system.kinds == Kind.LIGAND))
    return list(_matches(system, amino_acids, _SIDE_CHAIN))


def phi_psi_quartets(system: System) -> np.ndarray:
    """Shape (n, 2, 4): the atoms of φ and ψ, for each residue that has both."""
    found = _matches(system, np.flatnonzero(system.kinds == Kind.PROTEIN), _PROTEIN)
    atoms = {(torsion.residue, torsion.symbol): torsion.atoms for torsion in found}
    both = [residue for residue, symbol in atoms if symbol == "φ" and (residue, "ψ") in atoms]
    return np.array([[atoms[r, "φ"], atoms[r, "ψ"]] for r in both], dtype=int).reshape(-1, 2, 4)


def _matches(
    system: System, residues: np.ndarray, angles: dict[str, list[str]]
) -> Iterator[Torsion]:
    named = {index: atoms_by_name(system.topology.residue(index)) for index in residues.tolist()}
    preceding = {int(system.following[index]): index for index in named}
    for symbol, choices in angles.items():
        for index, own in named.items():
            beside = {"-": preceding.get(index, -1), "+": int(system.following[index])}
            for choice in choices:
                atoms = [
                    named.get(beside[name[0]], {}).get(name[1:], -1)
                    if name[0] in beside
                    else own.get(name, -1)
                    for name in choice.split()
                ]
                if min(atoms) >= 0:
                    yield Torsion(symbol, index, atoms)
                    break
