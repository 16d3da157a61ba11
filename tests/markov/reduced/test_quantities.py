"""Free energies, lifetimes, passage times and pathways."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rgc_deeptime import RGC, InputError, RateModel
from tests import models
from tests.models import reduce_dtrajs

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
TWO = RGC(timestep="2 ns").fit_fetch(models.TWO_STATES)


def test_two_states_give_the_analytic_values():
    assert TWO.free_energies() == pytest.approx([0, np.log(2)])
    assert TWO.free_energies(300)[1] == pytest.approx(2.4943 * np.log(2), rel=1e-4)
    assert TWO.free_energies(300, "kcal/mol")[1] == pytest.approx(0.59616 * np.log(2), rel=1e-4)
    assert TWO.lifetimes() == pytest.approx([20, 10])
    np.testing.assert_allclose(TWO.mfpt_matrix(), [[0, 20], [10, 0]])
    assert TWO.pathways(1, 0).rate == pytest.approx(0.1)
    assert TWO.pathways(1, 0).paths == [((1, 0), pytest.approx(1))]


@given(st.integers(3, 9), st.integers(0, 10**6))
def test_passage_times_and_pathways_are_deeptimes(m, seed):
    flux = np.random.default_rng(seed).random((m, m)) ** 4
    model = RGC(m, timestep="5 ps").fit_fetch(models.from_flux(flux + flux.T + m * np.eye(m)))
    theirs = [[model.msm.mfpt(i, j) for j in range(m)] for i in range(m)]
    np.testing.assert_allclose(model.mfpt_matrix(), 5 * np.array(theirs), rtol=1e-8)
    origins = [2, 3] if m > 3 else [2]
    ours, reactive = model.pathways(origins, 0), model.msm.reactive_flux(origins, [0])
    np.testing.assert_allclose(ours.committor, reactive.forward_committor, atol=1e-10)
    np.testing.assert_allclose(5 * ours.net_flux, reactive.net_flux, atol=1e-12)
    assert 5 * ours.rate == pytest.approx(reactive.rate)
    routes, capacities = reactive.pathways()
    assert ours.paths[0] == (tuple(routes[0]), pytest.approx(capacities[0] / reactive.total_flux))
    assert sum(path.share for path in ours.paths) == pytest.approx(1)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e3])
def test_a_chain_of_rates_has_the_pathways_of_a_circuit_at_any_speed(scale):
    """Two routes side by side share the flux as resistors share a current."""
    populations, flux = np.array([0.4, 0.3, 0.2, 0.1]), np.zeros((4, 4))
    flux[[1, 2, 1, 3], [2, 0, 3, 0]] = scale * np.array([1, 3, 1, 1])
    model = RGC(4).fit_fetch(RateModel(models.generator((flux + flux.T) / populations[:, None])))
    found = model.pathways(1, 0)
    assert found.committor == pytest.approx([1, 0, 0.75, 0.5])
    assert found.paths == [((1, 2, 0), pytest.approx(0.6)), ((1, 3, 0), pytest.approx(0.4))]
    assert found.rate / scale == pytest.approx(1.25 / 0.4)
    assert model.lifetimes() * scale == pytest.approx(populations / [4, 2, 4, 2])


def test_each_quantity_has_an_interval_around_it():
    walk = models.simulate(models.blocks([3, 2, 2], leak=0.01, seed=0), 40_000)
    model = reduce_dtrajs(walk, 2, RGC(3, timestep="1 ns"), n_samples=40)[1]
    for name, arguments in (("free_energies", [300]), ("lifetimes", []), ("mfpt_matrix", [])):
        estimate = getattr(model, name)(*arguments)
        lower, upper = model.confidence_interval(name, *arguments)
        assert np.all((lower <= estimate) & (estimate <= upper) & ((lower < upper) | (upper == 0)))
    estimate, (lower, upper) = model.pathways(2, 0), model.confidence_interval("pathways", 2, 0)
    assert lower.rate < estimate.rate < upper.rate < 1.5 * lower.rate
    assert lower.committor[1] < estimate.committor[1] < upper.committor[1]
    assert lower.paths[0].share < estimate.paths[0].share < upper.paths[0].share


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TWO.pathways(2, 0), "from 0 to 1, not 2"),
        (lambda: TWO.pathways([], 0), "one or more"),
        (lambda: TWO.pathways([0, 1], 0), "overlap"),
        (lambda: TWO.free_energies(0), "above 0"),
        (lambda: TWO.free_energies(np.nan), "above 0"),
        (lambda: TWO.free_energies("300"), "number of kelvin"),
        (lambda: TWO.free_energies(unit="kJ/mol"), "need a temperature"),
        (lambda: TWO.free_energies(300, "eV"), "must be one of"),
    ],
)
def test_bad_requests_get_a_short_error(call, message):
    with pytest.raises(InputError, match=message):
        call()
