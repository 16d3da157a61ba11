"""The choice of the lag, and the verdict."""

import warnings

import numpy as np
import pytest

from rgc_deeptime import RGC, InputError, MaximumLikelihoodTransitions, RGCWarning, validation
from tests import models

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


def blurred(timescale, blur, n_frames, seed=0):
    """Two hidden states with three labels each, and a share of labels that are drawn blindly."""
    rng, leaving = np.random.default_rng(seed), -np.expm1(-1 / timescale) / 2
    hidden = np.cumsum(rng.random(n_frames) < leaving) % 2
    seen = np.where(rng.random(n_frames) < blur, rng.integers(0, 2, n_frames), hidden)
    return 3 * seen + rng.integers(0, 3, n_frames)


def reduced(dtrajs, lag, m=2):
    return RGC(m).fit_fetch(MaximumLikelihoodTransitions(lag).fit_fetch(dtrajs))


def statuses(verdict):
    return {check.name.split()[-1]: check.status for check in verdict.checks[2:]} | {
        "settled": verdict.checks[0].status,
        "above": verdict.checks[1].status,
    }


@pytest.mark.parametrize(("timescale", "blur"), [(200, 0), (200, 0.005), (300, 0.03), (50, 0.1)])
def test_the_chosen_lag_gives_the_hidden_timescale(timescale, blur):
    dtraj = blurred(timescale, blur, 600_000)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        lag = validation.choose_lag(dtraj)
    found = reduced(dtraj, lag).timescales()[0]
    assert found == pytest.approx(timescale, rel=0.2)
    assert lag == 1 if blur == 0 else found > 1.08 * reduced(dtraj, lag // 2).timescales()[0]


def test_where_no_lag_settles_the_best_comes_with_a_warning():
    runs = list(blurred(2000, 0.1, 400_000).reshape(-1, 100))
    with pytest.warns(RGCWarning, match="No lag was found.*best is 16 frames"):
        assert validation.choose_lag(runs) == 16
    with pytest.warns(RGCWarning, match="No two lags"):
        assert validation.choose_lag([[0, 1], [1, 0]]) == 1


def test_a_well_sampled_markov_chain_is_sound():
    dtraj = blurred(100, 0, 100_000)
    verdict = validation.judge(reduced(dtraj, 5), dtraj)
    assert verdict.level == "sound"
    assert [check.status for check in verdict.checks] == ["passed"] * 7
    assert str(verdict).startswith("Verdict: sound.")
    assert len(str(verdict).splitlines()) == 8


@pytest.mark.parametrize(
    ("dtrajs", "lag", "m", "check", "level"),
    [
        (blurred(300, 0.05, 100_000), 2, 2, "settled", "unsound"),
        (blurred(300, 0.05, 100_000), 2, 2, "test", "unsound"),
        (blurred(10, 0, 100_000), 15, 2, "above", "unsound"),
        (models.simulate(models.blocks([2, 2, 2], 0.01, 0), 200_000), 2, 2, "gap", "doubtful"),
        (np.repeat([0, 3, 0], 500) + blurred(1, 0, 1500) % 3, 1, 2, "crossings", "unsound"),
        ([blurred(50, 0, 20_000), np.full(5000, 9)], 1, 2, "used", "doubtful"),
    ],
)
def test_each_check_can_fail_and_gives_the_next_step(dtrajs, lag, m, check, level):
    verdict = validation.judge(reduced(dtrajs, lag, m), dtrajs)
    assert verdict.level == level
    assert statuses(verdict)[check] == {"unsound": "failed"}.get(level, level)
    assert all(each.next_step for each in verdict.checks if each.status in ("failed", "doubtful"))


def test_stray_labels_neither_add_crossings_nor_hide_them():
    clean, noisy = (blurred(2000, blur, 200_000) for blur in (0, 0.1))
    counts = [validation.judge(reduced(d, 64), d).checks[4].value for d in (clean, noisy)]
    assert counts == pytest.approx([np.count_nonzero(np.diff(clean // 3))] * 2, rel=0.1)


def test_a_check_that_cannot_run_is_never_passed():
    verdict = validation.judge(RGC().fit_fetch(models.blocks([3, 2], leak=0.01)))
    assert verdict.level == "doubtful"
    not_run = {name for name, status in statuses(verdict).items() if status == "not run"}
    assert not_run == {"settled", "test", "crossings", "used", "microstates"}


def test_a_model_that_is_known_to_be_off_is_not_sound():
    dtraj = blurred(100, 0, 100_000)
    msm = MaximumLikelihoodTransitions(5).fit_fetch(dtraj)
    msm.converged = False
    verdict = validation.judge(RGC().fit_fetch(msm), dtraj)
    assert (verdict.level, verdict.checks[-1].name) == ("doubtful", "other warnings")


def test_other_trajectories_or_models_are_refused():
    dtraj = blurred(100, 0, 10_000)
    with pytest.raises(InputError, match="No frame"):
        validation.judge(reduced(dtraj, 1), dtraj + 10)
    with pytest.raises(TypeError, match="Pass an RGCModel"):
        validation.judge(reduced(dtraj, 1).msm)


@pytest.mark.parametrize("size", [3, 200])
def test_a_quick_cycle_has_settled_although_its_real_parts_fall(size):
    """A step goes on or stays, so the eigenvalues are exp(±iπ/3) / 2 at any size."""
    rng = np.random.default_rng(0)
    walk = size * (np.cumsum(rng.random(200_000) < 0.5) % 3) + rng.integers(0, size, 200_000)
    rgc = RGC(3, reversible=False)
    model = rgc.fit_fetch(MaximumLikelihoodTransitions(1, reversible=False).fit_fetch(walk))
    assert model.micro_timescales() == pytest.approx([1 / np.log(2)] * 2, rel=0.03)
    settled = validation.judge(model, walk).checks[0]
    assert (settled.status, abs(settled.value) < 0.05) == ("passed", True)
