"""The MSMBuilder-style lumper, which needs no MSMBuilder."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from rgc_deeptime import InputError
from rgc_deeptime.msmbuilder import RGC
from tests import models

WALK = models.simulate(models.blocks([3, 2], leak=0.01, seed=0), 20_000)


def test_it_lumps_its_own_microstate_model():
    lumper, msm = RGC(2, lag_time=3).fit([WALK]), models.deeptime_msm(WALK, 3)
    assert lumper.microstate_mapping_.tolist() == [0, 0, 0, 1, 1]
    assert (lumper.chi_.shape, lumper.n_states_) == ((5, 2), 5)
    np.testing.assert_allclose(lumper.transmat_, msm.transition_matrix, atol=1e-6)
    np.testing.assert_allclose(lumper.rgc_.timescales(), msm.timescales(1), rtol=1e-5)
    np.testing.assert_array_equal(RGC(2).fit_transform([WALK])[0], WALK >= 3)
    assert "2 macrostates" in lumper.summarize()


@pytest.mark.parametrize(
    ("labels", "unknown"),
    [([-1, 0, 1, 2, 3], 9), ([0.5, 1.5, 2.5, 3.5, 4.5], np.nan), (list("abcde"), "z")],
)
def test_unknown_labels_are_clipped_or_filled(labels, unknown):
    lumper = RGC(2).fit([np.array(labels)[WALK]])
    sequence = [labels[0], labels[4], unknown, labels[3]]
    assert [piece.tolist() for piece in lumper.transform([sequence] * 2)] == [[0, 1], [1]] * 2
    np.testing.assert_array_equal(
        lumper.partial_transform(sequence, mode="fill"), [0, 1, np.nan, 1]
    )


def test_it_survives_clone_set_params_and_pickling():
    lumper = clone(RGC(2, lag_time=7))
    assert lumper.lag_time == 7
    restored = pickle.loads(pickle.dumps(lumper.set_params(lag_time=4).fit([WALK])))
    assert restored.rgc_.msm.lagtime == 4


def test_misuse_is_explained():
    with pytest.raises(NotFittedError):
        RGC().transform([WALK])
    with pytest.raises(InputError, match="one label for each frame"):
        RGC().fit([np.ones((9, 2))])
    with pytest.raises(InputError, match="mode"):
        RGC().fit([WALK]).transform([WALK], mode="drop")
