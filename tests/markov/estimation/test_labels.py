import tracemalloc

import numpy as np
import pytest

from rgc_deeptime import RGC, InputError, RGCWarning
from rgc_deeptime.markov.estimation import LabelledRuns
from tests import models
from tests.models import reduce_dtrajs

WALK = models.simulate(models.blocks([3, 2], leak=0.01, seed=0), 20_000)


@pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
def test_gaps_and_a_stray_last_state_keep_the_length():
    dtraj = np.array([0, 0, 2, 2, 0, 3, 3, 2, 5])
    for model in (
        RGC(2).fit_fetch(models.deeptime_msm(dtraj, 1)),
        reduce_dtrajs(dtraj, 1, RGC(2))[1],
    ):
        assert model.state_labels.tolist() == [0, 2, 3]
        macro = model.transform(dtraj)
        assert macro.tolist() == [*model.assignments[[0, 0, 1, 1, 0, 2, 2, 1]], -1]


@pytest.mark.parametrize("labels", [[1, 2, 3, 4, 5], [7, 10**9, 12, 10**6, 2**40]])
def test_labels_are_kept_and_cost_no_memory(labels):
    dtraj = np.array(labels)[WALK]
    tracemalloc.start()
    model = reduce_dtrajs(dtraj, 1, RGC())[1]
    macro = model.transform(dtraj)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert models.as_sets(model) == {frozenset(labels[:3]), frozenset(labels[3:])}
    np.testing.assert_array_equal(macro, WALK >= 3)


def test_no_transition_touches_an_unassigned_frame():
    counts = LabelledRuns([np.array([0, 1, -1, 1, 0, -1, -1, 0, 0])]).counts(1)
    assert counts.count_matrix.toarray().tolist() == [[1, 1], [1, 0]]


def test_transform_keeps_the_form_of_its_input():
    model = reduce_dtrajs(WALK, 1, RGC())[1]
    assert model.transform([[0, 4], [9, -1]])[1].tolist() == [-1, -1]
    assert model.transform(np.array([[0, 4], [9, -5]])).tolist() == [[0, 1], [-1, -1]]
    assert model.transform([0.0, np.nan, 3.0]).tolist() == [0, -1, 1]
    assert model.transform(np.array([], dtype=int)).shape == (0,)


def test_the_summary_gives_the_share_of_frames_used():
    long = np.tile(np.repeat([0, 1], 150), 2)
    with pytest.warns(RGCWarning) as caught:
        model = reduce_dtrajs([long, *[np.zeros(50, dtype=int)] * 8], 100, RGC(2))[1]
    assert "60% of the frames were used" in str(model)
    assert any("Only 60% of the frames" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("dtrajs", "message"),
    [
        ([WALK[:40], WALK[:70]], "100 frames.*70 frames"),
        (np.full(200, -1), "Every frame is unassigned"),
        (np.zeros(200, dtype=int), "no two states"),
        (np.append(WALK, 0.5), "Frame 20000.*0.5"),
        (np.append(WALK, -2), "Frame 20000.*-2"),
        ([], "no trajectories"),
    ],
)
def test_unusable_trajectories_are_explained(dtrajs, message):
    with pytest.raises(InputError, match=message):
        reduce_dtrajs(dtrajs, 100, RGC())


def test_estimation_is_deeptimes():
    ours = reduce_dtrajs(WALK, 3, RGC())[0].transition_matrix
    np.testing.assert_allclose(ours, models.deeptime_msm(WALK, 3).transition_matrix, atol=1e-7)


def test_many_states_are_counted_and_estimated_sparsely():
    rng, size = np.random.default_rng(0), 15_000
    dtraj = rng.integers(0, size, 600_000) + size * (np.arange(600_000) // 50 % 2)
    tracemalloc.start()
    model = reduce_dtrajs(dtraj, 1, RGC(2))[1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6
    assert {labels.min() // size + labels.max() // size for labels in model.label_sets} == {0, 2}


def test_narrow_integers_may_use_their_largest_label():
    walk = np.where(WALK == 4, 127, WALK)
    narrow, wide = (reduce_dtrajs(walk.astype(kind), 1, RGC(2))[1] for kind in (np.int8, int))
    assert narrow.timescales() == wide.timescales()


def test_runs_that_are_joined_by_an_unassigned_frame_get_a_warning():
    walk = models.simulate(models.blocks([2, 2], leak=0.001, seed=0), 80_000)
    runs = np.random.default_rng(0).permutation(walk.reshape(400, 200))
    with pytest.warns(RGCWarning, match="give each run as a trajectory of its own"):
        reduce_dtrajs(np.pad(runs, ((0, 0), (0, 1)), constant_values=-1).ravel(), 10, RGC(2))
    walk[::200] = -1
    assert reduce_dtrajs(walk, 10, RGC(2))[1].diagnostics.warnings == ()
