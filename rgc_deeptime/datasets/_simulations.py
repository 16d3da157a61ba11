"""Molecular dynamics data: our own sample, and three public data sets."""

from pathlib import Path

import numpy as np

from ..table_files import read_dtrajs
from ._dataset import Dataset
from ._fetch import fetch

_SHAW = "D. E. Shaw Research (Shaw et al., Science 330, 341, 2010)"
_NOT_OURS = "No licence is stated. Use it for your own work, and do not redistribute it."


def alanine_sample() -> Dataset:
    """Our own alanine dipeptide simulation, which ships in the package.

    Returns
    -------
    Dataset
        With ``trajectories``, ``top`` and ``timestep``.
    """
    folder = Path(__file__).parent / "sample"
    return Dataset(
        "Alanine dipeptide, heavy atoms: 5 runs of 10 ns, a frame every 5 ps. amber99sbildn, OBC "
        "implicit solvent, 300 K, friction 91/ps.",
        "Simulated for this project with OpenMM, by scripts/simulate_alanine.py.",
        "Part of this package.",
        "5 ps",
        trajectories=sorted(folder.glob("run-*.xtc")),
        top=folder / "alanine.pdb",
    )


def alanine() -> Dataset:
    """The paper's alanine dipeptide trajectories, downloaded on first use (29 MB).

    Returns
    -------
    Dataset
        With ``trajectories``, ``top`` and ``timestep``.
    """
    top, *runs = fetch("alanine/ala2.pdb", *(f"alanine/trajectory-{i}.dcd" for i in range(10)))
    return Dataset(
        "Alanine dipeptide in implicit solvent: 10 runs of 10 ns, a frame every 1 ps.",
        "R. T. McGibbon, doi:10.6084/m9.figshare.1026131.",
        "CC-BY.",
        "1 ps",
        trajectories=runs,
        top=top,
    )


def bpti() -> Dataset:
    """One millisecond of BPTI in 100 microstates, downloaded on first use.

    Returns
    -------
    Dataset
        With ``dtrajs``, ``cluster_centers`` and ``timestep``.
    """
    dtraj, centers = fetch("bpti/BPTI.dtraj", "bpti/BPTI-clustercenters.dat")
    return Dataset(
        "BPTI, 1 ms at 10 ns a frame, as 100 k-means states on two TICA components of the Cα "
        "positions (TICA lag 1 µs).",
        f"Simulation: {_SHAW}. Discretisation: A. Mey, G. Pérez-Hernández and F. Noé.",
        _NOT_OURS,
        "10 ns",
        dtrajs=read_dtrajs(dtraj),
        cluster_centers=np.loadtxt(centers),
    )


def bpti_coordinates() -> Dataset:
    """The Cα coordinates of every 25th frame of :func:`bpti`, downloaded on first use.

    Returns
    -------
    Dataset
        With ``trajectories``, ``top`` and ``timestep``.
    """
    run, top = fetch("bpti/c-alpha_centered.stride.1000.xtc", "bpti/bpti-c-alpha_centered.pdb")
    return Dataset(
        "BPTI, Cα atoms: 4,125 frames, 250 ns apart.",
        f"Simulation: {_SHAW}. Strided by G. Pérez-Hernández.",
        _NOT_OURS,
        "250 ns",
        trajectories=[run],
        top=top,
    )


def hp35() -> Dataset:
    """Folding of the villin headpiece in 547 microstates, downloaded on first use.

    Returns
    -------
    Dataset
        With ``dtrajs`` and ``timestep``. Its authors use a lag of 10 ns.
    """
    (dtraj,) = fetch("hp35/hp35.mindist2.gaussian10f_microstates_pcs5_p153")
    return Dataset(
        "Villin headpiece (HP35) folding: 1,526,041 frames of 0.2 ns, in 547 states.",
        "Nagel, Sartore and Stock, doi:10.1021/acs.jctc.3c00240. Simulation: D. E. Shaw Research.",
        "BSD-3-Clause.",
        "0.2 ns",
        dtrajs=read_dtrajs(dtraj),
    )
