"""The lines with which to draw a molecule."""

import mdtraj
import numpy as np
from scipy.spatial import KDTree

from ._topology import alpha_carbons, heavy_atoms, solute_atoms

_LONGEST_BOND_NM = 0.19
_LONGEST_STEP_NM = 0.6


def skeleton(trajectory: mdtraj.Trajectory) -> np.ndarray:
    """Pairs of atoms, (n, 2): a protein's Cα trace, or else the bonds between heavy atoms.

    They come from the first frame, since a topology may hold no bonds. A lone atom pairs with
    itself.
    """
    topology, xyz = trajectory.topology, trajectory.xyz[0]
    atoms = alpha_carbons(topology)
    if len(atoms) > 3:
        chains = np.array([topology.atom(atom).residue.chain.index for atom in atoms])
        steps = np.linalg.norm(np.diff(xyz[atoms], axis=0), axis=1)
        joined = (np.diff(chains) == 0) & (steps <= max(_LONGEST_STEP_NM, 2 * np.median(steps)))
        pairs = np.column_stack([atoms[:-1], atoms[1:]])[joined]
    else:
        solute = solute_atoms(topology)
        heavy = np.intersect1d(solute, heavy_atoms(topology))
        atoms = heavy if len(heavy) else solute
        pairs = atoms[KDTree(xyz[atoms]).query_pairs(_LONGEST_BOND_NM, output_type="ndarray")]
    lone = np.setdiff1d(atoms, pairs)
    return np.vstack([pairs, np.column_stack([lone, lone])])
