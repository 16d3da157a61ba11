"""Small molecules that hop between known shapes."""

from types import SimpleNamespace

import mdtraj as md
import numpy as np

from rgc_deeptime.md.features import build_features
from rgc_deeptime.md.reading import Frames, find_system

BOX = 3.0
SETTINGS = {"lag": 2, "tica_dim": 2, "clusters": 8, "n_macrostates": 2}
_RESIDUE = {"N": "N", "CA": "C", "CB": "C", "OG": "O", "C": "C", "O": "O"}


def peptide_topology(n_residues=5, n_chains=1, ligand=False, n_waters=0):
    """Chains of serine, then a ligand, then water and a calcium ion. It has no bonds."""
    topology = md.Topology()

    def add(chain, name, atoms):
        residue = topology.add_residue(name, chain, resSeq=topology.n_residues + 1)
        for atom, symbol in atoms.items():
            topology.add_atom(atom, md.element.get_by_symbol(symbol), residue)

    for _ in range(n_chains):
        chain = topology.add_chain()
        for _ in range(n_residues):
            add(chain, "SER", _RESIDUE)
    if ligand:
        add(topology.add_chain(), "LIG", {"C1": "C", "C2": "C", "H1": "H"})
    if n_waters:
        chain = topology.add_chain()
        for _ in range(n_waters):
            add(chain, "HOH", {"O": "O", "H1": "H", "H2": "H"})
        add(chain, "CA", {"CA": "Ca"})
    return topology


def hops(n_frames, seed):
    """A two-state chain that spends about 70% of its time in state 0."""
    draws = np.random.default_rng(seed).random(n_frames)
    states = np.zeros(n_frames, dtype=int)
    for t in range(1, n_frames):
        states[t] = states[t - 1] ^ (draws[t] < (0.012, 0.028)[states[t - 1]])
    return states


def peptide(n_frames=600, seed=0, ps=10.0, **contents):
    """A trajectory, and the shape (0 or 1) of each frame. Chains lie along x, side by side."""
    topology = peptide_topology(**contents)
    shapes = np.zeros((2, topology.n_atoms, 3))
    for chain in topology.chains:
        atoms = list(chain.atoms)
        for place, atom in enumerate(atoms):
            wobble = np.random.default_rng([chain.index, place]).uniform(-1, 1, (2, 3))
            if atom.residue.name == "SER":
                shapes[:, atom.index] = [0.06 * place, 0.6 * chain.index, 0] + wobble * [
                    0,
                    0.07,
                    0.07,
                ]
            elif atom.residue.name == "LIG":
                shapes[:, atom.index] = [[0.3, 0, 0.4], [0.9, 0, 0.4]] + 0.05 * wobble
            else:
                centre = np.random.default_rng(atom.residue.index).uniform(-1, 1, 3)
                shapes[:, atom.index] = centre + 0.05 * wobble[0]
    states = hops(n_frames, seed)
    noise = np.random.default_rng(seed + 1000).normal(0, 0.004, (n_frames, topology.n_atoms, 3))
    time = np.arange(n_frames, dtype=np.float32) * np.float32(ps)
    return md.Trajectory(shapes[states] + noise, topology, time=time), states


def boxed(trajectory, angles=(90, 90, 90), size=BOX, wrap=False):
    """In a periodic box. With ``wrap``, it is moved at random and each atom is put back inside."""
    result = trajectory[:]
    result.unitcell_lengths = np.full((len(result), 3), size)
    result.unitcell_angles = np.tile(np.array(angles, dtype=float), (len(result), 1))
    if wrap:
        box = result.unitcell_vectors[0].astype(float)
        moves = np.random.default_rng(5).random((len(result), 1, 3))
        result.xyz = ((result.xyz @ np.linalg.inv(box) + moves) % 1) @ box
    return result


def in_box(trajectory, box):
    """Moved at random, and wrapped atom by atom into the cell with these vectors."""
    moves = np.random.default_rng(5).random((len(trajectory), 1, 3))
    result = trajectory[:]
    result.xyz = ((result.xyz @ np.linalg.inv(box) + moves) % 1) @ box
    result.unitcell_vectors = np.tile(box, (len(result), 1, 1))
    return result


def build(chains, xyz):
    """From lists of residues, each written as its name, its number and its atoms."""
    topology = md.Topology()
    for residues in chains:
        chain = topology.add_chain()
        for name, number, *atoms in map(str.split, residues):
            residue = topology.add_residue(name, chain, int(number))
            for atom in atoms:
                topology.add_atom(atom, md.element.virtual, residue)
    return md.Trajectory(xyz, topology)


def feature_set(trajectory, features="dihedrals", select=None, findings=None):
    head = Frames.of(trajectory[:3])
    system = find_system(trajectory.top, head)
    return build_features(features, select, system, head, [] if findings is None else findings)


def features_of(trajectory, features="dihedrals", select=None, findings=None):
    featurizer = feature_set(trajectory, features, select, findings).featurizer
    return featurizer(Frames.of(trajectory).atoms(featurizer.atoms), set())


def agreement(found, truth):
    """The share of frames on which two labellings agree, whichever way round they number."""
    same = np.mean(np.concatenate(found) == np.concatenate(truth))
    return max(same, 1 - same)


def save_runs(folder, made, kind="xtc"):
    """Write (trajectory, states) pairs, and their topology."""
    files = [str(folder / f"run-{index}.{kind}") for index in range(len(made))]
    for file, (trajectory, _) in zip(files, made, strict=True):
        trajectory.save(file)
    top = str(folder / "top.pdb")
    made[0][0][0].save(top)
    return SimpleNamespace(files=files, top=top, states=[states for _, states in made])


def assert_same(first, second):
    """Two pipeline results are equal, to the last bit of every per-frame value."""
    for name in ("dtrajs", "projections"):
        for one, other in zip(getattr(first, name), getattr(second, name), strict=True):
            np.testing.assert_array_equal(one, other)
    np.testing.assert_array_equal(first.rgc.msm.transition_matrix, second.rgc.msm.transition_matrix)
