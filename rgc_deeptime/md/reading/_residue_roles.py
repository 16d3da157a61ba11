"""What a residue's atoms say that it is, before any coordinates are seen."""

import re
from enum import IntEnum
from itertools import pairwise
from typing import Any, NamedTuple

import mdtraj
import numpy as np


class Kind(IntEnum):
    PROTEIN = 0
    NUCLEIC = 1
    LIGAND = 2
    LIPID = 3
    ION = 4
    WATER = 5
    SOLVENT = 6


class Role(NamedTuple):
    """``trace`` names the atom that stands for a residue of a chain, as Cα does.

    A residue is ``standard`` if its name is that of a known amino acid or nucleotide.
    """

    kind: Kind
    atoms: dict[str, int]
    trace: str | None = None
    standard: bool = False


class Link(NamedTuple):
    """Two atoms that would join residues, and the distances in nm below which they do.

    ``usual`` holds where the topology suggests the link, and ``certain`` anywhere.
    """

    start: int
    end: int
    certain: float
    usual: float
    is_bond: bool


_BASE_NAME = re.compile(r"[DR]?[ACGTUI][35N]?|ADE|GUA|CYT|THY|URA")
CAPS = ("ACE", "NME", "NMA", "NAC", "NH2", "NHE")
_CALCIUM = re.compile(r"CA[LM2]?\+*|C0|ION")
_WATER_BEAD = re.compile(r"[PST]?W[FN\d]?|BMW|T(IP)?\dP?\w?|SPC\w?|OPC\d?|OW|OH2")
_LIPID_NAME = re.compile(r"[DPS][A-Z]P[CEGSAI]\d?|CHOL|CHL1|ERG|[DP]?[PS]SM|PA|OL|MY|PC|PE|PGR")
_TAIL_BEAD = re.compile(r"[CD][1-6][AB][12]?")
_NO_BEAD = re.compile(r"\d*H.*|[NO]\d.*")
LAST_OXYGENS = ("OXT", "OT2", "OC2")
# CHARMM's alanine dipeptide is one residue. These are the names that its patches give to caps.
_ONE_RESIDUE_DIPEPTIDE = {"CLP": "CY", "NL": "N", "CRP": "C", "NR": "NT"}
_BONDS = (("C", "N"), ("O3'", "P"))
# In nm, the ``certain`` and ``usual`` of a link between beads. Cα atoms in a chain are 0.38 apart,
# and beads of nucleotides are too far apart ever to be certain.
_BEAD_REACH = {
    "CA": (0.41, 0.7),
    "BB": (0.41, 0.6),
    "BAS": (0.41, 0.6),
    "BB2": (0.0, 0.9),
    "C4'": (0.0, 0.9),
    "P": (0.0, 1.0),
}
_WITHIN = {"CA": (("N", "CA"), ("CA", "C")), "C4'": (("C5'", "C4'"), ("C4'", "C3'"))}


def atoms_by_name(residue: Any) -> dict[str, int]:
    atoms = {atom.name.upper().replace("*", "'"): atom.index for atom in residue.atoms}
    if "CLP" in atoms:
        return {_ONE_RESIDUE_DIPEPTIDE.get(name, name): index for name, index in atoms.items()}
    return atoms


def residue_roles(topology: mdtraj.Topology) -> list[Role]:
    """What is not recognised here is a ligand, until its geometry or its number says otherwise."""
    known: dict[tuple[str, ...], tuple[Kind, str | None, bool]] = {}
    roles = []
    for residue in sorted(topology.residues, key=lambda residue: residue.index):
        atoms = atoms_by_name(residue)
        if (key := (residue.name, *atoms)) not in known:
            standard = residue.is_protein and residue.name != "UNK"
            standard = standard or bool(_BASE_NAME.fullmatch(residue.name))
            known[key] = *_recognise(residue, set(atoms)), standard
        roles.append(Role(known[key][0], atoms, *known[key][1:]))
    if any(role.trace == "BB" for role in roles):  # Martini's Gō sites are named CA, and no chain.
        sites = (role.trace == "CA" and len(role.atoms) == 1 for role in roles)
        roles = [Role(Kind.SOLVENT, r.atoms) if s else r for r, s in zip(roles, sites, strict=True)]
    return roles


