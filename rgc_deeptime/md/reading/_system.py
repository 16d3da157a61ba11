"""What a system is made of: its molecules, their kinds and the links of their backbones.

mdtraj's chains do not tell. A GRO or prmtop file has one chain for everything, and a chain in a
PDB file may lack a loop. So two residues are linked only if their backbones meet in the first
frames. Features, selections and exports all take their molecules from here.
"""

import re
import string
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import chain, pairwise, product, repeat
from typing import Any

import mdtraj
import numpy as np
from scipy.sparse.csgraph import connected_components

from ._frames import Frames
from ._periodic import make_whole, pair_distances
from ._residue_roles import (
    Kind,
    Link,
    Role,
    ends_a_chain,
    possible_link,
    residue_roles,
)

# A C–S bond is 0.18 nm long, and heavy atoms that are not bonded stay further apart.
LONGEST_BOND_NM = 0.19
# A molecule with so many copies is a solvent or a lipid, and no ligand.
_BULK_COPIES = 25
# From so many copies on, a molecule with one tail is a detergent, and no bound fatty acid.
_DETERGENT_COPIES = 5
# Heavy atoms. Cosolvents such as glycerol have fewer, and cholesterol has 28.
_LIPID_ATOMS = 20
# A tail is an unbranched run of so many carbons, which is more than a ring holds.
_TAIL_CARBONS = 7
# Where chains have no letters, a larger jump in the residues' numbers begins another chain.
_LONGEST_MISSING_LOOP = 60
_LETTERS = string.ascii_uppercase + string.ascii_lowercase + string.digits


@dataclass(frozen=True, eq=False)
class System:
    """``residues`` and ``heavy`` have an entry for each atom, the other arrays for each residue.

    A molecule is held together by bonds. A chain is what a PDB file would call one: it goes on
    across a missing loop, and may hold many waters. ``following`` is the next residue along the
    backbone and ``traces`` the Cα atom or its stand-in; both are −1 where there is none.
    """

    topology: mdtraj.Topology
    reference: Frames
    residues: np.ndarray
    heavy: np.ndarray
    kinds: np.ndarray
    molecules: np.ndarray
    chains: np.ndarray
    following: np.ndarray
    traces: np.ndarray

    @property
    def polymer(self) -> np.ndarray:
        """Whether each residue is of a protein or a nucleic acid."""
        return self.kinds <= Kind.NUCLEIC

    @property
    def trace(self) -> np.ndarray:
        return self.traces[self.traces >= 0]

    @property
    def solute(self) -> np.ndarray:
        """The atoms of polymers and ligands; failing those, of lipids, of other solvent, or all."""
        kinds = self.kinds
        choices = kinds <= Kind.LIGAND, kinds == Kind.LIPID, kinds == Kind.SOLVENT, kinds >= 0
        return np.flatnonzero(next(filter(np.any, choices))[self.residues])

    def molecules_of(self, atoms: Any) -> np.ndarray:
        return self.molecules[self.residues[atoms]]

    def whole(self, frames: Frames) -> np.ndarray:
        """Coordinates with the polymers as a complex, and each other molecule whole round it."""
        return make_whole(frames, self.molecules[self.residues], self.polymer[self.residues])[0]

    def chain_letters(self) -> list[str]:
        """For each chain, the topology's letter if it is free. Polymers choose first."""
        firsts = np.flatnonzero(np.diff(self.chains, prepend=-1))
        given = [_letter(self.topology.residue(int(first))) for first in firsts]
        unused = (letter for letter in _LETTERS if letter not in given)
        spare, letters, taken = chain(unused, repeat(_LETTERS[-1])), {}, {""}
        for index in np.argsort(~self.polymer[firsts], kind="stable"):
            letters[index] = next(spare) if given[index] in taken else given[index]
            taken.add(given[index])
        return [letters[index] for index in range(len(firsts))]


def find_system(topology: mdtraj.Topology, head: Frames) -> System:
    """``head`` holds the first few frames."""
    residues = sorted(topology.residues, key=lambda residue: residue.index)
    roles = residue_roles(topology)
    owners, heavy = np.zeros(topology.n_atoms, dtype=int), np.zeros(topology.n_atoms, dtype=bool)
    for residue, role in zip(residues, roles, strict=True):
        for atom in residue.atoms:
            owners[atom.index], heavy[atom.index] = residue.index, _is_heavy(atom, role)

    following = _backbone_links(residues, roles, head)
    kinds = _kinds(residues, roles, following, head, heavy)
    joined = np.append(False, following[:-1] == np.arange(1, len(roles)))
    for index in np.flatnonzero(~joined[1:] & (np.maximum(kinds[1:], kinds[:-1]) <= Kind.LIPID)):
        pair = residues[index : index + 2]
        lipids = np.count_nonzero(kinds[index : index + 2] == Kind.LIPID)
        # Glycans, chromophores and Amber's lipids are bonded residues with no usual backbone.
        if (
            pair[0].chain is pair[1].chain
            and not (roles[index].trace and roles[index + 1].trace)
            and not ends_a_chain(roles[index])
            and (lipids == 0 or (lipids == 2 and pair[0].name != pair[1].name))
        ):
            joined[index + 1] = (_distances(pair[0], pair[1], head, heavy) < LONGEST_BOND_NM).any()
    molecules = np.cumsum(~joined) - 1
    kinds = np.minimum.reduceat(kinds, np.flatnonzero(~joined))[molecules]

    polymer = kinds <= Kind.NUCLEIC
    goes_on = joined.copy()
    for index in np.flatnonzero(~joined[1:] & (kinds[1:] == kinds[:-1])):
        before, after = residues[index : index + 2]
        goes_on[index + 1] = before.chain is after.chain and (
            not polymer[index] or _loop_is_missing(before, after, roles[index], roles[index + 1])
        )
    traces = np.array([role.atoms.get(role.trace or "?", -1) for role in roles])
    chains = np.cumsum(~goes_on) - 1
    traces[~polymer] = -1
    return System(
        topology, head.rows([0]), owners, heavy, kinds, molecules, chains, following, traces
    )


