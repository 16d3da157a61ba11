"""Models with no detailed balance: quality and speed beside pyGPCCA, and size beside ``eigs``."""

import os
import warnings
from pathlib import Path

import numpy as np
from deeptime.markov.msm import MarkovStateModel
from scipy import sparse
from scipy.sparse.linalg import eigs

from benchmarks import models, rivals
from benchmarks.harness import in_child, seconds, table, timed, times_as_long
from rgc_deeptime import RGC, InputError, MaximumLikelihoodTransitions, datasets

LIMIT = 45


def systems():
    yield "NTL9", MarkovStateModel(np.load(Path(os.environ["RGC_DATA_DIR"], "ntl9", "tmatrix.npy")))
    for name, data, lag in (
        ("BPTI", datasets.bpti, 700),
        ("BPTI", datasets.bpti, 100),
        ("HP35", datasets.hp35, 50),
    ):
        estimator = MaximumLikelihoodTransitions(lag, reversible=False)
        yield f"{name}, lag {lag}", estimator.fit_fetch(data().dtrajs)


def slow_values(matrix, m):
    values = np.linalg.eigvals(matrix)
    values = values[np.argsort(-values.real)[:m]]
    return np.sort(values.real + 1j * np.abs(values.imag))


def judge(msm):
    """A function of sets and their matrix: is it invalid, is it exact, its propagation error."""
    matrix, populations = msm.transition_matrix, msm.stationary_distribution
    values = slow_values(matrix, 13)
    slowest = -1 / np.log(np.abs(values[-2]))
    steps = np.unique(np.round(np.geomspace(1, 5 * slowest, 14))).astype(int)
    fluxes = [populations[:, None] * np.linalg.matrix_power(matrix, k) for k in steps]

    def judged(assignments, reduced):
        sets = np.eye(m := len(reduced))[assignments]
        held = populations @ sets
        errors = [
            np.linalg.matrix_power(reduced, k)[held > 0]
            - (sets.T @ flux @ sets)[held > 0] / held[held > 0, None]
            for k, flux in zip(steps, fluxes, strict=True)
        ]
        exact = np.abs(slow_values(reduced, m) - values[-m:]).max() < 1e-8
        return reduced.min() < -1e-12, exact, np.abs(errors).max()

    return judged


def compared(msm):
    """For each M from 2 to 12 that splits no pair, the measures of RGC and of pyGPCCA."""
    judged = judge(msm)
    for m in range(2, 13):
        try:
            model = RGC(m, reversible=False).fit_fetch(msm)
        except InputError:
            continue
        try:
            theirs = judged(*rivals.gpcca(msm, m))
        except (ValueError, RuntimeError):
            theirs = (np.nan,) * 3
        yield judged(model.assignments, model.coarse_grained_transition_matrix), theirs


def quality():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = {name: np.array(list(compared(msm)), dtype=float) for name, msm in systems()}
    found["All"] = np.concatenate(list(found.values()))
    rows = []
    for name, cases in found.items():
        sums, errors = np.nansum(cases, axis=0), cases[:, :, 2]
        both = errors[~np.isnan(errors[:, 1])]
        rows.append(
            [
                name,
                f"{len(cases)} / {len(both)}",
                *("{:.0f} / {:.0f}".format(*sums[:, index]) for index in (0, 1)),
                "{:.3f} / {:.3f}".format(*np.median(both, axis=0)),
                f"{np.sum(both[:, 0] < both[:, 1])} of {len(both)}",
            ]
        )
    header = ["RGC / pyGPCCA", "results", "negative entries", "exact eigenvalues"]
    return table([*header, "median propagation error", "RGC's is lower"], rows)


def driven_lattice(n_states):
    """Six wells on a torus, with a force of 3 kT a turn around it."""
    side = round(n_states**0.5)
    x, y = np.meshgrid(*[2 * np.pi * (np.arange(side) + 0.5) / side] * 2)
    energies = (2.5 * (np.cos(3 * x) + np.cos(2 * y)) + 0.5 * np.sin(x) + 0.3 * np.sin(y)).ravel()
    index = np.arange(side**2, dtype=np.int32).reshape(side, side)
    targets = np.array([np.roll(index, -step, axis).ravel() for axis in (0, 1) for step in (1, -1)])
    work = np.array([[0], [0], [3], [-3]]) / side
    rates = 0.15 * np.exp((energies - energies[targets] + work) / 2)
    jumps = sparse.csr_array((rates.ravel(), (np.tile(index.ravel(), 4), targets.ravel())))
    return sparse.csr_array(jumps + sparse.diags_array(1 - jumps.sum(axis=1)))


def driven_graph(n_states):
    """Six well-mixed blocks, whose links are stronger one way round."""
    links = sparse.coo_array(models.block_graph(n_states, degree=8)[0])
    ahead = (links.col * 6 // n_states - links.row * 6 // n_states) % 6
    links.data *= np.where(ahead == 1, 3, 1) * np.random.default_rng(0).uniform(0.5, 1.5, links.nnz)
    return sparse.csr_array(sparse.diags_array(1 / links.sum(axis=1)) @ links)


def dense_time(rival):
    msm = MarkovStateModel(driven_lattice(2500).toarray())
    if rival:
        _ = msm.stationary_distribution
        return timed(lambda: rivals.gpcca(msm, 6))[0]
    return timed(lambda: RGC(6, reversible=False).fit_fetch(msm), repeats=3)[0]


def speed():
    ours, theirs = dense_time(False), in_child(dense_time, True, timeout=LIMIT)
    cell = f"{seconds(theirs or LIMIT)} ({times_as_long((theirs or LIMIT) / ours)})"
    row = ["Driven lattice of 2,500 states", 6, seconds(ours), cell if theirs else f"over {cell}"]
    return table(["Model", "M", "RGC", "pyGPCCA"], [row])


def beside_eigs(name, matrix, **options):
    ours, model = timed(lambda: RGC(6, reversible=False).fit_fetch(matrix), 3)
    modes, (values, _) = timed(
        lambda: eigs(matrix, 6, v0=np.cos(np.arange(matrix.shape[0])), **options), 3
    )
    steady = timed(lambda: eigs(matrix.T, 1, v0=np.ones(matrix.shape[0]), **options), 3)[0]
    times = np.sort(-1 / np.log(np.abs(values[np.argsort(-values.real)[1:]])))[::-1]
    cells = (
        f"{seconds(time)} (RGC: {times_as_long(ours / time)})" for time in (modes, modes + steady)
    )
    return [name, seconds(ours), *cells, f"{np.abs(model.timescales() / times - 1).max():.0e}"]


def size():
    rows = [
        beside_eigs("Driven lattice", driven_lattice(100_000), sigma=1 + 1e-9),
        beside_eigs("Driven, well-mixed graph", driven_graph(100_000), which="LR"),
    ]
    header = ["100,000 sparse states, M = 6", "RGC", "`eigs`: the modes"]
    return table([*header, "`eigs`: with the steady state", "timescales differ by"], rows)


def run():
    return "\n\n".join([quality(), speed(), size()])