def _recognise(residue: Any, atoms: set[str]) -> tuple[Kind, str | None]:
    name, size = residue.name.upper(), residue.n_atoms
    if size == 1 and _CALCIUM.fullmatch(name):
        return Kind.ION, None
    if beads := atoms & {"BB", "BAS"}:
        return Kind.PROTEIN, min(beads)
    amino_acid = {"N", "C"} <= atoms or residue.is_protein or size <= 3
    if "CA" in atoms and amino_acid and name not in CAPS:
        return Kind.PROTEIN, "CA"
    if {"C4'", "O3'"} <= atoms or {"BB2", "BB3"} <= atoms:
        return Kind.NUCLEIC, "C4'" if "C4'" in atoms else "BB2"
    if _BASE_NAME.fullmatch(name) and (beads := atoms & {"C4'", "P"}):
        return Kind.NUCLEIC, min(beads)
    if residue.is_water or _is_water(residue, atoms):
        return Kind.WATER, None
    tails = sum(bool(_TAIL_BEAD.fullmatch(atom)) for atom in atoms)
    of_beads = size <= 30 and not any(map(_NO_BEAD.fullmatch, atoms))  # Rings have such names too.
    if _LIPID_NAME.fullmatch(name) or (of_beads and tails >= 4) or {"ROH", "R1"} <= atoms:
        return Kind.LIPID, None
    # Some models of a metal ion surround it with dummy sites.
    if size == 1 or (size >= 5 and sum(not atom.startswith("D") for atom in atoms) == 1):
        return Kind.ION, None
    return Kind.LIGAND, None


def _is_water(residue: Any, atoms: set[str]) -> bool:
    """One oxygen, two hydrogens and perhaps massless sites; or the beads of a coarser model."""
    if residue.n_atoms == 1 or atoms == {"W", "WP", "WM"}:
        return any(map(_WATER_BEAD.fullmatch, (residue.name.upper(), *atoms)))
    names = (atom.name.upper().lstrip("0123456789") for atom in residue.atoms)
    real = sorted(name[:1] for name in names if not re.match("M|EP|LP?|OM|D|X|V", name))
    return real == ["H", "H", "O"] and residue.n_atoms <= 6


def ends_a_chain(role: Role) -> bool:
    """Whether an amino acid has both oxygens of a free carboxyl group."""
    return role.trace == "CA" and any(name in role.atoms for name in LAST_OXYGENS)


def possible_link(before: Role, after: Role) -> Link | None:
    """From the backbone of one residue to that of another. Either may be a cap."""
    if not (before.trace or after.trace) or ends_a_chain(before):
        return None
    for start, end in _BONDS:
        if start in before.atoms and end in after.atoms:
            return Link(before.atoms[start], after.atoms[end], 0.19, 0.27, True)
    if before.trace and before.trace == after.trace:
        ends = before.atoms[before.trace], after.atoms[before.trace]
        return Link(*ends, *_BEAD_REACH[before.trace], False)
    return None


def in_chains(roles: list[Role]) -> list[int]:
    """The residues of a backbone type that have one of their type beside them."""
    traces = [None, *(role.trace for role in roles), None]
    return [i for i, role in enumerate(roles) if role.trace and role.trace in traces[i : i + 3 : 2]]


def backbone_pairs(roles: list[Role]) -> tuple[np.ndarray, np.ndarray]:
    """Bonds within residues, which are sure, and the links that may join one to the next."""
    chosen = [roles[i] for i in in_chains(roles)] or [role for role in roles if role.trace]
    chosen = [role for role in chosen if role.standard] or chosen  # A ligand may borrow the names.
    bonds = [
        (role.atoms[first], role.atoms[second])
        for role in chosen
        for first, second in _WITHIN.get(role.trace or "", ())
        if first in role.atoms and second in role.atoms
    ]
    links = [link[:2] for pair in pairwise(roles) if (link := possible_link(*pair))]
    return np.array(bonds, dtype=int).reshape(-1, 2), np.array(links, dtype=int).reshape(-1, 2)
