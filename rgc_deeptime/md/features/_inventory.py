"""Saying what a system holds, and what of it the features do not see."""

import numpy as np

from ..._findings import Finding, finding
from ..._wording import counted, listed
from ..reading import Kind, System

_NOUNS = {
    Kind.PROTEIN: "protein chain",
    Kind.NUCLEIC: "nucleic acid chain",
    Kind.LIGAND: "ligand",
    Kind.LIPID: "lipid",
    Kind.ION: "ion",
    Kind.WATER: "water",
    Kind.SOLVENT: "other particle",
}
_SEES_CHAINS = {"ca-positions", "ca-distances", "contacts"}
# More names of residues would swamp the sentence.
_MOST_NAMES = 6


def inventory(system: System, used: np.ndarray) -> Finding:
    """One sentence on the molecules. ``used`` are the atoms that the features depend on."""
    in_use = set(system.kinds[system.residues[used]].tolist())
    kept: list[str] = []
    left_out: list[str] = []
    for kind in map(Kind, np.unique(system.kinds)):
        if kind in in_use or kind <= Kind.LIGAND:
            kept.append(_phrase(system, kind))
        else:
            left_out.append(_phrase(system, kind))
    sentence = f"Found {listed(kept, most=len(Kind))}"
    if left_out:
        sentence += f"; left out {listed(left_out, most=len(Kind))}"
    return finding("system", f"{sentence}.")


def blind_spots(
    system: System, kinds: list[str], used: np.ndarray, selected: bool
) -> list[Finding]:
    """A note on the ligands or chains whose places the features miss, or none."""
    residues = np.unique(system.residues[used])
    ligands = np.flatnonzero(system.kinds == Kind.LIGAND)
    n_chains = len(np.unique(system.chains[system.polymer]))
    chains_in_use = np.unique(system.chains[residues[system.polymer[residues]]])
    missed = []
    if len(unseen := np.setdiff1d(ligands, residues) if "contacts" in kinds else ligands):
        missed.append(f"where the ligand {_names(system, unseen)} is")
    if n_chains > 1 and (len(chains_in_use) < 2 or not _SEES_CHAINS.intersection(kinds)):
        missed.append("how the chains lie to each other")
    if not missed or not n_chains:
        return []
    wanted = ",".join(dict.fromkeys([*kinds, "contacts"]))
    message = f"The features cannot see {' or '.join(missed)}: the features '{wanted}' would"
    if selected:
        message += ", with those molecules selected"
    message += '. With features="auto" (--features auto), the best kinds are chosen by a score.'
    return [finding("features-blind", message)]


def _phrase(system: System, kind: Kind) -> str:
    members = np.flatnonzero(system.kinds == kind)
    n_molecules = len(np.unique(system.molecules[members]))
    if kind > Kind.NUCLEIC:
        names = "" if kind == Kind.WATER else f" ({_names(system, members)})"
        return counted(n_molecules, _NOUNS[kind]) + names
    n_chains = len(np.unique(system.chains[members]))
    facts = [counted(int(np.count_nonzero(system.traces[members] >= 0)), "residue")]
    if n_molecules > n_chains:
        facts.append(counted(n_molecules - n_chains, "gap"))
    following = system.following[members]
    if n_rings := np.count_nonzero((following >= 0) & (following < members)):
        facts.append(f"{n_rings} cyclic")
    return f"{counted(n_chains, _NOUNS[kind])} ({', '.join(facts)})"


def _names(system: System, residues: np.ndarray) -> str:
    names = list(dict.fromkeys(system.topology.residue(index).name for index in residues.tolist()))
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = ["..."]
    return ", ".join(names)
