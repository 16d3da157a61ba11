"""Picking atoms from a system."""

from typing import Any

import mdtraj
import numpy as np
from mdtraj.core.topology import Residue

from ..._errors import InputError
from ._residue_roles import Kind
from ._system import System


class _KnownResidue(Residue):
    """A residue that is told its kind, where mdtraj's looks up its name."""

    is_protein = is_nucleic = is_water = False
    code = None


def corrected_topology(system: System, atoms: np.ndarray) -> mdtraj.Topology:
    """A topology of these atoms with the system's chains, and with no bond across a break."""
    topology, letters, made = mdtraj.Topology(), system.chain_letters(), {}
    last_chain = last_residue = -1
    for index in atoms.tolist():
        atom = system.topology.atom(index)
        old = atom.residue
        if old.index != last_residue:
            if system.chains[old.index] != last_chain:
                last_chain = system.chains[old.index]
                chain = topology.add_chain(letters[last_chain])
            residue = topology.add_residue(old.name, chain, old.resSeq, old.segment_id)
            last_residue = old.index
        made[index] = topology.add_atom(atom.name, atom.element, residue)
    for bond in system.topology.bonds:
        first, second = sorted(bond, key=lambda atom: atom.index)
        before, after = first.residue.index, second.residue.index
        guessed = after == before + 1 and (first.name, second.name) in (("C", "N"), ("O3'", "P"))
        broken = guessed and system.following[before] != after
        if first.index in made and second.index in made and not broken:
            topology.add_bond(made[first.index], made[second.index], bond.type, bond.order)
    return topology


def select_atoms(system: System, select: Any) -> np.ndarray:
    """The rising indices of the atoms that a selection, or a list of indices, names."""
    topology = system.topology
    if select is None:
        return np.arange(topology.n_atoms)
    if isinstance(select, str):
        informed = _informed_topology(system)
        try:
            atoms = informed.select(select)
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


def lacks_chains(system: System) -> bool:
    """Whether the topology puts several polymers into its one chain."""
    return system.topology.n_chains == 1 and len(np.unique(system.chains[system.polymer])) > 1


def _informed_topology(system: System) -> mdtraj.Topology:
    """A copy on which ``protein``, ``water`` and ``chainid`` mean what the system has found."""
    everything = np.arange(system.topology.n_atoms)
    copy = (
        corrected_topology(system, everything) if lacks_chains(system) else system.topology.copy()
    )
    for residue, kind in zip(copy.residues, system.kinds.tolist(), strict=True):
        free_amino_acid = kind == Kind.LIGAND and residue.is_protein and residue.code != "X"
        code = residue.code
        residue.__class__ = _KnownResidue
        residue.is_protein, residue.code = kind == Kind.PROTEIN or free_amino_acid, code
        residue.is_nucleic, residue.is_water = kind == Kind.NUCLEIC, kind == Kind.WATER
    return copy
