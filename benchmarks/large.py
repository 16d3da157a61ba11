"""Large sparse models, beside the bare SciPy eigensolver call that suits each."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from benchmarks import models
from benchmarks.harness import in_child, peak_bytes, seconds, table, timed, times_as_long
from rgc_deeptime import RGC

M = 6


def write(kind, n_states, folder):
    """A model is built apart from its use, so that building it counts toward no peak."""
    matrix, populations = getattr(models, kind)(n_states)
    sparse.save_npz(Path(folder, "matrix.npz"), matrix, compressed=False)
    np.save(Path(folder, "populations.npy"), populations)


def ours(folder):
    matrix = sparse.load_npz(Path(folder, "matrix.npz"))
    estimator = RGC(M)
    time, model = timed(lambda: estimator.fit_fetch(matrix))
    return time, peak_bytes(), model.timescales().tolist()


def bare(folder, kind, k, tolerance):
    """The matrix is symmetrised before the clock starts."""
    roots = np.sqrt(np.load(Path(folder, "populations.npy")))
    matrix = sparse.load_npz(Path(folder, "matrix.npz"))
    matrix = sparse.csr_array(sparse.diags_array(roots) @ matrix @ sparse.diags_array(1 / roots))
    options = {"k": k, "tol": tolerance, "v0": np.random.default_rng(0).normal(size=len(roots))}

    def shift_invert():
        shifted = sparse.csc_array(matrix - (1 + 1e-10) * sparse.eye_array(len(roots)))
        factors = splu(
            shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        return eigsh(
            matrix,
            sigma=1 + 1e-10,
            OPinv=LinearOperator(matrix.shape, factors.solve, dtype=float),
            **options,
        )

    time, found = timed(
        shift_invert if kind == "lattice" else lambda: eigsh(matrix, which="LA", **options)
    )
    return time, (-1 / np.log(np.sort(found[0])[::-1][1:M])).tolist()


def run(*sizes):
    rows = []
    for kind in ("lattice", "block_graph"):
        for n_states in sizes or (10**5, 10**6):
            with tempfile.TemporaryDirectory() as folder:
                in_child(write, kind, n_states, folder)
                time, peak, timescales = min(in_child(ours, folder) for _ in range(2))
                cells = []
                for k, tolerance in ((M + 1, 1e-3), (M, 1e-10)):
                    theirs, exact = min(
                        in_child(bare, folder, kind, k, tolerance) for _ in range(2)
                    )
                    np.testing.assert_allclose(timescales, exact, rtol=1e-6)
                    cells.append(f"{seconds(theirs)} ({times_as_long(time / theirs)})")
            rows.append(
                [
                    kind.replace("_", " "),
                    f"{n_states:,}",
                    seconds(time),
                    f"{peak / 2**30:.2f} GiB",
                    *cells,
                ]
            )
    return table(
        ["Model", "States", "RGC", "Its peak memory", "SciPy, M + 1 modes", "SciPy, M modes"], rows
    )
