"""Unassigned frames, crossings and rarely visited macrostates."""

import warnings

import numpy as np
import pytest
from scipy.linalg import expm

from rgc_deeptime import (
    RGC,
    InputError,
    MaximumLikelihoodRates,
    MaximumLikelihoodTransitions,
    RGCWarning,
    load,
    msmbuilder,
    validation,
)
from tests import models
from tests.models import reduce_dtrajs

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
WELL = models.double_well(11, 3.5)
WALK = models.simulate(expm(WELL), 10**6)
CORES = np.where(abs(WALK - 5) <= 2, -1, WALK)


def doubts(model):
    return " ".join(model.diagnostics.warnings)


def test_gaps_that_hide_crossings_are_named_and_can_be_bridged(tmp_path):
    assert "unassigned='last'" in doubts(reduce_dtrajs(CORES, 10, RGC(2))[1])
    model = reduce_dtrajs(CORES, 10, RGC(2), unassigned="last")[1]
    assert not model.diagnostics.warnings
    assert model.timescales() == pytest.approx(models.timescales(WELL, False)[:1], rel=0.1)
    model.save(tmp_path / "model.npz")
    assert validation.chapman_kolmogorov(load(tmp_path / "model.npz"), CORES).passed
    own, cut = (
        validation.chapman_kolmogorov(model, CORES, [1], unassigned=u) for u in (None, "break")
    )
    assert own.observed[0, 0, 1] > 10 * cut.observed[0, 0, 1]
    scan = validation.scan_lags(CORES, [10], RGC(2), unassigned="last")
    assert scan.timescales[0] == pytest.approx(model.timescales())


@pytest.mark.parametrize("estimator", [MaximumLikelihoodTransitions, MaximumLikelihoodRates])
def test_both_estimators_warn_of_such_gaps_and_pass_that_on(estimator):
    with pytest.warns(RGCWarning, match="hide crossings"):
        cut = estimator(10).fit_fetch(CORES)
    assert "hide crossings" in doubts(RGC(2).fit_fetch(cut))
    bridged = RGC(2).fit_fetch(estimator(10, unassigned="last").fit_fetch(CORES), dtrajs=CORES)
    assert not bridged.diagnostics.warnings
    assert bridged.timescales() == pytest.approx(models.timescales(WELL, False)[:1], rel=0.1)


def test_the_lumper_treats_missing_frames_alike():
    missing = [np.where(CORES < 0, np.nan, CORES)]
    assert "hide crossings" in doubts(msmbuilder.RGC(2, lag_time=10).fit(missing).rgc_)
    bridged = msmbuilder.RGC(2, lag_time=10, unassigned="last").fit(missing).rgc_
    assert bridged.timescales() == pytest.approx(models.timescales(WELL, False)[:1], rel=0.1)


def test_gaps_that_hide_every_crossing_are_named_too():
    assert "are cut off" in doubts(reduce_dtrajs(CORES, 1, RGC(2))[1])
    with pytest.raises(InputError, match="unassigned='last'"):
        reduce_dtrajs(np.tile([0, 0, -1, 1, 1, -1], 50), 1, RGC())


@pytest.mark.parametrize("lag", [1, 10])
@pytest.mark.parametrize("where", ["at random", "in a well", "in long stretches"])
def test_gaps_that_hide_no_crossings_get_no_warning(where, lag):
    draws = np.random.default_rng(0).random(len(WALK))
    missing = {
        "at random": draws < 0.08,
        "in a well": (draws < 0.15) & (WALK == 0),
        "in long stretches": np.repeat(draws[:1000] < 0.05, 1000),
    }[where]
    assert not reduce_dtrajs(np.where(missing, -1, WALK), lag, RGC(2))[1].diagnostics.warnings


def test_the_start_of_a_run_is_no_visit():
    rng = np.random.default_rng(0)
    runs = [rng.integers(0, 3, 200) + 3 * (run % 2) for run in range(100)]
    runs += [np.append(runs[0], runs[1]), np.append(runs[3], runs[2])]
    model = reduce_dtrajs(runs, 1, RGC(2))[1]
    assert (model.diagnostics.visits, model.diagnostics.crossings) == ((1, 1), (2,))
    assert "t2 rests on 2 crossings" in doubts(model)
    assert "t2 rests on 2 crossings" in doubts(RGC(2).fit_fetch(models.deeptime_msm(runs, 1)))
    with pytest.raises(InputError, match="too few states are left"):
        reduce_dtrajs(runs, 1, RGC(2, min_visits=2))


