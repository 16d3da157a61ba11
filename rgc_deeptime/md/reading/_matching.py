"""Finding the atoms of one topology in another: by chain, then by residue, then by name."""

import re
from collections import Counter, defaultdict
from difflib import SequenceMatcher
from typing import Any, NamedTuple

import mdtraj
import numpy as np

from ._residue_roles import CAPS, LAST_OXYGENS, Kind, ends_a_chain, residue_roles

# Chains that agree in fewer of their residues are different molecules, and no mutants.
_LEAST_IDENTITY = 0.7
# The atoms that mean the same in any two amino acids.
_BACKBONE = ("N", "CA", "C", "O", "CB", "BB")
# Force fields name a residue by its charge or its bonds.
_VARIANTS = {
    "HIS": "HI[DEP]|HS[DEP]|HIS.",
    "CYS": "CY[XM]|CYS.",
    "ASP": "ASH|ASP.",
    "GLU": "GLH|GLU.",
    "LYS": "LYN|LSN|LYS.",
}
# A PDB file keeps so many letters of the name of a residue, and of an atom.
_RESIDUE_LETTERS, _ATOM_LETTERS = 3, 4

Pairs = list[tuple[Any, Any]]


class AtomMatch(NamedTuple):
    """How the atoms of a reference lie in another topology.

    Attributes
    ----------
    places : ndarray of int, of shape (n_atoms,)
        For each atom of the reference, its index in the other, or -1.
    substitutions : list of pairs of residues
        Those that are in the same place in a chain, but differ.
    fault : str
        If the two are not of one molecule with the same names, how the other first differs.
    unsure : str
        The first residue, if any, whose atoms share names and are in another order.
    """

    places: np.ndarray
    substitutions: Pairs = []  # noqa: RUF012  (it is never changed)
    fault: str = ""
    unsure: str = ""


def match_atoms(reference: mdtraj.Topology, other: mdtraj.Topology) -> AtomMatch:
    """The two may differ in order, solvent, ligands, hydrogens, ends of chains and mutations."""
    own, theirs = _atoms(reference), _atoms(other)
    if len(own) == len(theirs):
        for label in (_with_chain, _numbered):
            places = {label(atom): atom.index for atom in theirs}
            if len(places) == len(own) and places.keys() == set(map(label, own)):
                return AtomMatch(np.array([places[label(atom)] for atom in own]))
        if list(map(_short_names, own)) == list(map(_short_names, theirs)):
            return AtomMatch(np.arange(len(own)))
    match = _by_residues(reference, other)
    found = match.places >= 0
    in_place = np.array_equal(match.places[found], np.flatnonzero(found))
    if len(own) == len(theirs) and in_place and not (match.fault or match.substitutions):
        # Only names of hydrogens or of solvent can differ, as they do from program to program.
        same = all(
            a.name[:1] == b.name[:1] or _is_light(a) for a, b in zip(own, theirs, strict=True)
        )
        return match._replace(places=np.arange(len(own))) if same else match
    return match


def _by_residues(reference: mdtraj.Topology, other: mdtraj.Topology) -> AtomMatch:
    (own_chains, own_rest), (chains, rest) = _molecules(reference), _molecules(other)
    pairs = _paired_chains(own_chains, chains)
    faults, unsure, substitutions = [], "", []
    if own_chains and not pairs:
        residues = ([r for chain in each for r in chain] for each in (own_chains, chains))
        first = next((a for a, b in zip(*residues, strict=False) if a.name != b.name), None)
        faults.append(f"has another sequence, from atom {(first or own_chains[0][0]).atom(0)} on")
    for name, copies in own_rest.items():
        pairs += zip(copies, rest.get(name, ()), strict=False)
    places = np.full(reference.n_atoms, -1)
    for mine, yours in pairs:
        wanted, present = _by_name(mine), _by_name(yours)
        if _plain_name(mine) != _plain_name(yours):
            substitutions.append((mine, yours))
            wanted = {key: atom for key, atom in wanted.items() if key[0] in _BACKBONE}
        elif not mine.is_water:
            faults += [
                f"lacks atom {a}" for k, a in wanted.items() if k not in present and _counts(a)
            ]
            faults += [
                f"also has atom {a}" for k, a in present.items() if k not in wanted and _counts(a)
            ]
            if list(wanted) != list(present) and any(
                k[1] and _counts(a) for k, a in wanted.items()
            ):
                unsure = unsure or str(yours)
        for key in wanted.keys() & present.keys():
            places[wanted[key].index] = present[key].index
    if (places < 0).all():
        faults.append(f"lacks atom {reference.atom(0)}")
    return AtomMatch(places, substitutions, faults[0] if faults else "", unsure)


