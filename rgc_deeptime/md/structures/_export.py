"""Frames of one macrostate, with where each came from."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mdtraj
import numpy as np

from ..._atomic import atomic_path
from ..._errors import InputError
from ..features import superposed
from ..reading import Frames, System, corrected_topology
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
    atoms = system.solute if solute_only else np.arange(system.topology.n_atoms)
    anchors = _anchor_atoms(system)
    target = system.whole(system.reference)[0, anchors]
    xyz = np.concatenate(
        [
            superposed(system.whole(frames), target, anchors).take(atoms, axis=1)
            for frames in picked_frames(ensemble, wanted, stride)
        ]
    )
    owners, numbers = _in_runs(ensemble, wanted, stride)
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


def picked_frames(ensemble: Ensemble, picks: np.ndarray, stride: int) -> Iterator[Frames]:
    """The frames at these rising picks, a few at a time."""
    owners, numbers = _in_runs(ensemble, picks, stride)
    for owner in np.unique(owners):
        for _, frames in ensemble.sources[owner].chunks(numbers[owners == owner]):
            yield frames


def restart_structure(ensemble: Ensemble, run: int, number: int) -> Structures:
    """One frame of a run just as its file has it: with all its own atoms, unturned, in its box."""
    stretch, frame = ensemble.sources[run].provenance.locate(number)
    return Structures(ensemble.full_frame(run, number), [stretch.name], np.array([frame]))


def _in_runs(ensemble: Ensemble, picks: np.ndarray, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """The run of each pick, and its number among all the frames of that run."""
    starts = np.cumsum([0, *ensemble.lengths(stride)])
    owners = np.searchsorted(starts, picks, side="right") - 1
    return owners, (picks - starts[owners]) * stride


def _anchor_atoms(system: System) -> np.ndarray:
    """The Cα atoms of a protein, or their stand-ins; the heavy atoms of a small molecule."""
    solute = system.solute
    choices = system.trace, solute[system.heavy[solute]]
    return next((atoms for atoms in choices if len(atoms) > 3), solute)
