"""Against the real MSMBuilder."""

import mdtraj
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from rgc_deeptime import RGC, InputError, msmbuilder
from rgc_deeptime.markov.intake._microstates import describe
from tests import models

from .test_deeptime import HIDDEN_WALK, rare_crossings, stopped_early

WALK = models.simulate(models.blocks([3, 2], leak=0.01, seed=0), 20_000)
NAMED = [np.array([*np.array(list("edcba"))[WALK], "stray"])]


@pytest.fixture
def msm(peers):
    import msmbuilder.msm

    return msmbuilder.msm


def test_a_discrete_model_keeps_its_lag_its_labels_and_its_trimming(msm):
    fitted = msm.MarkovStateModel(lag_time=3, verbose=False).fit(NAMED)
    model = RGC().fit_fetch(fitted)
    assert models.as_sets(model) == {frozenset("edc"), frozenset("ba")}
    assert model.timescales() == pytest.approx(fitted.timescales_[:1])
    np.testing.assert_array_equal(model.transform(NAMED)[0], [*(WALK >= 3), -1])


def test_a_continuous_time_model_is_reduced_in_continuous_time(msm):
    fitted = msm.ContinuousTimeMSM(lag_time=2, ergodic_cutoff="on", verbose=False).fit([WALK])
    model = msmbuilder.RGC.from_msm(fitted, 2).rgc_
    assert model.msm.lagtime == 2
    assert model.timescales() == pytest.approx(fitted.timescales_[:1])


def test_a_bayesian_model_keeps_its_samples(msm):
    fitted = msm.BayesianMarkovStateModel(
        lag_time=2, n_samples=10, n_steps=200, n_chains=1, verbose=False
    )
    lumper = msmbuilder.RGC.from_msm(fitted.fit([WALK]), 2)
    found = [sample.timescales()[0] for sample in lumper.rgc_.posterior.samples]
    np.testing.assert_allclose(found, fitted.all_timescales_[:, 0], rtol=1e-6)
    assert lumper.transmat_.shape == (5, 5)


def test_an_unfitted_model_is_refused(msm):
    for kind in (msm.MarkovStateModel, msm.ContinuousTimeMSM, msm.BayesianMarkovStateModel):
        with pytest.raises(InputError, match="fit it first"):
            RGC().fit(kind())


@pytest.mark.parametrize("name", ["PCCA", "PCCAPlus", "MVCA", "BACE"])
def test_a_lumper_gives_its_microstate_model(msm, name):
    from msmbuilder import lumping

    fitted = msm.MarkovStateModel(lag_time=3, verbose=False).fit(NAMED)
    model = RGC().fit_fetch(getattr(lumping, name).from_msm(fitted, 2))
    assert models.as_sets(model) == {frozenset("edc"), frozenset("ba")}
    assert model.timescales() == pytest.approx(fitted.timescales_[:1])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["GaussianHMM", "VonMisesHMM"])
def test_a_hidden_markov_model_is_read_as_hidden(msm, name):
    from msmbuilder import hmm

    fitted = getattr(hmm, name)(4, n_init=1, random_state=0)
    with pytest.raises(InputError, match="fit it first"):
        RGC().fit(fitted)
    noise = np.random.default_rng(0).normal(0, 0.1, len(HIDDEN_WALK))
    fitted.fit([(HIDDEN_WALK - 1.5 + noise)[:, None]])
    assert describe(fitted).hidden
    model = RGC(2).fit_fetch(fitted)
    assert model.timescales() == pytest.approx([max(fitted.timescales_)], rel=1e-4)
    (path,) = fitted.predict([(HIDDEN_WALK - 1.5 + noise)[:, None]])[1]
    assert np.mean(model.transform(path) == (HIDDEN_WALK > 1)) in (0, 1)


def test_what_cannot_be_read_is_refused_with_the_remedy(msm):
    from msmbuilder.cluster import KMeans
    from msmbuilder.msm.bayes_ratematrix import BayesianContinuousTimeMSM
    from msmbuilder.msm.validation import BootStrapMarkovStateModel

    for kind, message in [
        (BootStrapMarkovStateModel, r"\.mle_"),
        (BayesianContinuousTimeMSM, "labels"),
        (KMeans, "not among the known"),
    ]:
        with pytest.raises(InputError, match=f"{kind.__name__}.*{message}"):
            RGC().fit(kind())


