"""The default method's promises, on random models and on real ones."""

from functools import cache

import numpy as np
import pytest
from deeptime.data import double_well_discrete
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from rgc_deeptime import RGC, RateModel, validation
from rgc_deeptime.core.reduction import _flux_family as _flux
from rgc_deeptime.core.reduction import _set_choice
from rgc_deeptime.core.reduction._partition import find_partition
from tests import models

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


@st.composite
def fluxes(draw):
    """A connected symmetric flux, and a number of macrostates."""
    n = draw(st.integers(3, 40))
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    links = (rng.random((n, n)) < draw(st.sampled_from([0, 0.1, 1]))) | np.eye(n, k=1, dtype=bool)
    flux = links * 10 ** rng.uniform(-draw(st.sampled_from([0, 1, 3])), 0, (n, n))
    return flux + flux.T, draw(st.integers(2, min(n, 12)))


def lazy(flux):
    return models.from_flux(flux + 1.1 * np.diag(flux.sum(axis=1)))


@given(fluxes())
def test_any_reversible_transition_matrix_gets_every_guarantee(case):
    flux, m = case
    model = RGC(m).fit_fetch(lazy(flux))
    models.assert_guarantees(model, lazy(flux))
    np.testing.assert_allclose(
        model.truncation_matrix @ model.truncation_matrix.T, np.eye(m), atol=1e-9
    )


@given(fluxes())
def test_any_reversible_rate_matrix_gets_every_guarantee(case):
    flux, m = case
    rates = models.generator(flux / np.linspace(1, 5, len(flux))[:, None])
    models.assert_guarantees(RGC(m).fit_fetch(RateModel(rates)), rates, discrete=False)


@given(fluxes())
def test_a_discrete_model_gives_valid_rates_with_its_own_timescales(case):
    flux, m = case
    model = RGC(m).fit_fetch(lazy(flux))
    rates = model.rate_matrix
    assert (rates - np.diag(np.diag(rates))).min() >= 0
    np.testing.assert_allclose(rates.sum(axis=1), 0, atol=1e-13)
    np.testing.assert_allclose(model.populations @ rates, 0, atol=1e-13)
    np.testing.assert_allclose(models.timescales(rates, False), model.timescales(), rtol=1e-8)


@given(fluxes(), st.randoms(use_true_random=False))
def test_any_partition_gets_every_guarantee(case, random):
    flux, m = case
    labels = np.arange(len(flux)) % m
    random.shuffle(labels)
    model = RGC().fit_fetch(lazy(flux), partition=labels)
    assert models.as_sets(model) == {frozenset(np.flatnonzero(labels == i)) for i in range(m)}
    models.assert_guarantees(model, lazy(flux))


@pytest.mark.parametrize("m", [3, 5, 9])
def test_the_soules_start_alone_meets_every_guarantee(monkeypatch, m):
    monkeypatch.setattr(_flux.Member, "restored", lambda self, **options: None)
    matrix = models.blocks([3, 4, 5, 2, 6], leak=0.01, seed=1)
    model = RGC(m).fit_fetch(matrix)
    assert model.diagnostics.start == "soules"
    assert "Soules" in str(model)
    models.assert_guarantees(model, matrix)


def test_the_truncation_matrix_ties_the_two_models_together():
    matrix = models.blocks([3, 4, 5], leak=0.02, seed=2)
    model = RGC(3).fit_fetch(matrix)
    roots = np.sqrt(models.stationary(matrix))
    chi = model.truncation_matrix.T * np.sqrt(model.populations) / roots[:, None]
    np.testing.assert_allclose(chi.sum(axis=1), 1, atol=1e-10)
    np.testing.assert_allclose(
        matrix @ chi, chi @ model.coarse_grained_transition_matrix, atol=1e-10
    )


def test_a_lumpable_model_is_reduced_to_its_lumped_matrix():
    matrix = models.blocks([5, 4, 3], leak=0.01)
    model = RGC().fit_fetch(matrix)
    sets = np.eye(3)[model.assignments]
    np.testing.assert_allclose(model.msm.transition_matrix, (matrix @ sets)[[0, 5, 9]], atol=1e-3)
    assert model.diagnostics.crispness == pytest.approx(1)


@pytest.fixture(scope="module")
def estimated(bpti, hp35):
    return cache(lambda name, lag: models.deeptime_msm({"bpti": bpti, "hp35": hp35}[name], lag))


