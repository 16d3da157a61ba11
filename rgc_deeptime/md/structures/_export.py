"""Frames of one macrostate, with where each came from."""

import os
from dataclasses import dataclass
from pathlib import Path

import mdtraj
import numpy as np

from ..._atomic import atomic_path
from ..._errors import InputError
from ..reading import Frames, alpha_carbons, find_molecules, heavy_atoms, make_whole, solute_atoms
from ..running import Ensemble


@dataclass(frozen=True, eq=False)
class Structures:
    """Frames of one macrostate.

    Attributes
    ----------
    trajectory : mdtraj.Trajectory
        Every atom of the topology. Molecules are whole, and superposed on the first frame of the
        first trajectory. There is no box, since it would not follow the rotation.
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
            self.trajectory.save_pdb(str(scratch))
            lines = scratch.read_bytes().splitlines(keepends=True)
            with scratch.open("wb") as file:
                for model, (source, frame) in enumerate(
                    zip(self.sources, self.frames, strict=True)
                ):
                    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in source)
                    file.write(f"REMARK 250 MODEL {model + 1} FRAME {frame} OF {shown}\n".encode())
                models = iter(range(1, len(self) + 1))  # mdtraj counts from 0, and viewers from 1.
                file.writelines(
                    b"MODEL %8d\n" % next(models) if line.startswith(b"MODEL") else line
                    for line in lines
                )


def load_structures(ensemble: Ensemble, picks: list[np.ndarray], stride: int) -> list[Structures]:
    """Read the picked frames, opening each file once for all the macrostates."""
    topology = ensemble.topology
    assert topology is not None
    wanted = np.unique(np.concatenate(picks))
    starts = np.cumsum([0, *ensemble.lengths(stride)])
    owners = np.searchsorted(starts, wanted, side="right") - 1
    numbers = (wanted - starts[owners]) * stride

    reference = ensemble.first_frames(1)
    molecules = find_molecules(topology, reference)
    chunks = (
        frames
        for owner in np.unique(owners)
        for _, frames in ensemble.coordinates(owner).chunks(numbers[owners == owner])
    )
    xyz = np.concatenate([make_whole(frames, molecules)[0] for frames in chunks])
    target = Frames(make_whole(reference, molecules)[0]).trajectory()
    moved = Frames(xyz).trajectory()
    moved.superpose(target, atom_indices=_anchor_atoms(topology), parallel=False)
    return [
        Structures(
            mdtraj.Trajectory(moved.xyz[rows], topology.copy()),
            [ensemble.sources[owner].name for owner in owners[rows]],
            numbers[rows],
        )
        for rows in (np.searchsorted(wanted, pick) for pick in picks)
    ]


def _anchor_atoms(topology: mdtraj.Topology) -> np.ndarray:
    """The Cα atoms of a protein; the heavy atoms of a small molecule."""
    solute = solute_atoms(topology)
    choices = alpha_carbons(topology), np.intersect1d(solute, heavy_atoms(topology))
    return next((atoms for atoms in choices if len(atoms) > 3), solute)
