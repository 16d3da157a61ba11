import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from rgc_deeptime import RGC, RateModel, RGCWarning, datasets, validation
from rgc_deeptime.core.spectrum._eigensolver import slow_spectrum
from rgc_deeptime.markov.intake._microstates import as_microstates
from tests import models

SOLVERS = ["dense", "lanczos", "shift-invert"]


def chain_of(matrix):
    return as_microstates(sparse.csr_array(matrix)).chain


def ring_of_wells(n_wells, size, leak):
    """A lazy walk on identical hypercubes, each joined to the next at one corner."""
    states = np.arange(n_wells * size)
    flips = [states ^ (1 << bit) for bit in range(size.bit_length() - 1)]
    corners = states[::size]
    sources = np.concatenate([states] * len(flips) + [corners])
    targets = np.concatenate([*flips, np.roll(corners, 1)])
    weights = np.append(np.full(len(flips) * len(states), 0.2 / len(flips)), [leak] * n_wells)
    links = sparse.csr_array((weights, (sources, targets)), shape=(len(states),) * 2)
    links = links + links.T
    return sparse.csr_array(links + sparse.diags_array(1 - links.sum(axis=1)))


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_gives_the_analytic_modes_of_a_chain(solver):
    n = 150
    spectrum = slow_spectrum(chain_of(models.uniform_chain(n)), 5, 6, solver)
    exact = 0.4 * (1 - np.cos(np.pi * np.arange(6) / n))
    np.testing.assert_allclose(spectrum.laplacian_eigenvalues[:5], exact[:5], rtol=1e-9)
    assert spectrum.laplacian_eigenvalues[5] == pytest.approx(exact[5], rel=5e-3)
    cosine = np.sqrt(2 / n) * np.cos(np.pi * (np.arange(n) + 0.5) / n)
    assert abs(spectrum.modes[:, 1] @ cosine) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_finds_all_four_identical_wells(solver):
    matrix = models.blocks([60] * 4)
    spectrum = slow_spectrum(chain_of(matrix), 4, 5, solver)
    exact = 1 - np.linalg.eigvalsh(matrix)[::-1]
    np.testing.assert_allclose(spectrum.laplacian_eigenvalues[1:4], exact[1:4], rtol=1e-9)
    assert spectrum.laplacian_eigenvalues[4] == pytest.approx(exact[4], rel=5e-3)


def test_a_missed_copy_of_an_eigenvalue_is_not_taken_for_a_gap():
    funnel = datasets.funnel().model
    model = RGC().fit_fetch(funnel)
    found = model.micro_timescales(20)
    roots = np.sqrt(funnel.stationary_distribution)
    exact = -1 / np.linalg.eigvalsh(roots[:, None] * funnel.rate_matrix / roots)[::-1][1:]
    np.testing.assert_allclose(found, exact[: len(found)], rtol=5e-3)


@pytest.mark.parametrize("m", [None, 4])
def test_a_large_sparse_model_is_never_made_dense(m):
    matrix = ring_of_wells(4, 2**16, 0.1)
    tracemalloc.start()
    model = RGC(m).fit_fetch(matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e9
    assert [len(members) for members in model.sets] == [2**16] * 4
    assert np.all(model.assignments.reshape(4, -1).std(axis=1) == 0)
    assert model.diagnostics.solver == "lanczos"


def test_a_long_chain_is_factorised_and_exact():
    n = 200_000
    hops = sparse.diags_array([np.ones(n - 1)] * 2, offsets=[-1, 1])
    with pytest.warns(RGCWarning, match="weak"):
        model = RGC(3).fit_fetch(RateModel(hops - sparse.diags_array(hops.sum(axis=1))))
    assert model.diagnostics.solver == "shift-invert"
    exact = 4 * np.sin(np.pi * np.arange(1, 3) / (2 * n)) ** 2
    np.testing.assert_allclose(1 / model.timescales(), exact, rtol=1e-8)


def test_the_propagation_error_of_a_sparse_model_is_that_of_the_dense_one():
    matrix = ring_of_wells(3, 128, 0.2)
    model = RGC(3).fit_fetch(matrix)
    reduced, uniform = model.coarse_grained_transition_matrix, np.full(384, 1 / 384)
    exact = models.propagation_error(reduced, model.assignments, matrix.toarray(), uniform)
    assert validation.propagation_error(model, matrix) == pytest.approx(exact, abs=1e-6)


def star_of_wells(rates, size):
    """Identical hypercubes, in which every state also jumps to its twin in the first one."""
    hub = np.zeros((len(rates) + 1,) * 2)
    hub[0, 1:] = hub[1:, 0] = rates
    between, well = models.generator(hub), ring_of_wells(1, size, 0)
    matrix = sparse.kron(sparse.eye_array(len(hub)), well) + sparse.kron(
        between, sparse.eye_array(size)
    )
    return sparse.csr_array(matrix), np.linalg.eigvalsh(-between)


@pytest.mark.parametrize("solver", SOLVERS[1:])
@pytest.mark.parametrize("size", [128, 8192])
@pytest.mark.parametrize(("rate", "factor"), [(1e-5, 2), (1e-4, 1.1), (1e-3, 1.5)])
def test_no_copy_is_missed_in_a_cluster_of_slow_modes(solver, size, rate, factor):
    if (solver, size) == ("shift-invert", 8192):
        size = 256  # a factorisation would fill in
    matrix, exact = star_of_wells([rate] * 4 + [factor * rate] * 3, size)
    eigenvalues = slow_spectrum(chain_of(matrix), 4, 5, solver).laplacian_eigenvalues
    np.testing.assert_allclose(eigenvalues[1:4], exact[1:4], rtol=1e-8)
    assert eigenvalues[4] == pytest.approx(exact[4], rel=5e-3)


def test_a_sparse_model_names_a_better_gap_beyond_the_given_m():
    with pytest.warns(RGCWarning, match="best gap is at 8"):
        RGC(3).fit(star_of_wells(np.linspace(1e-5, 2e-5, 7), 128)[0])