def _molecules(topology: mdtraj.Topology) -> tuple[list[list[Any]], dict[str, list[Any]]]:
    """The chains of polymers, and all other residues by name. A free amino acid is no chain."""
    residues = sorted(topology.residues, key=lambda residue: residue.index)
    pieces: list[list[Any]] = []
    goes_on = False
    for residue, role in zip(residues, residue_roles(topology), strict=True):
        linkable = role.kind <= Kind.NUCLEIC or residue.name in CAPS
        before = pieces[-1][-1] if goes_on else None
        if (
            linkable
            and before
            and before.chain is residue.chain
            and before.resSeq <= residue.resSeq
        ):
            pieces[-1].append(residue)
        else:
            pieces.append([residue])
        goes_on = linkable and not ends_a_chain(role)
    rest = defaultdict(list)
    for residue, *others in pieces:
        if not others:
            rest["HOH" if residue.is_water else residue.name].append(residue)
    return [piece for piece in pieces if len(piece) > 1], rest


def _paired_chains(own: list[list[Any]], theirs: list[list[Any]]) -> Pairs:
    """Chains of one sequence pair up, those of one letter first. What is left is aligned."""
    own, theirs = list(own), list(theirs)
    pairs: Pairs = []
    for by_letter in (True, False):
        for chain in list(own):
            twins = (
                each
                for each in theirs
                if _sequence(each) == _sequence(chain)
                and (not by_letter or each[0].chain.chain_id == chain[0].chain.chain_id)
            )
            if twin := next(twins, None):
                pairs += zip(chain, twin, strict=True)
                own.remove(chain)
                theirs.remove(twin)
    return pairs + _aligned(*([r for chain in each for r in chain] for each in (own, theirs)))


def _aligned(own: list[Any], theirs: list[Any]) -> Pairs:
    """The residues that correspond, or none if the sequences are unlike or leave that open."""
    first, second = _sequence(own), _sequence(theirs)

    def identical(pairs: list[tuple[int, int]], shift: int = 0) -> int:
        return sum(0 <= j + shift < len(second) and first[i] == second[j + shift] for i, j in pairs)

    blocks = SequenceMatcher(None, first, second, autojunk=False).get_opcodes()
    pairs = [
        pair
        for _, i, i_end, j, j_end in blocks
        if i_end - i == j_end - j
        for pair in zip(range(i, i_end), range(j, j_end), strict=True)
    ]
    if len(first) == len(second):  # In a repetitive sequence, the matcher may prefer a shift.
        pairs = max([(i, i) for i in range(len(first))], pairs, key=identical)
    score = identical(pairs)
    shiftable = (
        len(first) != len(second) and max(identical(pairs, -1), identical(pairs, 1)) >= score
    )
    if shiftable or score < _LEAST_IDENTITY * min(len(first), len(second)):
        return []
    return [(own[i], theirs[j]) for i, j in pairs]


def _atoms(topology: mdtraj.Topology) -> list[Any]:
    return sorted(topology.atoms, key=lambda atom: atom.index)


def _numbered(atom: Any) -> tuple[object, ...]:
    return atom.residue.resSeq, atom.residue.name, atom.name


def _with_chain(atom: Any) -> tuple[object, ...]:
    return atom.residue.chain.chain_id, *_numbered(atom)


def _short_names(atom: Any) -> tuple[str, str]:
    return atom.residue.name[:_RESIDUE_LETTERS], atom.name[:_ATOM_LETTERS]


def _plain_name(residue: Any) -> str:
    plain = (name for name, variants in _VARIANTS.items() if re.fullmatch(variants, residue.name))
    return next(plain, residue.name)


def _sequence(residues: list[Any]) -> list[str]:
    return list(map(_plain_name, residues))


def _by_name(residue: Any) -> dict[tuple[str, int], Any]:
    """Atoms by their name, and by how many of that name come before them."""
    seen: Counter[str] = Counter()
    atoms = {}
    for atom in residue.atoms:
        atoms[atom.name, seen[atom.name]] = atom
        seen[atom.name] += 1
    return atoms


def _is_light(atom: Any) -> bool:
    return getattr(atom.element, "atomic_number", 0) == 1 or bool(re.match(r"\d*H", atom.name))


def _counts(atom: Any) -> bool:
    """Whether an atom must be in both. Hydrogens and the oxygens at a chain's end come and go."""
    return not (_is_light(atom) or atom.name in LAST_OXYGENS)
