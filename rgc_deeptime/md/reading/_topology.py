"""Loading a topology, and picking atoms from it."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

import mdtraj
import numpy as np

from ..._errors import InputError
from ._file_formats import extension, require_library
from ._inputs import Input

_WITH_TOPOLOGY = (".pdb", ".cif", ".mmcif", ".pdbx", ".gro", ".h5", ".lh5", ".mol2", ".arc", ".gsd")


def load_topology(top: object, first: Input) -> tuple[mdtraj.Topology, str]:
    """The topology and a name for it: from ``top``, or else from the first trajectory."""
    name = "top"
    if top is None:
        name, top = first
        if isinstance(top, str) and extension(top).removesuffix(".gz") not in _WITH_TOPOLOGY:
            raise InputError(f"{name} holds no topology. Give top (--top), such as a PDB file.")
    if isinstance(top, mdtraj.Trajectory):
        top = top.topology
    if isinstance(top, mdtraj.Topology):
        return top, name
    if not isinstance(top, str | os.PathLike):
        raise InputError(
            f"top must be a path, an mdtraj.Topology or a trajectory that has one, not {top!r}."
        )
    path = str(Path(top).expanduser())
    if not Path(path).is_file():
        raise InputError(f"There is no topology file {path}.")
    require_library(path)
    try:
        return mdtraj.load_topology(path), path
    except Exception as error:  # mdtraj's parsers raise every kind, down to plain Exception.
        raise InputError(
            f"Cannot read a topology from {path} ({str(error).strip()[:300]}). "
            "Give top (--top) as a whole PDB, GRO, PSF or prmtop file."
        ) from error


def select_atoms(topology: mdtraj.Topology, select: Any) -> np.ndarray:
    """The rising indices of the atoms that a selection, or a list of indices, names."""
    if select is None:
        return np.arange(topology.n_atoms)
    if isinstance(select, str):
        try:
            atoms = topology.select(select)
        except Exception as error:
            raise InputError(
                f"Cannot read the selection {select!r}. Write it in mdtraj's selection "
                "language, such as 'protein and resid 0 to 20'."
            ) from error
    else:
        atoms = np.asarray(select)
    if not atoms.size:
        names = list(dict.fromkeys(residue.name for residue in topology.residues))
        raise InputError(
            f"The selection {select!r} matches no atom. The topology has {topology.n_atoms} "
            f"atoms, in residues named {', '.join(names[:30])}."
        )
    if atoms.dtype.kind not in "iu" or atoms.min() < 0 or atoms.max() >= topology.n_atoms:
        raise InputError(
            f"select must be a selection string, or atom indices from 0 to {topology.n_atoms - 1}."
        )
    return np.unique(atoms)


def alpha_carbons(topology: mdtraj.Topology) -> np.ndarray:
    """Calcium ions are named CA too, and mdtraj may take a lone Cα for one: the residue decides."""
    return _indices(
        atom
        for atom in topology.atoms_by_name("CA")
        if atom.residue.n_atoms > 1 or atom.residue.name.upper() not in ("CA", "CAL", "CA2", "CA2+")
    )


def heavy_atoms(topology: mdtraj.Topology) -> np.ndarray:
    """All but hydrogens. Beads and other atoms of no known element count as heavy."""
    return _indices(
        atom for atom in topology.atoms if getattr(atom.element, "atomic_number", 0) != 1
    )


def solute_atoms(topology: mdtraj.Topology) -> np.ndarray:
    """All but water and single-atom ions; or everything, if that leaves nothing."""
    others = _indices(
        atom
        for residue in topology.residues
        if not residue.is_water and (residue.n_atoms > 1 or residue.is_protein)
        for atom in residue.atoms
    )
    solute = np.union1d(others, alpha_carbons(topology))
    return solute if len(solute) else np.arange(topology.n_atoms)


def match_atoms(atoms: np.ndarray, old: mdtraj.Topology, new: mdtraj.Topology) -> np.ndarray:
    """Where these atoms of one topology are in another, which may differ in its solvent."""
    old_sequence, new_sequence = (
        [residue.name for residue in topology.residues if residue.is_protein]
        for topology in (old, new)
    )
    places = {label: index for index, label in enumerate(_labels(new))}
    labels = _labels(old)
    missing = [atom for atom in atoms if labels[atom] not in places]
    if missing or old_sequence != new_sequence:
        cause = f"lacks atom {old.atom(missing[0])}" if missing else "has another sequence"
        raise InputError(
            f"The new topology {cause}, so its features cannot be those of the model. "
            "Give trajectories of the same molecule, with the same atom names."
        )
    return np.array([places[labels[atom]] for atom in atoms])


def _labels(topology: mdtraj.Topology) -> list[tuple[str, str, int]]:
    seen: Counter[tuple[str, str]] = Counter()
    labels = []
    for atom in sorted(topology.atoms, key=lambda atom: atom.index):
        names = atom.residue.name, atom.name
        labels.append((*names, seen[names]))
        seen[names] += 1
    return labels


def _indices(atoms: Any) -> np.ndarray:
    return np.array(sorted(atom.index for atom in atoms), dtype=int)
