"""Against the real PyEMMA."""

import numpy as np
import pytest
from matplotlib import pyplot

from rgc_deeptime import RGC, InputError, load
from rgc_deeptime.markov.intake._microstates import describe
from rgc_deeptime.markov.intake._times import Time
from rgc_deeptime.pyemma import rgc, to_pyemma
from tests import models

from .test_deeptime import CLUSTERS, rare_crossings, stopped_early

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
    for name in ("MaximumLikelihoodMSM", "BayesianMSM", "OOMReweightedMSM", "BayesianHMSM"):
        with pytest.raises(InputError, match="fit it first"):
            RGC().fit(getattr(pyemma.msm, name)())


def thermo(pyemma, kind, **settings):
    dtrajs = [WALK[:-1], WALK[-2::-1].copy()]
    ensembles = [np.full(len(dtraj), k) for k, dtraj in enumerate(dtrajs)]
    each_frame = kind in ("tram", "mbar")
    bias = [np.zeros((len(dtraj), 2)) for dtraj in dtrajs] if each_frame else np.zeros((2, 9))
    if kind.endswith("tram"):
        settings.update(lag=3, unbiased_state=0)
    return getattr(pyemma.thermo, kind)(
        ensembles, dtrajs, bias, maxiter=200 if each_frame else 5000, **settings
    )


def subclassed(pyemma, **settings):
    class Mine(pyemma.msm.MaximumLikelihoodMSM):
        __serialize_version = 0

    return Mine(lag=3, **settings).fit(WALK)


def augmented(pyemma, **settings):
    means, measured = np.arange(6.0)[:, None], np.array([5.2])
    return pyemma.msm.AugmentedMarkovModel(
        3, E=means, m=measured, w=np.full(1, 0.1), **settings
    ).fit(WALK)


MODELS = {
    "tram": lambda p, **s: thermo(p, "tram", **s).msm,
    "dtram": lambda p, **s: thermo(p, "dtram", **s).models[1],
    "oom": lambda p, **s: p.msm.OOMReweightedMSM(3, nbs=50, **s).fit([WALK]),
    "augmented": augmented,
    "fixed": lambda p, **s: p.msm.estimate_markov_model(WALK[:-1], 3, statdist=np.ones(9), **s),
    "cores": lambda p, **s: p.msm.estimate_markov_model(WALK, 3, core_set=[1, 2, 4, 7, 8], **s),
    "subclass": subclassed,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("step", "lag"), [("1 step", 3), ("2 picoseconds", 6)])
@pytest.mark.usefixtures("float_draws")
@pytest.mark.parametrize("kind", MODELS)
def test_labels_and_times_are_the_models_own(pyemma, monkeypatch, kind, step, lag):
    monkeypatch.setattr(np, "float", float, raising=False)  # PyEMMA's OOM estimator needs it.
    msm = MODELS[kind](pyemma, dt_traj=step)
    model = RGC(2).fit_fetch(msm)
    assert models.as_sets(model) == {frozenset({1, 2, 4}), frozenset({7, 8})}
    assert (model.lag, model.time_unit) == (lag, "frames" if lag == 3 else "ps")
    assert model.timescales() == pytest.approx(msm.timescales(1))
    source = describe(msm, Time(2, "ps"))
    assert (source.lagtime, source.hidden, list(source.findings)) == (3, False, [])


def test_a_timestep_that_contradicts_the_model_is_doubted(pyemma):
    source = describe(pyemma.msm.markov_model(WELLS, dt_model="5 ns"), Time(2, "ns"))
    assert source.lagtime == 1 and "no multiple" in source.findings[0].message


def test_a_lag_that_was_changed_after_the_fit_is_not_believed(pyemma):
    msm = pyemma.msm.estimate_markov_model(WALK, lag=3, dt_traj="2 ps")
    msm.lag = 5
    assert RGC(2).fit_fetch(msm).timescales() == pytest.approx(msm.timescales(1))


@pytest.mark.filterwarnings("ignore")
def test_hidden_markov_models_are_read_as_hidden(pyemma):
    settings = {"lag": 2, "dt_traj": "2 ps"}
    hmm = pyemma.msm.estimate_hidden_markov_model(CLUSTERS, 4, **settings)
    bayesian = pyemma.msm.bayesian_hidden_markov_model(CLUSTERS, 4, nsamples=3, **settings)
    coarse = pyemma.msm.estimate_markov_model(CLUSTERS, **settings).coarse_grain(4)
    plain = pyemma.msm.HMSM(hmm.P, hmm.pobs, dt_model="4 ps")
    for given in (hmm, coarse, plain, bayesian.samples[0], bayesian):
        assert describe(given).hidden
        model = RGC(2).fit_fetch(given)
        assert (model.lag, model.state_labels.tolist()) == (4, [0, 1, 2, 3])
        assert model.timescales() == pytest.approx(given.timescales(1))
    assert len(model.posterior.samples) == 3
    part = hmm.submodel(np.array([1, 2, 3]))
    assert describe(part).labels.tolist() == [1, 2, 3]
    assert describe(part.submodel(np.array([1, 2]))).labels.tolist() == [2, 3]


@pytest.mark.filterwarnings("ignore")
def test_what_is_no_single_markov_model_is_refused_with_the_remedy(pyemma):
    msm = pyemma.msm.estimate_markov_model(WALK, lag=1)
    newer = type(
        "Newer", (pyemma.msm.MSM,), {"__module__": "pyemma.msm", "_Newer__serialize_version": 0}
    )
    for given, message in [
        (thermo(pyemma, "tram"), r"TRAM.*\.msm"),
        (thermo(pyemma, "dtram"), r"DTRAM.*\.msm"),
        (thermo(pyemma, "wham"), "WHAM.*no kinetics"),
        (thermo(pyemma, "mbar").models[0], "StationaryModel.*no kinetics"),
        (pyemma.msm.its(WALK, [1, 2], n_jobs=1), r"ImpliedTimescales.*\.models"),
        (msm.pcca(2), "PCCA.*computed from"),
        (pyemma.msm.tpt(msm, [0], [4]), "ReactiveFlux.*computed from"),
        (newer(WELLS), "Newer.*not among the known"),
    ]:
        with pytest.raises(InputError, match=message):
            RGC().fit(given)


@pytest.mark.filterwarnings("ignore")
def test_an_estimate_that_stopped_early_is_doubted(pyemma):
    steps = np.array([(i, j) for i in range(4) for j in range(4)])
    dtrajs = list(np.repeat(steps, rare_crossings(100).ravel().astype(int), axis=0))
    assert stopped_early(pyemma.msm.estimate_markov_model(dtrajs, 1, maxiter=10))
    assert not stopped_early(pyemma.msm.estimate_markov_model(dtrajs, 1))
    assert not stopped_early(pyemma.msm.estimate_markov_model(dtrajs, 1, statdist=np.ones(4)))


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
