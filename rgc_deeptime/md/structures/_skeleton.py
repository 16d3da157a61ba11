"""The lines with which to draw a molecule."""

import mdtraj
import numpy as np
from scipy.spatial import KDTree

from ..reading import alpha_carbons, heavy_atoms, solute_atoms

_LONGEST_BOND_NM = 0.19
_LONGEST_STEP_NM = 0.6
_MOST_LIGAND_ATOMS = 500
"""More than this is a membrane or a solvent, which would hide the protein."""


def skeleton(trajectory: mdtraj.Trajectory) -> np.ndarray:
    """Pairs of atoms, (n, 2): a protein's Cα trace, and the heavy-atom bonds of all else.

    They come from the first frame, since a topology may hold no bonds. A lone atom pairs with
    itself.
    """
    topology, xyz = trajectory.topology, trajectory.xyz[0]
    solute, trace = solute_atoms(topology), alpha_carbons(topology)
    heavy = np.intersect1d(solute, heavy_atoms(topology))
    atoms, pairs = heavy if len(heavy) else solute, np.empty((0, 2), dtype=int)
    if len(trace) > 3:
        residues = [topology.atom(atom).residue for atom in trace]
        same_chain = np.diff([residue.chain.index for residue in residues]) == 0
        steps = np.linalg.norm(np.diff(xyz[trace], axis=0), axis=1)
        joined = same_chain & (steps <= max(_LONGEST_STEP_NM, 2 * np.median(steps)))
        pairs = np.column_stack([trace[:-1], trace[1:]])[joined]
        atoms = np.setdiff1d(atoms, [atom.index for residue in residues for atom in residue.atoms])
        atoms = atoms if len(atoms) <= _MOST_LIGAND_ATOMS else atoms[:0]
    bonds = KDTree(xyz[atoms]).query_pairs(_LONGEST_BOND_NM, output_type="ndarray")
    atoms, pairs = np.union1d(atoms, trace), np.vstack([pairs, atoms[bonds]])
    lone = np.setdiff1d(atoms, pairs)
    return np.vstack([pairs, np.column_stack([lone, lone])])
