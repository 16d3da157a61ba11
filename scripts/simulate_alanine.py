"""Simulate the alanine dipeptide sample that ships in the package.

Run ``pip install openmm`` and then ``python scripts/simulate_alanine.py FOLDER``.
It takes about half an hour on one core.

The protocol is that of Orioli and Faccioli (2016), section V A: amber99sbildn, OBC
implicit solvent, Langevin dynamics at 300 K with a friction of 91/ps. Only the ten
heavy atoms are kept, every 5 ps, so that 50 ns fit in under 2 MB.
"""

import random
import sys
from pathlib import Path

import mdtraj
import numpy as np
import openmm
from openmm import app, unit

# Seed 1 is left out: it crosses to φ > 0 after 1 ns and never returns, so no Markov model can
# connect its frames with the rest. The sample therefore shows only the two basins at φ < 0.
SEEDS = (2, 3, 4, 5, 6)
FRAMES_PER_RUN = 2000
FRAME_PS = 5
STEPS_PER_PS = 500
EQUILIBRATION_PS = 200

# Each atom after the first three: the three atoms that it is placed from, the bond
# length to the last of them (nm), the bond angle and the torsion (degrees).
Z_MATRIX = {
    "ALA N": ("ACE O", "ACE CH3", "ACE C", 0.133, 116.0, 180.0),
    "ALA CA": ("ACE CH3", "ACE C", "ALA N", 0.145, 122.0, 180.0),
    "ALA C": ("ACE C", "ALA N", "ALA CA", 0.152, 111.0, -120.0),
    "ALA CB": ("ALA C", "ALA N", "ALA CA", 0.153, 110.0, -122.0),
    "NME N": ("ALA N", "ALA CA", "ALA C", 0.133, 116.0, 140.0),
    "ALA O": ("ALA N", "ALA CA", "ALA C", 0.123, 121.0, -40.0),
    "NME C": ("ALA CA", "ALA C", "NME N", 0.145, 122.0, 180.0),
}
RESIDUES = {"ACE": ["CH3", "C", "O"], "ALA": ["N", "CA", "CB", "C", "O"], "NME": ["N", "C"]}


def place(
    a: np.ndarray, b: np.ndarray, c: np.ndarray, length: float, angle: float, torsion: float
) -> np.ndarray:
    """Position of an atom d bonded to c, from the angle b-c-d and the torsion a-b-c-d."""
    axis = (c - b) / np.linalg.norm(c - b)
    normal = np.cross(b - a, axis)
    normal /= np.linalg.norm(normal)
    angle, torsion = np.radians([angle, torsion])
    sideways = np.cos(torsion) * np.cross(normal, axis) + np.sin(torsion) * normal
    return c + length * (np.sin(angle) * sideways - np.cos(angle) * axis)


def build(forcefield: app.ForceField) -> app.Modeller:
    """An extended Ace-Ala-Nme, with hydrogens."""
    xyz = {
        "ACE CH3": np.array([-0.152, 0.0, 0.0]),
        "ACE C": np.zeros(3),
        "ACE O": np.array([0.063, 0.105, 0.0]),
    }
    for name, (a, b, c, *geometry) in Z_MATRIX.items():
        xyz[name] = place(xyz[a], xyz[b], xyz[c], *geometry)
    topology, positions = app.Topology(), []
    chain = topology.addChain()
    for number, (residue_name, atoms) in enumerate(RESIDUES.items(), start=1):
        residue = topology.addResidue(residue_name, chain, id=str(number))
        for atom in atoms:
            topology.addAtom(atom, app.Element.getBySymbol(atom[0]), residue)
            positions.append(openmm.Vec3(*xyz[f"{residue_name} {atom}"]))
    topology.createStandardBonds()
    modeller = app.Modeller(topology, positions * unit.nanometer)
    modeller.addHydrogens(forcefield, platform=openmm.Platform.getPlatformByName("Reference"))
    return modeller


def require_l_alanine(trajectory: mdtraj.Trajectory) -> None:
    """In an L-amino acid, (N - CA) x (C - CA) points to the side of CB."""
    n, ca, c, cb = (
        trajectory.xyz[:, trajectory.topology.select(f"resname ALA and name {name}")[0]]
        for name in ("N", "CA", "C", "CB")
    )
    if not np.all(np.sum(np.cross(n - ca, c - ca) * (cb - ca), axis=1) > 0):
        raise RuntimeError("The molecule is not L-alanine in every frame.")


def simulate(modeller: app.Modeller, system: openmm.System, seed: int) -> mdtraj.Trajectory:
    """One run, as heavy atoms only."""
    integrator = openmm.LangevinMiddleIntegrator(300, 91, 1 / STEPS_PER_PS)
    integrator.setRandomNumberSeed(seed)
    context = openmm.Context(system, integrator, openmm.Platform.getPlatformByName("Reference"))
    context.setPositions(modeller.positions)
    openmm.LocalEnergyMinimizer.minimize(context)
    context.setVelocitiesToTemperature(300, seed)
    integrator.step(EQUILIBRATION_PS * STEPS_PER_PS)
    frames = []
    for _ in range(FRAMES_PER_RUN):
        integrator.step(FRAME_PS * STEPS_PER_PS)
        positions = context.getState(getPositions=True).getPositions(asNumpy=True)
        frames.append(positions.value_in_unit(unit.nanometer))
    topology = mdtraj.Topology.from_openmm(modeller.topology)
    run = mdtraj.Trajectory(np.array(frames), topology, time=FRAME_PS * np.arange(len(frames)))
    return run.atom_slice(topology.select("not element H")).center_coordinates()


def main(folder: Path) -> None:
    random.seed(0)  # addHydrogens draws from it
    forcefield = app.ForceField("amber99sbildn.xml", "amber99_obc.xml")
    modeller = build(forcefield)
    start = np.array([modeller.positions.value_in_unit(unit.nanometer)])
    require_l_alanine(mdtraj.Trajectory(start, mdtraj.Topology.from_openmm(modeller.topology)))
    system = forcefield.createSystem(modeller.topology, constraints=app.HBonds)
    folder.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(SEEDS):
        run = simulate(modeller, system, seed)
        require_l_alanine(run)
        run.save_xtc(str(folder / f"run-{index}.xtc"))
        if index == 0:
            run[0].save_pdb(str(folder / "alanine.pdb"))
        print(f"Finished run {index + 1} of {len(SEEDS)}.", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
