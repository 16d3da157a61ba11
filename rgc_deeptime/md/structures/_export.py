"""Frames of one macrostate, with where each came from."""

import os
from dataclasses import dataclass
from pathlib import Path

import mdtraj
import numpy as np

from ..._atomic import atomic_path
from ..._errors import InputError
from ..features import superposed
from ..reading import System, corrected_topology
from ..running import Ensemble
from ._pdb_text import pdb_text


@dataclass(frozen=True, eq=False)
class Structures:
    """Frames of one macrostate.

    Attributes
    ----------
    trajectory : mdtraj.Trajectory
        Every atom of the topology, or the solute's. Molecules are whole, and superposed on the
        first frame of the first trajectory. There is no box, since it would not follow the turn.
    sources : list of str
        The file that each frame came from.
    frames : ndarray of int
        The number of each frame in its file, from 0, whatever the stride.
    """

    trajectory: mdtraj.Trajectory
    sources: list[str]
    frames: np.ndarray

    def __len__(self) -> int:
        return len(self.frames)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a PDB file with one model for each frame. It appears whole or not at all.

        Parameters
        ----------
        path : path
            Ends in ``.pdb``. ``REMARK 250`` lines give each model's frame number and source.
        """
        if Path(path).suffix.lower() != ".pdb":
            raise InputError(
                f"Structures are saved as PDB, but {path} does not end in .pdb. "
                "For other formats, use structures.trajectory.save."
            )
        with atomic_path(path) as scratch:
            text = pdb_text(self.trajectory, scratch)
            origins = zip(self.sources, self.frames, strict=True)
            with scratch.open("w", encoding="utf-8", newline="\n") as file:
                for model, (source, frame) in enumerate(origins, 1):
                    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in source)
                    file.write(f"REMARK 250 MODEL {model} FRAME {frame} OF {shown}\n")
                file.writelines(text)


def load_structures(
    ensemble: Ensemble, picks: list[np.ndarray], stride: int, solute_only: bool
) -> list[Structures]:
    """Read the picked frames, opening each file once for all the macrostates."""
    system = ensemble.system
    wanted = np.unique(np.concatenate(picks))
    starts = np.cumsum([0, *ensemble.lengths(stride)])
    owners = np.searchsorted(starts, wanted, side="right") - 1
    numbers = (wanted - starts[owners]) * stride

    atoms = system.solute if solute_only else np.arange(system.topology.n_atoms)
    anchors = _anchor_atoms(system)
    target = system.whole(system.reference)[0, anchors]
    xyz = np.concatenate(
        [
            superposed(system.whole(frames), target, anchors).take(atoms, axis=1)
            for owner in np.unique(owners)
            for _, frames in ensemble.sources[owner].chunks(numbers[owners == owner])
        ]
    )
    places = [
        ensemble.sources[o].provenance.locate(n) for o, n in zip(owners, numbers, strict=True)
    ]
    return [
        Structures(
            mdtraj.Trajectory(xyz[rows], corrected_topology(system, atoms)),
            [places[row][0].name for row in rows],
            np.array([places[row][1] for row in rows]),
        )
        for rows in (np.searchsorted(wanted, pick) for pick in picks)
    ]


def _anchor_atoms(system: System) -> np.ndarray:
    """The Cα atoms of a protein, or their stand-ins; the heavy atoms of a small molecule."""
    solute = system.solute
    choices = system.trace, solute[system.heavy[solute]]
    return next((atoms for atoms in choices if len(atoms) > 3), solute)
