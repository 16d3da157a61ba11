"""The reduced model as deeptime's users meet it."""

import pickle

import numpy as np
import pytest
from deeptime.base import Estimator, Model
from deeptime.markov.msm import MarkovStateModel
from scipy.linalg import expm

from rgc_deeptime import RGC, InputError, RateModel, datasets
from tests import models

WELLS = models.blocks([5, 4, 3], seed=0)


@pytest.fixture(scope="module")
def model():
    return RGC(timestep="2 ps").fit_fetch(MarkovStateModel(WELLS, lagtime=5))


@pytest.mark.parametrize(
    "timestep", ["200 ps", "0.2ns", "2e-4 us", "0.0002 \u00b5s", "0.0002\u03bcs"]
)
def test_two_states_give_the_analytic_times(timestep):
    model = RGC(timestep=timestep).fit_fetch(MarkovStateModel(models.TWO_STATES, lagtime=100))
    in_ns = {"ps": 1e-3, "ns": 1, "us": 1e3}[model.time_unit]
    assert model.timescales() * in_ns == pytest.approx([56.07], abs=0.005)
    assert model.mfpt(0, 1) * in_ns == pytest.approx(200)
    assert model.msm.timescales() == pytest.approx([-100 / np.log(0.7)])
    assert "56.07 ns" in str(model)


def test_two_states_give_the_analytic_rates():
    rates = RGC(timestep="1 ns").fit_fetch(models.TWO_STATES).rate_matrix
    np.testing.assert_allclose(rates, [[-0.119, 0.119], [0.238, -0.238]], atol=5e-4)


def test_deeptimes_own_analyses_work_and_agree(model):
    msm = model.msm
    assert (msm.lagtime, msm.reversible) == (5, True)
    np.testing.assert_allclose(2 * msm.timescales(), model.timescales())
    assert 2 * msm.mfpt([0, 1], [2]) == pytest.approx(model.mfpt([0, 1], [2]))
    assert msm.reactive_flux([0], [2]).total_flux > 0
    visits = np.bincount(msm.simulate(400_000, start=0, seed=1)) / 400_000
    np.testing.assert_allclose(visits, model.populations, atol=0.06)


def test_it_answers_as_pcca_does(model):
    pcca = MarkovStateModel(WELLS).pcca(3)
    order = np.argsort(-pcca.coarse_grained_stationary_probability)
    assert model.n_metastable == pcca.n_metastable
    np.testing.assert_array_equal(order[model.assignments], pcca.assignments)
    np.testing.assert_allclose(model.memberships, pcca.memberships[:, order], atol=0.01)
    np.testing.assert_allclose(
        model.metastable_distributions, pcca.metastable_distributions[order], atol=0.01
    )
    assert [s.tolist() for s in model.sets] == [pcca.sets[i].tolist() for i in order]


def test_the_estimator_behaves_as_deeptimes_do():
    estimator = RGC(3)
    assert isinstance(estimator, Estimator)
    assert estimator.fetch_model() is None
    with pytest.raises(InputError, match="not fitted"):
        estimator.transform([0, 1])
    first = estimator.fit_fetch(WELLS)
    estimator.set_params(method="paper", timestep="1 ns")
    again = RGC(**estimator.get_params()).fit_fetch(WELLS)
    assert (first.method, again.method, again.time_unit) == ("isospectral", "paper", "ns")
    restored = pickle.loads(pickle.dumps(estimator))
    np.testing.assert_array_equal(restored.transform([0, 5, 11]), [0, 1, 2])


@pytest.mark.parametrize("clone", [Model.copy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_is_equal_and_independent(model, clone):
    copy = clone(model)
    assert str(copy) == str(model)
    assert not np.shares_memory(copy.assignments, model.assignments)
    assert copy.get_params().keys() == model.get_params().keys()


def test_the_same_input_gives_the_same_bits():
    first, second = (RGC().fit_fetch(WELLS) for _ in range(2))
    np.testing.assert_array_equal(first.msm.transition_matrix, second.msm.transition_matrix)


def test_a_rate_model_is_propagated_over_its_lag():
    rates = models.generator(WELLS)
    for lag in (None, 7):
        model = RGC().fit_fetch(RateModel(rates, lag))
        assert model.msm.lagtime == (lag or 1)
        np.testing.assert_allclose(
            model.msm.transition_matrix, expm((lag or 1) * model.rate_matrix)
        )


def test_a_reduced_model_can_be_reduced_again():
    chain = datasets.thirteen_states().model
    six = RGC(6, timestep="1 ns").fit_fetch(chain)
    two = RGC(2).fit_fetch(six)
    assert two.time_unit == "ns"
    np.testing.assert_array_equal(two.transform(six.transform(np.arange(13))), [1] * 8 + [0] * 5)
    assert two.timescales() == pytest.approx(models.timescales(chain.rate_matrix, False)[:1])


def test_the_diagnostics_follow_their_definitions():
    matrix = models.blocks([5, 4, 3], leak=0.02, seed=3)
    model, populations = RGC(3).fit_fetch(matrix), models.stationary(matrix)
    roots, sets = np.sqrt(populations), np.eye(3)[model.assignments]
    modes = np.linalg.eigh(roots[:, None] * matrix / roots)[1][:, -3:]
    crisp = sets * roots[:, None] / np.sqrt(model.populations)
    staying = np.diag((sets.T * populations) @ matrix @ sets) / model.populations
    found, times = model.diagnostics, models.timescales(matrix)
    assert found.crispness == pytest.approx(np.sum((modes.T @ crisp) ** 2) / 3)
    assert found.metastability == pytest.approx(staying.mean())
    assert found.cutoff_time == pytest.approx(times[2])
    assert found.lag_exceeds_cutoff == (times[2] < 1)
    assert model.gap_ratio == pytest.approx(times[2] / times[1])


@pytest.mark.parametrize("target", [3, -1, 0.5, []])
def test_a_passage_to_no_macrostate_is_refused(model, target):
    with pytest.raises(InputError, match="B must be"):
        model.mfpt(0, target)


def test_a_notebook_gets_a_table(model):
    assert f"<td>{model.populations[0]:.3f}</td>" in model._repr_html_()


def test_changing_a_returned_matrix_does_not_change_the_model(model):
    model.populations[:] = model.coarse_grained_transition_matrix[:] = 0
    assert model.populations @ model.coarse_grained_transition_matrix.sum(axis=1) == pytest.approx(
        1
    )


def test_deeptimes_tools_that_need_counts_work(model):
    weights = model.msm.compute_trajectory_weights(np.array([0, 0, 1, 2]))[0]
    np.testing.assert_allclose(weights, model.populations[[0, 0, 1, 2]] / [2, 2, 1, 1])


def test_the_sets_of_pcca_serve_as_a_partition(model):
    sets = MarkovStateModel(WELLS).pcca(3).sets
    np.testing.assert_array_equal(
        RGC().fit_fetch(WELLS, partition=sets).assignments, model.assignments
    )
    with pytest.raises(InputError, match="exactly once"):
        RGC().fit(WELLS, partition=sets[1:])


@pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
def test_only_trajectories_are_transformed(model):
    assert model.transform(dtrajs=(d for d in [[0, 11]]))[0].tolist() == [0, 2]
    assert RGC().fit_transform(WELLS, dtrajs=[0, 5, 11]).tolist() == [0, 1, 2]
    for wrong in (None, model, {"run": [0, 1]}):
        with pytest.raises(TypeError, match="no discrete trajectory"):
            model.transform(wrong)
    with pytest.raises(TypeError, match="dtrajs"):
        RGC().fit_transform(WELLS)