def _letter(residue: Any) -> str:
    return (residue.chain.chain_id or "").strip()[:1]


def _is_heavy(atom: Any, role: Role) -> bool:
    """Beads count as heavy. Names decide too, since mdtraj's guess of an element is often off."""
    if getattr(atom.element, "atomic_number", 0) == 1:
        return False
    light = r"\d*H|LP|M[NC]" if role.trace == "CA" else r"\d*H|LP"
    return len(role.atoms) == 1 or not re.match(light, atom.name)


def _backbone_links(residues: list[Any], roles: list[Role], head: Frames) -> np.ndarray:
    following = np.full(len(roles), -1)

    def link_where_near(candidates: list[tuple[int, int, Link, float]]) -> None:
        if candidates:
            starts, ends, links, reaches = zip(*candidates, strict=True)
            pairs = np.array([link[:2] for link in links])
            near = np.median(pair_distances(head, pairs), axis=0) < reaches
            following[np.array(starts)[near]] = np.array(ends)[near]

    candidates = []
    for index, (before, after) in enumerate(pairwise(residues)):
        link = possible_link(roles[index], roles[index + 1])
        if link and (link.is_bond or before.chain is after.chain):
            in_order = link.is_bond or after.resSeq - before.resSeq in (0, 1)
            reach = link.usual if in_order and before.chain is after.chain else link.certain
            candidates.append((index, index + 1, link, reach))
    link_where_near(candidates)
    stretches = np.flatnonzero(np.diff(following >= 0, prepend=False)).reshape(-1, 2)
    link_where_near(  # A cyclic chain closes on its first residue.
        [
            (last, first, link, link.certain)
            for first, last in stretches
            if (link := possible_link(roles[last], roles[first]))
            and last - first >= (2 if link.is_bond else 4)
        ]
    )
    return following


def _kinds(
    residues: list[Any], roles: list[Role], following: np.ndarray, head: Frames, heavy: np.ndarray
) -> np.ndarray:
    kinds = np.array([role.kind for role in roles])
    linked = following >= 0
    linked[following[linked]] = True
    for index in np.flatnonzero(~linked & (kinds <= Kind.NUCLEIC)):
        residue, role = residues[index], roles[index]
        usual = role.standard or "NT" in role.atoms or (residue.is_protein and residue.n_atoms == 1)
        if ends_a_chain(role) or not usual:  # A free amino acid, or a cofactor such as ATP.
            kinds[index] = Kind.LIGAND if residue.n_atoms > 1 else Kind.ION
    species = defaultdict(list)
    for index in np.flatnonzero(~linked & (kinds == Kind.LIGAND)):
        species[residues[index].name].append(index)
    for copies in species.values():
        example = residues[copies[0]]
        tails = _count_tails(example, head, heavy)
        if tails >= 2 or (tails and len(copies) >= _DETERGENT_COPIES):
            kinds[copies] = Kind.LIPID
        elif len(copies) >= _BULK_COPIES:
            large = len(_heavy_atoms(example, heavy)) >= _LIPID_ATOMS
            kinds[copies] = Kind.LIPID if large else Kind.SOLVENT
    return kinds


def _heavy_atoms(residue: Any, heavy: np.ndarray) -> list[Any]:
    return [atom for atom in residue.atoms if heavy[atom.index]]


def _distances(first: Any, second: Any, head: Frames, heavy: np.ndarray) -> np.ndarray:
    """Between the heavy atoms of two residues in the first frame, as a matrix."""
    sides = [[atom.index for atom in _heavy_atoms(each, heavy)] for each in (first, second)]
    pairs = np.array(list(product(*sides)), dtype=int).reshape(-1, 2)
    return pair_distances(head.rows(slice(1)), pairs).reshape(*map(len, sides))


def _count_tails(residue: Any, head: Frames, heavy: np.ndarray) -> int:
    """How many long, unbranched runs of carbon a residue has."""
    carbon = np.array([atom.name[:1] == "C" for atom in _heavy_atoms(residue, heavy)], dtype=bool)
    if not _TAIL_CARBONS <= carbon.sum() <= 300:
        return 0
    bonded = _distances(residue, residue, head, heavy) < LONGEST_BOND_NM
    plain = ~(bonded & ~carbon).any(axis=1) & (bonded.sum(axis=1) <= 3)
    runs = Counter(connected_components(bonded[np.ix_(plain, plain)])[1])
    return sum(length >= _TAIL_CARBONS for length in runs.values())


def _loop_is_missing(before: Any, after: Any, last: Role, first: Role) -> bool:
    """Whether a break in a backbone is a gap in one chain, as opposed to the start of another."""
    if ends_a_chain(last) or not (last.trace and first.trace) or "H3T" in last.atoms:
        return False
    jump = after.resSeq - before.resSeq
    return jump > 1 and (bool(_letter(before)) or jump <= _LONGEST_MISSING_LOOP)
