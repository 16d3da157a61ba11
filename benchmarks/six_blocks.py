"""A sparse model of six blocks, beside SciPy's bare ``eigsh`` at a loose tolerance."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

from benchmarks import models
from benchmarks.harness import seconds, table, timed
from rgc_deeptime import RGC

M = 6


def medians(matrix, populations):
    """The two take turns. The matrix is symmetrised for SciPy before the clock starts."""
    roots = np.sqrt(populations)
    scaled = sparse.csr_array(sparse.diags_array(roots) @ matrix @ sparse.diags_array(1 / roots))
    start = np.random.default_rng(0).normal(size=len(roots))
    times = []
    for _ in range(5):
        ours, model = timed(lambda: RGC(M).fit_fetch(matrix))
        theirs, (values, _) = timed(lambda: eigsh(scaled, M, which="LA", tol=1e-4, v0=start))
        times.append((ours, theirs))
    slowest = -1 / np.log(np.sort(values)[-2])
    np.testing.assert_allclose(model.timescales()[0], slowest, rtol=1e-3)
    return np.median(times, axis=0)


def run(n_states=300_000):
    rows = []
    for name, (matrix, populations) in (
        ("Metropolis rule", models.block_graph(n_states)),
        ("random weights", models.weighted_blocks(n_states)),
    ):
        ours, theirs = medians(matrix, populations)
        sizes = f"{n_states:,}", round(matrix.nnz / n_states)
        rows.append([name, *sizes, seconds(ours), f"{seconds(theirs)} ({ours / theirs:.2f}×)"])
    return table(["Links", "States", "Entries a row", "RGC", "`eigsh`, `tol=1e-4`"], rows)
