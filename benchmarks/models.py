"""Seeded synthetic models for the benchmarks."""

from functools import cache

import numpy as np
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MarkovStateModel, MaximumLikelihoodMSM
from scipy import sparse

from rgc_deeptime import Pipeline, datasets


def from_links(sources, targets, energies, weights=1.0, discrete=True):
    """Metropolis dynamics on a graph: a reversible transition or rate matrix, sparse."""
    n = len(energies)
    keep = sources != targets
    weights = np.broadcast_to(weights, sources.shape)[keep]
    pairs = (sources[keep].astype(np.int32), targets[keep].astype(np.int32))
    links = sparse.csr_array((weights, pairs), shape=(n, n))
    rates = sparse.csr_array(links + links.T)
    uphill = energies[rates.indices] - np.repeat(energies, np.diff(rates.indptr))
    rates.data *= np.exp(-np.maximum(uphill, 0))
    escape = rates.sum(axis=1)
    if not discrete:
        return sparse.csr_array(rates - sparse.diags_array(escape))
    scale = 1 / (1.25 * escape.max())
    return sparse.csr_array(scale * rates + sparse.diags_array(1 - scale * escape))


def grid_links(side):
    index = np.arange(side * side).reshape(side, side)
    sources = np.append(index[:-1].ravel(), index[:, :-1].ravel())
    return sources, np.append(index[1:].ravel(), index[:, 1:].ravel())


def lattice(n_states, wells=(3, 2), seed=0):
    """Diffusion on a square lattice, in a tilted egg-box of wells. Returns T and π."""
    side = round(n_states**0.5)
    x, y = np.meshgrid(*[(np.arange(side) + 0.5) / side] * 2)
    energies = 2.5 * (np.cos(2 * np.pi * wells[0] * x) + np.cos(2 * np.pi * wells[1] * y))
    noise = np.random.default_rng(seed).normal(scale=0.05, size=side * side)
    energies = (energies + 0.8 * x + 0.5 * y).ravel() + noise
    return from_links(*grid_links(side), energies), boltzmann(energies)


def block_graph(n_states, n_blocks=6, degree=15, seed=0):
    """Well-mixed random blocks with a few links between them. Returns T and π."""
    rng = np.random.default_rng(seed)
    sources = np.repeat(np.arange(n_states), degree)
    size = -(-n_states // n_blocks)
    first = sources // size * size
    targets = first + rng.integers(0, np.minimum(size, n_states - first))
    stray = rng.random(len(sources)) < 0.01 * (1 + first / n_states)
    targets[stray] = rng.integers(0, n_states, stray.sum())
    energies = rng.normal(scale=0.3, size=n_states) + np.arange(n_states) // size / n_blocks
    return from_links(sources, targets, energies), boltzmann(energies)


def weighted_blocks(n_states, n_blocks=6, degree=10, seed=1):
    """A lazy random walk on weighted blocks, which mix faster and leak less. Returns T and π."""
    rng = np.random.default_rng(seed)
    sources = np.repeat(np.arange(n_states, dtype=np.int32), degree)
    size = -(-n_states // n_blocks)
    first = sources // size * size
    targets = first + rng.integers(0, np.minimum(size, n_states - first))
    stray = rng.random(len(sources)) < 1e-3 * (1 + sources / n_states)
    targets[stray] = rng.integers(0, n_states, stray.sum())
    pairs = (sources, targets.astype(np.int32))
    flux = sparse.csr_array((rng.uniform(0.5, 1.5, len(sources)), pairs), shape=(n_states,) * 2)
    flux = flux + flux.T
    flux = flux + sparse.diags_array(flux.sum(axis=1) / 2)
    weights = flux.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / weights) @ flux), weights / weights.sum()


def tied_wells(n_wells, alike, every_state=True, size=400, flux=1e-10, degree=15):
    """Well-mixed wells, each tied to all others through every state or through one. Returns T.

    Wells that are ``alike`` are copies of one, so that their slow eigenvalue is repeated.
    """
    rng = np.random.default_rng(0)
    sources = np.repeat(np.arange(size), degree)
    wells = [
        from_links(sources, rng.integers(0, size, len(sources)), np.zeros(size))
        for _ in range(1 if alike else n_wells)
    ]
    ties = np.triu(np.full((n_wells,) * 2, flux), 1)
    if not alike:
        ties *= rng.uniform(0.5, 1.5, ties.shape)
    doors = np.ones(size) if every_state else np.eye(size)[0]
    links = sparse.kron(ties + ties.T, sparse.csr_array(np.diag(doors)), format="csr")
    within = sparse.block_diag(wells * (n_wells if alike else 1))
    return sparse.csr_array(within + links - sparse.diags_array(links @ np.ones(n_wells * size)))


def boltzmann(energies):
    weights = np.exp(energies.min() - energies)
    return weights / weights.sum()


def dense_msm(n_states):
    """The lattice as deeptime's users usually hold a model: in a dense array."""
    matrix, populations = lattice(n_states)
    return MarkovStateModel(matrix.toarray(), populations, reversible=True)


def estimated_msm(dtrajs, lag):
    counts = TransitionCountEstimator(lag, "sliding").fit_fetch(dtrajs).submodel_largest()
    return MaximumLikelihoodMSM().fit_fetch(counts)


@cache
def alanine_dtrajs():
    data = datasets.alanine()
    pipeline = Pipeline(30, tica_lag=1, tica_dim=2, clusters=100, progress=False)
    return pipeline.fit_fetch(data.trajectories, data.top).dtrajs