@pytest.mark.parametrize(("n", "early"), [(1e3, False), (1e8, True)])
def test_an_estimate_that_stopped_early_is_doubted(msm, n, early):
    fitted = msm.MarkovStateModel(verbose=False).fit([[0, 1, 2, 3, 2, 1, 0]])
    fitted.countsmat_ = rare_crossings(n)
    fitted.transmat_, fitted.populations_ = fitted._fit_mle(fitted.countsmat_)
    assert (fitted.populations_[:2].sum() < 0.79) == early
    assert stopped_early(fitted) == early


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"reversible_type": "transpose"},
        {"prior_counts": 0.5},
        {"sliding_window": False},
        {"ergodic_cutoff": 1},
    ],
)
def test_the_lumper_estimates_and_transforms_as_pcca_plus_does(msm, settings):
    from msmbuilder.lumping import PCCAPlus

    data = [np.append(WALK, 9)]
    ours, theirs = (
        kind(2, lag_time=3, verbose=False, **settings).fit(data)
        for kind in (msmbuilder.RGC, PCCAPlus)
    )
    assert ours.mapping_ == theirs.mapping_
    np.testing.assert_allclose(ours.transmat_, theirs.transmat_, atol=1e-5)
    flip = theirs.microstate_mapping_[0]
    for mode in ("clip", "fill"):
        pieces = zip(
            *(each.transform([[0, 4, 9, 3]], mode=mode) for each in (ours, theirs)), strict=True
        )
        for own, other in pieces:
            np.testing.assert_array_equal(own, np.abs(flip - other))


def test_the_lumper_works_between_real_steps(msm):
    from msmbuilder.cluster import KMeans

    positions = [(WALK + np.random.default_rng(0).normal(0, 0.05, len(WALK)))[:, None]]
    steps = [
        ("clusters", KMeans(n_clusters=5, random_state=0)),
        ("micro", msm.MarkovStateModel(verbose=False)),
        ("lumper", clone(msmbuilder.RGC(2))),
        ("macro", msm.MarkovStateModel(verbose=False)),
    ]
    pipeline = Pipeline(steps).fit(positions)
    assert pipeline["macro"].n_states_ == 2
    assert pipeline["macro"].timescales_ == pytest.approx(
        pipeline["lumper"].rgc_.timescales(), rel=0.05
    )


def test_the_way_back_works_in_msmbuilders_own_analyses(msm):
    from msmbuilder import tpt

    model = RGC().fit_fetch(models.deeptime_msm(WALK, 3))
    back = msmbuilder.to_msmbuilder(model)
    assert isinstance(back, msm.MarkovStateModel)
    assert back.timescales_ == pytest.approx(model.timescales())
    assert tpt.mfpts(back, sinks=[1], lag_time=back.lag_time)[0] == pytest.approx(model.mfpt(0, 1))
    assert tpt.net_fluxes([0], [1], back)[0, 1] == pytest.approx(
        model.msm.reactive_flux([0], [1]).total_flux
    )
    assert set(back.sample_discrete(n_steps=2000, random_state=0)) == {0, 1}


def test_the_papers_alanine_workflow(msm, data_dir):
    from msmbuilder.cluster import KMeans
    from msmbuilder.decomposition import tICA
    from msmbuilder.featurizer import DihedralFeaturizer

    top = str(data_dir / "alanine/ala2.pdb")
    runs = [mdtraj.load(str(path), top=top) for path in sorted(data_dir.glob("alanine/*.dcd"))]
    features = DihedralFeaturizer(types=["phi", "psi"]).fit_transform(runs)
    components = tICA(lag_time=1, n_components=2).fit_transform(features)
    labels = KMeans(n_clusters=100, random_state=0, n_init=1).fit_transform(components)
    fitted = msm.ContinuousTimeMSM(lag_time=30, ergodic_cutoff="on", verbose=False).fit(labels)
    model = RGC(method="paper", timestep="1 ps").fit_fetch(fitted)
    assert model.timescales() == pytest.approx([238.1], rel=0.02)
    assert model.timescales() == pytest.approx(fitted.timescales_[:1], rel=0.01)
    assert model.populations == pytest.approx([0.5, 0.5], abs=0.03)
