"""Against the real PyEMMA."""

import numpy as np
import pytest
from matplotlib import pyplot

from rgc_deeptime import RGC, InputError, load
from rgc_deeptime.pyemma import rgc, to_pyemma
from tests import models

WELLS = models.blocks([3, 2], leak=0.01, seed=0)
WALK = np.append(np.array([1, 2, 4, 7, 8])[models.simulate(WELLS, 20_000)], 9)


@pytest.fixture
def pyemma(peers):
    import pyemma

    assert not pyemma.config.check_version
    return pyemma


@pytest.mark.parametrize("sparse", [False, True])
def test_an_estimated_model_keeps_its_lag_units_and_labels(pyemma, sparse):
    msm = pyemma.msm.estimate_markov_model(WALK, lag=3, dt_traj="2 ps", sparse=sparse)
    model = RGC().fit_fetch(msm)
    assert (model.time_unit, model.lag, model.msm.lagtime) == ("ps", 6, 3)
    assert model.timescales() == pytest.approx(msm.timescales(1))
    assert models.as_sets(model) == {frozenset({1, 2, 4}), frozenset({7, 8})}
    assert model.transform(WALK)[-1] == -1


def test_a_bayesian_model_keeps_its_samples(pyemma):
    msm = pyemma.msm.bayesian_markov_model(WALK, lag=3, nsamples=10)
    found = [sample.timescales()[0] for sample in RGC().fit_fetch(msm).posterior.samples]
    np.testing.assert_allclose(
        found, [3 * models.timescales(sample.P)[0] for sample in msm.samples]
    )


@pytest.mark.parametrize(("step", "unit"), [("1 step", "frames"), ("5 ns", "ns")])
def test_a_plain_matrix_keeps_its_time_step(pyemma, step, unit):
    msm = pyemma.msm.markov_model(WELLS, dt_model=step)
    model = RGC().fit_fetch(msm)
    assert (model.time_unit, model.timescales()) == (unit, pytest.approx(msm.timescales(1)))


def test_an_unfitted_model_is_refused(pyemma):
    with pytest.raises(InputError, match="fit it first"):
        RGC().fit(pyemma.msm.MaximumLikelihoodMSM())


def test_the_result_answers_to_pyemmas_names(pyemma, tmp_path):
    msm = pyemma.msm.estimate_markov_model(WALK, lag=1)
    ours, theirs = rgc(msm, 2), msm.pcca(2)
    order = np.argsort(-theirs.coarse_grained_stationary_probability)
    np.testing.assert_array_equal(order[ours.metastable_assignments], msm.metastable_assignments)
    np.testing.assert_equal(ours.metastable_sets, [msm.metastable_sets[i] for i in order])
    np.testing.assert_allclose(
        ours.metastable_memberships, msm.metastable_memberships[:, order], atol=0.01
    )
    np.testing.assert_allclose(
        ours.metastable_distributions, msm.metastable_distributions[order], atol=0.01
    )
    matrix = theirs.coarse_grained_transition_matrix[np.ix_(order, order)]
    np.testing.assert_allclose(ours.coarse_grained_transition_matrix, matrix, atol=1e-3)
    ours.save(tmp_path / "model.npz")
    assert load(tmp_path / "model.npz").n_metastable == 2


@pytest.mark.parametrize("step", ["1 step", "2 ps", "0.01 us"])
def test_the_way_back_works_in_pyemmas_own_analyses(pyemma, step):
    model = rgc(pyemma.msm.estimate_markov_model(WALK, lag=3, dt_traj=step), 2)
    back = to_pyemma(model)
    assert back.timescales() == pytest.approx(model.timescales())
    assert back.mfpt([0], [1]) == pytest.approx(model.mfpt(0, 1))
    assert 1 / pyemma.msm.tpt(back, [0], [1]).rate == pytest.approx(model.mfpt(0, 1))
    assert RGC().fit_fetch(back).timescales() == pytest.approx(model.timescales())
    figure, positions = pyemma.plots.plot_markov_model(back)
    assert positions.shape == (2, 2)
    pyplot.close(figure)


@pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
def test_bpti_is_the_same_from_all_three_packages(pyemma, bpti):
    from msmbuilder.msm import MarkovStateModel

    own = RGC(timestep="10 ns").fit_fetch(models.deeptime_msm(bpti, 700))
    through_pyemma = rgc(pyemma.msm.estimate_markov_model(bpti, lag=700, dt_traj="10 ns"))
    estimated = MarkovStateModel(lag_time=700, ergodic_cutoff="on", verbose=False).fit([bpti])
    for model in (through_pyemma, RGC(timestep="10 ns").fit_fetch(estimated)):
        np.testing.assert_equal(model.label_sets, own.label_sets)
        np.testing.assert_allclose(model.timescales(), own.timescales(), rtol=1e-4)
    assert through_pyemma.timescales() == pytest.approx([42_750, 26_550], abs=5)
