"""Peak memory and time of ``Pipeline`` at 1x and 10x the frames, each in a fresh process."""

import tempfile
from pathlib import Path

import mdtraj as md
import numpy as np

from benchmarks.harness import in_child, peak_bytes, table, timed
from rgc_deeptime import Pipeline

N_FILES = 2
N_RESIDUES = 30
FRAMES_PER_FILE = 25_000
MB = 1e6


def write_runs(folder: Path, repeats: int) -> None:
    """A noisy Cα chain that hops between three shapes."""
    topology = md.Topology()
    chain = topology.add_chain()
    for _ in range(N_RESIDUES):
        topology.add_atom("CA", md.element.carbon, topology.add_residue("ALA", chain))
    rng = np.random.default_rng(0)
    shapes = np.cumsum(rng.normal(0, 0.2, (3, N_RESIDUES, 3)), axis=1)
    md.Trajectory(shapes[:1], topology).save(str(folder / "top.pdb"))
    for index in range(N_FILES):
        with md.open(str(folder / f"run-{index}.xtc"), "w") as file:
            for repeat in range(repeats):
                hops = rng.integers(1, 3, FRAMES_PER_FILE) * (rng.random(FRAMES_PER_FILE) < 0.005)
                xyz = shapes[np.cumsum(hops) % 3]
                xyz += rng.normal(0, 0.05, xyz.shape)
                times = 10.0 * (repeat * FRAMES_PER_FILE + np.arange(FRAMES_PER_FILE))
                file.write(xyz.astype(np.float32), times.astype(np.float32))


def measure(folder: str) -> list[str]:
    pipeline = Pipeline(
        10, features="ca-distances", tica_dim=2, clusters=100, n_macrostates=3, progress=False
    )
    seconds, model = timed(lambda: pipeline.fit_fetch(f"{folder}/*.xtc", top=f"{folder}/top.pdb"))
    n_frames = sum(map(len, model.dtrajs))
    results = sum(array.nbytes for array in model.dtrajs + model.projections)
    sizes = (4 * n_frames * len(model.tica.mean_0), results, peak_bytes())
    return [f"{n_frames:,}", *(f"{size / MB:.1f}" for size in sizes), f"{seconds:.1f}"]


def run() -> str:
    rows = []
    for repeats in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            write_runs(Path(folder), repeats)
            rows.append(in_child(measure, folder))
    header = ["Frames", "Features (MB)", "Per-frame results (MB)", "Peak memory (MB)", "Time (s)"]
    return table(header, rows)
