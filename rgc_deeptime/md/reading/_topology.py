"""Loading a topology, with what it says about how to read its trajectories."""

import os
import warnings
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import mdtraj
import numpy as np

from ..._errors import InputError
from ._boxes import amber_angles, angles_of_box
from ._endings import extension, first_bytes, open_bytes, plain_file, require_readable
from ._frames import Frames, Hints
from ._inputs import Input
from ._residue_roles import backbone_pairs, residue_roles

_WITH_TOPOLOGY = (".pdb", ".cif", ".mmcif", ".pdbx", ".gro", ".h5", ".lh5", ".mol2", ".arc", ".gsd")
# The columns of a PDB line with the names of the atom, the residue and the chain.
_PDB_NAMES = slice(12, 27)
_BACKBONES = (("N", "CA", "C"), ("BB",), ("C4'", "O3'"))


@dataclass(frozen=True, eq=False)
class Top:
    """A topology, a name for it in messages, and the angles of its box if it has one."""

    topology: mdtraj.Topology
    name: str
    angles: np.ndarray | None = None

    def hints(self) -> Hints:
        pairs = backbone_pairs(residue_roles(self.topology))
        return Hints(self.topology.n_atoms, self.angles, *pairs)


def holds_topology(given: Input) -> bool:
    if isinstance(given.origin, str):
        return extension(given.origin) in _WITH_TOPOLOGY
    return given.origin.topology is not None


def fingerprint(top: Any) -> object:
    """What is the same for inputs with one topology, so that it is loaded and matched only once."""
    if not isinstance(top, str | os.PathLike):
        return id(getattr(top, "topology", top))
    path = str(Path(top).expanduser().absolute())
    if extension(path) == ".pdb":  # mdtraj would parse every frame to get at the names.
        with suppress(OSError, EOFError), open_bytes(path) as file:
            first = takewhile(lambda line: not line.startswith(b"ENDMDL"), file)
            kept = (line for line in first if line.startswith((b"ATOM", b"HETATM", b"TER")))
            return b"".join(line[_PDB_NAMES] for line in kept)
    return path


def load_topology(top: object, name: str = "top") -> Top:
    """From a path, or from an object of mdtraj, which messages then call by this name."""
    if isinstance(top, mdtraj.Trajectory) and top.topology is not None:
        return Top(_unmerged(top.topology), name, angles_of_box(Frames.of(top[:1]).box))
    if isinstance(top, mdtraj.Topology):
        return Top(_unmerged(top), name)
    if not isinstance(top, str | os.PathLike):
        raise InputError(
            f"top must be a path, an mdtraj.Topology or a trajectory that has one, not {top!r}."
        )
    path = str(Path(top).expanduser())
    if not Path(path).is_file():
        raise InputError(f"There is no topology file {path}.")
    require_readable(path)
    if ".top" in Path(path.lower()).suffixes[-2:] and _is_gromacs_top(path):
        raise InputError(
            f"{path} is no Amber topology, and mdtraj cannot read those of GROMACS. "
            "Give top (--top) as the GRO or PDB file that the run started from."
        )
    try:
        with plain_file(path, may_be_cut=extension(path) == ".gro") as plain:
            topology, angles = _read(plain)
    except Exception as error:  # mdtraj's parsers raise every kind, down to plain Exception.
        raise InputError(
            f"Cannot read a topology from {path} ({str(error).strip()[:300]}). "
            "Give top (--top) as a whole PDB, GRO, PSF or prmtop file."
        ) from error
    return Top(_unmerged(topology), path, angles)


def _unmerged(topology: mdtraj.Topology) -> mdtraj.Topology:
    """mdtraj makes one residue of neighbours with the same name and number.

    Those are left where a GRO or PSF file has lost the insertion codes, as of 52 and 52A.
    """
    starts = {atom for residue in topology.residues for atom in _later_starts(residue)}
    if not starts:
        return topology
    mended, made = mdtraj.Topology(), {}
    chains = [mended.add_chain(chain.chain_id) for chain in topology.chains]
    old = None
    for atom in sorted(topology.atoms, key=lambda atom: atom.index):
        if atom.residue is not old or atom.index in starts:
            old = atom.residue
            new = mended.add_residue(old.name, chains[old.chain.index], old.resSeq, old.segment_id)
        made[atom.index] = mended.add_atom(atom.name, atom.element, new, atom.serial)
    for bond in topology.bonds:
        mended.add_bond(made[bond[0].index], made[bond[1].index], bond.type, bond.order)
    return mended


def _later_starts(residue: Any) -> list[int]:
    """Where a residue that holds several backbones begins again."""
    names = [atom.name for atom in residue.atoms]
    if not names or (copies := names.count(names[0])) == 1:
        return []
    backbones = any(all(names.count(name) == copies for name in each) for each in _BACKBONES)
    if not backbones and set(names) != {"CA"}:
        return []
    return [atom.index for atom in residue.atoms if atom.name == names[0]][1:]


def _is_gromacs_top(path: str) -> bool:
    return extension(path) == ".prmtop" and b"%FLAG" not in first_bytes(path, 4096)


def _read(path: str) -> tuple[mdtraj.Topology, np.ndarray | None]:
    kind = extension(path)
    if kind == ".gro":  # mdtraj's loader would read every frame, and fail on one that is cut.
        with mdtraj.formats.GroTrajectoryFile(path) as file:
            return file.topology, angles_of_box(file.read(n_frames=1)[2])
    if kind in (".pdb", ".cif", ".h5"):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Unlikely unit cell")
            frame = mdtraj.load_frame(path, 0)
        return frame.topology, angles_of_box(Frames.of(frame).box)
    return mdtraj.load_topology(path), amber_angles(path) if kind == ".prmtop" else None
