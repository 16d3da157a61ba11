import mdtraj
import numpy as np

from rgc_deeptime.md.structures._skeleton import skeleton


def test_chains_are_traced_apart_with_the_ligand_and_without_water():
    topology = mdtraj.Topology()
    for residues in (["ALA CA"] * 3, ["ALA CA"] * 2, ["LIG C1 C2", "HOH O"]):
        chain = topology.add_chain()
        for name, *atoms in map(str.split, residues):
            residue = topology.add_residue(name, chain)
            for atom in atoms:
                topology.add_atom(atom, mdtraj.element.get_by_symbol(atom[0]), residue)
    xyz = np.outer([0, 0.38, 0.76, 1.14, 1.52, 2, 2.15, 2.3], [1, 0, 0])
    assert skeleton(mdtraj.Trajectory(xyz, topology)).tolist() == [[0, 1], [1, 2], [3, 4], [5, 6]]
