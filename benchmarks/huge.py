"""One reduction of 5,000,000 states. It runs only on request, as it needs about 12 GiB."""

import tempfile

import numpy as np

from benchmarks import large
from benchmarks.harness import in_child, seconds, table

LIMIT = 600


def run(n_states=5_000_000):
    rows = []
    for kind in ("block_graph", "lattice"):
        with tempfile.TemporaryDirectory() as folder:
            in_child(large.write, kind, n_states, folder)
            found = in_child(large.ours, folder, timeout=LIMIT)
        if found is None:
            rows.append([kind.replace("_", " "), f"{n_states:,}", f"over {LIMIT} s", "-", "-"])
            continue
        time, peak, timescales = found
        assert np.all(np.isfinite(timescales))
        cells = [f"{n_states:,}", seconds(time), f"{peak / 2**30:.1f} GiB", f"{timescales[0]:.4g}"]
        rows.append([kind.replace("_", " "), *cells])
        print(*rows[-1], flush=True)  # in case the next one runs out of memory
    return table(["Model", "States", "RGC", "Its peak memory", "t₂ (steps)"], rows)
