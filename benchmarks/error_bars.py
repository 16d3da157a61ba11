"""What 100 samples add to the whole command."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from scipy import sparse

from benchmarks.estimation import trp_cage_counts
from benchmarks.harness import seconds, table, timed, times_as_long


def command(*arguments, repeats=3):
    line = [sys.executable, "-m", "rgc_deeptime", "reduce", *map(str, arguments)]
    return min(
        timed(lambda: subprocess.run(line, capture_output=True, check=True))[0]
        for _ in range(repeats)
    )


def run():
    (hp35,) = Path(os.environ["RGC_DATA_DIR"], "hp35").glob("hp35*")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(counts := Path(folder, "counts.npz"), trp_cage_counts())
        for name, m, arguments, repeats in (
            *(("HP35", m, [hp35, "--lag", 50], 2) for m in (2, 4, 12)),
            ("Trp-cage counts", 2, [counts, "--kind", "counts"], 1),
        ):
            plain, sampled = (
                command(*arguments, "-n", m, "--samples", n, repeats=repeats) for n in (0, 100)
            )
            rows.append(
                [name, m, seconds(plain), f"{seconds(sampled)} ({times_as_long(sampled / plain)})"]
            )
    return table(["Data", "M", "`rgc reduce`", "With `--samples 100`"], rows)
