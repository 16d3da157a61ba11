"""The peers' own estimates with no detailed balance, in and out."""

import numpy as np
import pytest

from rgc_deeptime import RGC, InputError
from rgc_deeptime.msmbuilder import RGC as Lumper
from rgc_deeptime.msmbuilder import to_msmbuilder
from rgc_deeptime.pyemma import rgc, to_pyemma
from tests import models
from tests.markov.reduced.test_nonreversible import ring, slow_values, times_of


@pytest.fixture(scope="module")
def dtraj():
    return models.simulate(ring(3, 3, 0.03, 0.005), 30_000) + 2


def test_deeptimes_posterior(dtraj):
    from deeptime.markov import TransitionCountEstimator
    from deeptime.markov.msm import BayesianMSM

    counts = TransitionCountEstimator(2, "sliding-effective").fit_fetch(dtraj).submodel_largest()
    posterior = BayesianMSM(5, reversible=False).fit_fetch(counts)
    model = RGC(reversible=False).fit_fetch(posterior)
    for ours, theirs in zip(model.posterior.samples, posterior.samples, strict=True):
        wanted = slow_values(theirs.transition_matrix, 3)
        assert np.poly(slow_values(ours.transition_matrix, 3)) == pytest.approx(np.poly(wanted))


def test_pyemma(peers, dtraj):
    from pyemma import msm

    theirs = msm.bayesian_markov_model(dtraj, 2, reversible=False, nsamples=5, dt_traj="3 ps")
    with pytest.raises(InputError, match="reversible=False"):
        rgc(theirs, 3)
    model = rgc(theirs, 3, reversible=False)
    assert model.timescales() == pytest.approx(theirs.timescales(2))
    assert len(model.posterior.samples) == 5
    back = to_pyemma(model)
    assert not back.reversible
    assert back.timescales() == pytest.approx(model.timescales())
    assert back.mfpt(1, 0) == pytest.approx(model.mfpt(1, 0))


def test_msmbuilder(peers, dtraj):
    from msmbuilder.msm import MarkovStateModel

    theirs = MarkovStateModel(2, reversible_type=None, verbose=False).fit([dtraj])
    wanted = 2 * times_of(slow_values(theirs.transmat_, 3))
    for lumper in (
        Lumper.from_msm(theirs, 3),
        Lumper(3, lag_time=2, reversible_type=None).fit([dtraj]),
    ):
        assert lumper.rgc_.timescales() == pytest.approx(wanted)
        assert lumper.populations_ == pytest.approx(theirs.populations_)
    assert Lumper.from_msm(theirs, 3, symmetrize=True).rgc_.reversible
    back = to_msmbuilder(lumper.rgc_)
    assert back.reversible_type is None
    assert RGC(reversible=False).fit_fetch(back).periods() == pytest.approx(lumper.rgc_.periods())
