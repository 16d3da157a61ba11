"""Putting molecules back together where a periodic box has split them.

mdtraj does this along bonds, which Cα models and most ligands in PDB files lack. Here each atom
goes to the image nearest the one before it in its molecule, which needs no bonds.
"""

from itertools import pairwise

import mdtraj
import numpy as np

from ._frames import Frames

# Atoms that join a residue to the next, and the distance in nm below which they do.
_LINKS = (("C", "N", 0.3), ("O3'", "P", 0.3), ("CA", "CA", 0.7), ("BB", "BB", 0.7), ("P", "P", 1.0))


def find_molecules(topology: mdtraj.Topology, reference: Frames) -> np.ndarray:
    """A molecule number for each atom.

    Chains alone do not tell: a GRO file has one chain for everything. So two residues in a row
    are one molecule if their backbones meet in the reference frame.
    """
    joined = np.zeros(topology.n_residues, dtype=bool)
    links = []
    for chain in topology.chains:
        named = [
            (residue.index, {atom.name: atom.index for atom in residue.atoms})
            for residue in chain.residues
        ]
        for (_, before), (index, after) in pairwise(named):
            for end, start, reach in _LINKS:
                if end in before and start in after:
                    links.append((index, before[end], after[start], reach))
                    break
    if links:
        residues, ends, starts, reaches = map(np.array, zip(*links, strict=True))
        pairs = np.column_stack([ends, starts])
        joined[residues] = mdtraj.compute_distances(reference.trajectory(), pairs)[0] < reaches
    return np.cumsum(~joined)[residue_numbers(topology)]


def residue_numbers(topology: mdtraj.Topology) -> np.ndarray:
    return np.array([topology.atom(index).residue.index for index in range(topology.n_atoms)])


def make_whole(frames: Frames, molecules: np.ndarray) -> tuple[np.ndarray, bool]:
    """Coordinates with each molecule whole, and at its image nearest the largest one.

    Also whether some molecule is so near half a box away that its image is a toss-up.
    """
    if frames.box is None:
        return frames.xyz, False
    fractions = frames.xyz @ np.linalg.inv(frames.box)
    shifts = np.cumsum(np.rint(np.diff(fractions, axis=1, prepend=fractions[:, :1])), axis=1)
    starts = np.flatnonzero(np.diff(molecules, prepend=-1))
    sizes = np.diff(starts, append=len(molecules))
    centres = np.add.reduceat(fractions - shifts, starts, axis=1) / sizes[:, None]
    offsets = centres - centres[:, [sizes.argmax()]]
    images = np.rint(offsets)
    shifts += np.repeat(images, sizes, axis=1)
    return frames.xyz - shifts @ frames.box, bool(np.abs(offsets - images).max() > 0.45)
