"""The lines with which to draw a molecule."""

import mdtraj
import numpy as np
from scipy.spatial import KDTree

from ..reading import LONGEST_BOND_NM, Frames, find_system

_MOST_LIGAND_ATOMS = 500
"""More than this is a membrane or a solvent, which would hide the protein."""


def skeleton(trajectory: mdtraj.Trajectory) -> np.ndarray:
    """Pairs of atoms, (n, 2): the trace of each chain, and the heavy-atom bonds of all else.

    They come from the first frame, since a topology may hold no bonds. A lone atom pairs with
    itself.
    """
    xyz = trajectory.xyz[0]
    system = find_system(trajectory.topology, Frames(xyz[None]))
    solute, trace = system.solute, system.trace
    heavy = solute[system.heavy[solute]]
    atoms, pairs = heavy if len(heavy) else solute, np.empty((0, 2), dtype=int)
    if len(trace) > 3:
        pairs = np.column_stack([system.traces, system.traces[system.following]])
        pairs = pairs[(system.following >= 0) & (pairs.min(axis=1) >= 0)]
        atoms = atoms[~system.polymer[system.residues[atoms]]]
        atoms = atoms if len(atoms) <= _MOST_LIGAND_ATOMS else atoms[:0]
    bonds = KDTree(xyz[atoms]).query_pairs(LONGEST_BOND_NM, output_type="ndarray")
    atoms, pairs = np.union1d(atoms, trace), np.vstack([pairs, atoms[bonds]])
    lone = np.setdiff1d(atoms, pairs)
    return np.vstack([pairs, np.column_stack([lone, lone])])
