"""``Pipeline`` on adenylate kinase, against the time that mdtraj needs just to read the file."""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import mdtraj as md
import numpy as np

from benchmarks.harness import seconds, table, timed, times_as_long
from rgc_deeptime import Pipeline

N_FRAMES = 20_000
FRAMES_AT_ONCE = 1_000
KINDS = ("dihedrals", "ca-positions", "contacts")


def write_run(folder: Path) -> tuple[str, str]:
    """The protein alone, in its triclinic box, hopping with noise among the ten real frames."""
    if "RGC_DATA_DIR" not in os.environ:
        sys.exit("Set RGC_DATA_DIR to a folder with molecules/adk_oplsaa.*: docs/data.md")
    stem = Path(os.environ["RGC_DATA_DIR"], "molecules", "adk_oplsaa")
    real = md.load(f"{stem}.xtc", top=f"{stem}.gro")
    real = real.atom_slice(real.topology.select("protein"))
    real[0].save(top := str(folder / "top.gro"))
    rng = np.random.default_rng(0)
    states = np.cumsum(rng.integers(1, 10, N_FRAMES) * (rng.random(N_FRAMES) < 0.02)) % len(real)
    with md.open(path := str(folder / "run.xtc"), "w") as file:
        for frames in np.split(np.arange(N_FRAMES), N_FRAMES // FRAMES_AT_ONCE):
            xyz = real.xyz[states[frames]]
            xyz += 0.04 * (rng.random(xyz.shape, dtype=np.float32) - 0.5)
            times = 10 * frames.astype(np.float32)
            file.write(xyz, times, box=real.unitcell_vectors[states[frames]])
    return path, top


def run() -> str:
    with tempfile.TemporaryDirectory() as folder:
        path, top = write_run(Path(folder))
        pipelines = {
            (kind, n): partial(
                Pipeline(10, features=kind, n_jobs=n, progress=False).fit_fetch, path, top
            )
            for kind in KINDS
            for n in (1, 2)
        }
        calls = {"reading": lambda: sum(map(len, md.iterload(path, top=top))), **pipelines}
        # Whole rounds in turn, so that a slow minute of the machine hits all alike.
        rounds = [{name: timed(call) for name, call in calls.items()} for _ in range(3)]
    best = {name: min(each[name][0] for each in rounds) for name in calls}
    rows = [["reading alone", "", seconds(best["reading"]), "", "", "", ""]]
    for kind in KINDS:
        (one, model), (two, twin) = ((best[kind, n], rounds[0][kind, n][1]) for n in (1, 2))
        same = np.array_equal(model.projections, twin.projections)
        times = seconds(one), times_as_long(one / best["reading"]), seconds(two)
        gain = f"{one / two:.2f}×", "yes" if same else "no"
        rows.append([kind, f"{len(model.feature_names):,}", *times, *gain])
    header = ["Features", "Number", "One job", "Against reading", "Two jobs", "Gain", "Identical"]
    return table(header, rows)