# The error of a rotation that only maximises the overlap with the sets, that of deeptime 0.5.0's
# PCCA+, and the crispness of the PCCA+ sets.
@pytest.mark.parametrize(
    ("name", "lag", "m", "overlap_error", "pcca_error", "pcca_crispness"),
    [
        ("bpti", 700, 3, 0.087, 0.091, 0.950),
        ("bpti", 700, 4, 0.091, 0.181, 0.716),
        ("bpti", 100, 5, 0.082, 0.107, 0.865),
        ("bpti", 100, 8, 0.095, 0.152, 0.904),
        ("hp35", 50, 2, 0.012, 0.028, 0.988),
        ("hp35", 50, 4, 0.050, 0.119, 0.916),
        ("hp35", 50, 8, 0.161, 0.146, 0.892),
        ("hp35", 50, 12, 0.245, 0.260, 0.818),
        ("hp35", 50, 20, 0.214, 0.348, 0.793),
    ],
)
def test_real_models_are_valid_exact_and_no_worse_than_pcca(
    estimated, name, lag, m, overlap_error, pcca_error, pcca_crispness
):
    msm = estimated(name, lag)
    model = RGC(m).fit_fetch(msm)
    matrix, reduced = msm.transition_matrix, model.coarse_grained_transition_matrix
    models.assert_guarantees(model, matrix)
    error = models.propagation_error(reduced, model.assignments, matrix, models.stationary(matrix))
    assert validation.propagation_error(model, msm) == pytest.approx(error, abs=1e-6)
    assert error <= min(1.1 * overlap_error, pcca_error + 0.002)
    assert model.diagnostics.crispness >= pcca_crispness - 0.002
    if name == "hp35" and m >= 8:
        hummer_szabo = {8: 0.056, 12: 0.063, 20: 0.056}[m]
        assert error <= (overlap_error + hummer_szabo) / 2


def test_bpti_has_three_macrostates(estimated):
    model = RGC(timestep="0.01 us").fit_fetch(estimated("bpti", 700))
    np.testing.assert_allclose(model.micro_timescales(3), [42.75, 26.55, 6.84], atol=0.005)
    np.testing.assert_allclose(model.timescales(), [42.75, 26.55], atol=0.005)
    np.testing.assert_allclose(model.populations, [0.735, 0.232, 0.033], atol=5e-4)
    assert model.gap_ratio == pytest.approx(0.258, abs=5e-4)


def fitted_with_error(matrix, m, **options):
    model = RGC(m).fit_fetch(matrix, **options)
    reduced, populations = model.coarse_grained_transition_matrix, models.stationary(matrix)
    return model, models.propagation_error(reduced, model.assignments, matrix, populations)


def test_a_barrier_set_is_narrowed_until_the_model_can_follow_it(monkeypatch):
    matrix = models.deeptime_msm(double_well_discrete().dtraj, 10).transition_matrix
    model, error = fitted_with_error(matrix, 3)
    models.assert_guarantees(model, matrix)
    monkeypatch.setattr(_set_choice, "_CRISP", 0)
    crispest, its_error = fitted_with_error(matrix, 3)
    assert error < 0.7 * its_error
    assert 0 < crispest.diagnostics.crispness - model.diagnostics.crispness <= 0.02


@pytest.mark.parametrize("m", [7, 8, 9])
def test_modes_that_trade_places_in_one_start_are_put_right_by_another(m):
    x = np.linspace(-1, 1, 60)
    wells = 0.8 * np.exp(-80 * x**2) + 0.2 * np.exp(-80 * (x - 0.5) ** 2)
    rises = np.diff(4 * (x**8 + wells + 0.5 * np.exp(-40 * (x + 0.5) ** 2)))
    hops = np.diag(np.exp(-rises / 2), 1) + np.diag(np.exp(rises / 2), -1)
    matrix = expm(4 * models.generator(hops))
    sets = find_partition(*embedded(matrix, m))
    assert fitted_with_error(matrix, m, partition=sets)[1] < 0.25


def embedded(matrix, m):
    roots = np.sqrt(models.stationary(matrix))
    modes = np.linalg.eigh(roots[:, None] * matrix / roots)[1][:, : -m - 1 : -1]
    return modes / roots[:, None], roots**2
