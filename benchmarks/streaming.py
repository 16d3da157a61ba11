"""Peak memory and time of ``Pipeline`` at 1x and 10x the frames, each in a fresh process."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mdtraj as md
import numpy as np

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


def peak_bytes() -> int:
    """On Linux, getrusage starts from the parent's peak, so the kernel's own record is read."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(folder: Path) -> dict[str, float]:
    pipeline = Pipeline(
        10, features="ca-distances", tica_dim=2, clusters=100, n_macrostates=3, progress=False
    )
    start = time.perf_counter()
    model = pipeline.fit_fetch(folder / "*.xtc", top=folder / "top.pdb")
    seconds = time.perf_counter() - start
    n_frames = sum(map(len, model.dtrajs))
    return {
        "frames": n_frames,
        "features": 4 * n_frames * len(model.tica.mean_0),
        "results": sum(array.nbytes for array in model.dtrajs + model.projections),
        "peak": peak_bytes(),
        "seconds": seconds,
    }


def run() -> str:
    """The figures, as a Markdown table."""
    lines = [
        "| Frames | Features (MB) | Per-frame results (MB) | Peak memory (MB) | Time (s) |",
        "|---|---|---|---|---|",
    ]
    for repeats in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            write_runs(Path(folder), repeats)
            found = json.loads(subprocess.check_output([sys.executable, __file__, folder]))
        lines.append(
            f"| {found['frames']:,} | {found['features'] / MB:.0f} | {found['results'] / MB:.1f} "
            f"| {found['peak'] / MB:.0f} | {found['seconds']:.1f} |"
        )
    return "\n".join(lines)


if __name__ == "__main__":
    print(json.dumps(measure(Path(sys.argv[1]))) if sys.argv[1:] else run())
