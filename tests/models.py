"""Small models with known answers, and an independent check of the guarantees."""

import numpy as np
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MarkovStateModel, MaximumLikelihoodMSM
from scipy import sparse

from rgc_deeptime import Analysis

TWO_STATES = np.array([[0.9, 0.1], [0.2, 0.8]])


def from_flux(flux):
    return flux / flux.sum(axis=1, keepdims=True)


def uniform_chain(n, hop=0.2):
    matrix = hop * (np.eye(n, k=1) + np.eye(n, k=-1))
    return matrix + np.diag(1 - matrix.sum(axis=1))


def blocks(sizes, leak=1e-3, seed=None):
    """Well-mixed blocks that all leak into each other. With a seed, no two states are alike."""
    block = np.repeat(np.arange(len(sizes)), sizes)
    flux = np.where(block[:, None] == block, 1.0, leak)
    if seed is not None:
        noise = np.random.default_rng(seed).uniform(0.5, 1.5, flux.shape)
        flux = flux * (noise + noise.T)
    return from_flux(flux + np.diag(flux.sum(axis=1)))


def generator(rates):
    rates = rates - np.diag(np.diag(rates))
    return rates - np.diag(rates.sum(axis=1))


def simulate(matrix, n_frames, seed=0):
    return MarkovStateModel(matrix).simulate(n_frames, start=0, seed=seed)


def deeptime_msm(dtrajs, lag, **options):
    counts = TransitionCountEstimator(lag, "sliding", **options).fit_fetch(dtrajs)
    return MaximumLikelihoodMSM(**options).fit_fetch(counts.submodel_largest())


def as_sets(model):
    return {frozenset(members.tolist()) for members in model.label_sets}


def stationary(matrix, discrete=True):
    system = np.vstack([(matrix - discrete * np.eye(len(matrix))).T, np.ones(len(matrix))])
    return np.linalg.lstsq(system, np.eye(len(system))[-1], rcond=None)[0]


def timescales(matrix, discrete=True):
    """By value, from the general eigensolver, which the package never uses."""
    values = np.sort(np.linalg.eigvals(matrix).real)[::-1][1:]
    return -1 / (np.log(values[values > 0]) if discrete else values)


def assert_valid(model, populations):
    matrix = model.coarse_grained_transition_matrix
    assert matrix.min() >= 0
    np.testing.assert_allclose(matrix.sum(axis=1), 1, rtol=0, atol=1e-13)
    assert all(len(members) for members in model.sets)
    of_sets = np.array([populations[members].sum() for members in model.sets])
    np.testing.assert_allclose(model.populations, of_sets, rtol=0, atol=1e-10)
    assert np.all(np.diff(model.populations) <= 1e-9)
    flux = model.populations[:, None] * matrix
    np.testing.assert_allclose(flux, flux.T, rtol=1e-10, atol=0)
    assert model.memberships.min() >= 0
    np.testing.assert_allclose(model.memberships.sum(axis=1), 1, rtol=1e-12)


def assert_guarantees(model, matrix, discrete=True):
    matrix = matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix, dtype=float)
    assert_valid(model, stationary(matrix, discrete))
    reduced = model.coarse_grained_transition_matrix if discrete else model.rate_matrix
    wanted = timescales(matrix, discrete)[: model.n_metastable - 1]
    np.testing.assert_allclose(timescales(reduced, discrete), wanted, rtol=1e-8)


def propagation_error(reduced, assignments, matrix, populations):
    """By matrix powers, straight from the definition."""
    sets = np.eye(len(reduced))[assignments]
    starts = (sets * populations[:, None] / (populations @ sets)).T
    steps = np.unique(np.round(np.geomspace(1, 5 * timescales(matrix)[0], 14))).astype(int)
    power = np.linalg.matrix_power
    return max(np.abs(power(reduced, k) - starts @ power(matrix, k) @ sets).max() for k in steps)


def double_well(n, barrier, tilt=0.0):
    """Rates between neighbours on a line, in the energy b (x² - 1)² + t x."""
    x = np.linspace(-1, 1, n)
    rises = np.diff(barrier * (x**2 - 1) ** 2 + tilt * x)
    return generator(np.diag(0.2 * np.exp(-rises / 2), 1) + np.diag(0.2 * np.exp(rises / 2), -1))


def reduce_dtrajs(dtrajs, lag, rgc, **settings):
    """The microstate and the reduced model of an analysis with the settings of ``rgc``."""
    own = {name: value for name, value in rgc.get_params().items() if name != "symmetrize"}
    result = Analysis(lag, **own, **settings).fit_fetch(dtrajs)
    return result.msm, result.rgc