def test_flicker_on_a_barrier_is_no_crossing():
    part = WALK[:4000]
    in_well = part[abs(part - 5) > 2] > 5
    true = np.count_nonzero(np.diff(in_well))
    model = reduce_dtrajs(part, 1, RGC(2))[1]
    assert np.count_nonzero(np.diff(model.transform(part))) > 1.5 * true
    assert model.diagnostics.crossings[0] == pytest.approx(true, abs=2)


def test_only_the_timescale_with_few_crossings_is_doubted():
    pair = models.simulate(models.blocks([2, 2], leak=0.02, seed=0), 40_000)
    walk = pair + 4 * (np.arange(len(pair)) // 10_000 % 2)
    model = reduce_dtrajs(walk, 1, RGC(4))[1]
    assert model.diagnostics.crossings[0] == 3
    assert min(model.diagnostics.visits) > 50
    assert "t2 rests on 3 crossings" in doubts(model)
    assert "t3 rests" not in doubts(model)


def test_min_visits_leaves_out_a_stray_stay_and_finds_the_wells():
    walk = models.simulate(models.blocks([3, 3, 3], leak=0.004, seed=0), 100_000)
    walk = np.insert(walk, 50_000, np.full(400, 9))
    wells = {frozenset(range(first, first + 3)) for first in (0, 3, 6)}
    micro, model = reduce_dtrajs(walk, 1, RGC(3))
    assert frozenset({9}) in models.as_sets(model)
    assert "min_visits=2" in doubts(model)
    rgc = RGC(3, min_visits=2)
    trimmed, again = reduce_dtrajs(walk, 1, rgc)
    lumper = msmbuilder.RGC(3, min_visits=2).fit([walk])
    for found in (again, rgc.fit_fetch(micro, dtrajs=walk), lumper.rgc_):
        assert models.as_sets(found) == wells
        assert doubts(found).count("labelled 9") == 1
        assert found.transform([9]) == [-1]
    assert trimmed.n_states == len(lumper.transmat_) == 9
    assert validation.propagation_error(rgc.fetch_model(), micro) == pytest.approx(
        validation.propagation_error(again, trimmed), abs=1e-4
    )
    with pytest.raises(InputError, match="needs the discrete trajectories"):
        rgc.fit(micro)


def test_words_are_labels():
    words = np.array(["folded", "misfolded", "open", "unfolded", "loose"])
    walk = models.simulate(models.blocks([3, 2], leak=0.01, seed=0), 20_000)
    named = np.append(words[walk], "-1")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = reduce_dtrajs(named.astype(object), 1, RGC(), n_samples=20)[1]
    assert models.as_sets(model) == {frozenset(words[:3]), frozenset(words[3:])}
    assert model.transform(named).tolist() == [*(walk >= 3), -1]


@pytest.mark.parametrize(("back", "driven"), [(0, True), (0.004, True), (0.01, False)])
def test_a_reversible_model_of_driven_data_says_so(back, driven):
    turn = np.roll(np.eye(3), 1, axis=1)
    ring = np.kron((0.99 - back) * np.eye(3) + 0.01 * turn + back * turn.T, np.full((2, 2), 0.5))
    walk = models.simulate(ring, 100_000)
    micro, model = reduce_dtrajs(walk, 2, RGC(3))
    for found in (model, RGC(3).fit_fetch(micro)):
        assert ("--nonreversible" in doubts(found)) == driven
    assert (validation.judge(model, walk).level == "sound") != driven
    assert "a cycle" not in doubts(reduce_dtrajs(walk, 2, RGC(3, reversible=False))[1])


def test_runs_that_all_start_in_one_well_are_not_taken_for_a_cycle():
    wells = models.blocks([2, 3, 4], leak=0.01, seed=0)
    runs = [models.simulate(wells, 60, seed) for seed in range(1500)]
    assert reduce_dtrajs(runs, 1, RGC(3))[1].diagnostics.circulation == 0


def test_bare_counts_claim_no_crossings_that_sliding_windows_could_have_made():
    def crossings(n, lag):
        counts = np.array([[5000, n], [n, 5000]])
        return (
            RGC(2)
            .fit_fetch(MaximumLikelihoodTransitions(lag).fit_fetch(counts))
            .diagnostics.crossings
        )

    assert [crossings(20, 1), crossings(20, 20), crossings(2, 20)] == [(40,), None, (4,)]


def test_a_lag_that_is_chosen_to_span_the_gaps_still_names_them():
    with pytest.warns(RGCWarning, match="A long lag was chosen.*unassigned='last'"):
        assert validation.choose_lag(CORES) > 16
