"""The reversible estimate, beside deeptime's and beside the reduction that follows it."""

import os
import tempfile
from pathlib import Path

import numpy as np
from deeptime.markov import TransitionCountEstimator, TransitionCountModel
from deeptime.markov.msm import MaximumLikelihoodMSM
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from benchmarks import models
from benchmarks.harness import in_child, peak_bytes, seconds, table, timed, times_as_long
from rgc_deeptime import RGC, MaximumLikelihoodTransitions, datasets


def drawn_counts(matrix, draws=200):
    """So many multinomial draws from each row, on the largest connected set."""
    counts, rng = sparse.csr_array(matrix, copy=True), np.random.default_rng(0)
    for row in np.split(counts.data, counts.indptr[1:-1]):
        row[:] = rng.multinomial(draws, row / row.sum())
    counts.eliminate_zeros()
    component = connected_components(counts, connection="strong")[1]
    kept = np.flatnonzero(component == np.bincount(component).argmax())
    return counts[kept][:, kept]


def trp_cage_counts():
    path = Path(os.environ["RGC_DATA_DIR"], "trpcage", "sparse_tmatrix.npz")
    return drawn_counts(sparse.load_npz(path))


def beside_deeptime(name):
    if name == "Trp-cage":
        counts = TransitionCountModel(sparse.csr_matrix(trp_cage_counts()))
    else:
        dtrajs, lag = getattr(datasets, name.lower())().dtrajs, {"BPTI": 700, "HP35": 50}[name]
        counts = TransitionCountEstimator(lag, "sliding").fit_fetch(dtrajs).submodel_largest()
    large = name == "Trp-cage"
    ours, model = timed(lambda: MaximumLikelihoodTransitions().fit_fetch(counts), 7)
    rival = MaximumLikelihoodMSM(sparse=large)
    theirs = timed(lambda: rival.fit_fetch(counts), 1 if large else 7)[0]
    assert model.converged
    return counts.n_states, ours, theirs


def write(kind, folder):
    counts = drawn_counts(getattr(models, kind)(10**6)[0])
    sparse.save_npz(Path(folder, "counts.npz"), counts, compressed=False)


def beside_the_reduction(folder):
    counts = sparse.load_npz(Path(folder, "counts.npz"))
    time, model = timed(lambda: MaximumLikelihoodTransitions().fit_fetch(counts))
    assert model.converged
    return model.n_states, time, peak_bytes(), timed(lambda: RGC(6).fit(model))[0]


def run():
    small, large = [], []
    for name in ("BPTI", "HP35", "Trp-cage"):
        n, ours, theirs = in_child(beside_deeptime, name)
        small.append(
            [name, f"{n:,}", seconds(ours), f"{seconds(theirs)} ({times_as_long(theirs / ours)})"]
        )
    for kind in ("lattice", "block_graph"):
        with tempfile.TemporaryDirectory() as folder:
            in_child(write, kind, folder)
            n, time, peak, reduction = in_child(beside_the_reduction, folder)
        cost = f"{seconds(time)} ({times_as_long(time / reduction)})"
        large.append(
            [kind.replace("_", " "), f"{n:,}", seconds(reduction), cost, f"{peak / 2**30:.2f} GiB"]
        )
    return "\n\n".join(
        [
            table(["Counts", "States", "Our estimate", "deeptime's"], small),
            table(["Counts", "States", "The reduction", "Our estimate", "Its peak memory"], large),
        ]
    )
