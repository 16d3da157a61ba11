import numpy as np
import pytest

from benchmarks import landscapes
from rgc_deeptime import RGC, Analysis, MaximumLikelihoodTransitions, validation
from tests.analysis.basins import basins, codes, labels, runs

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


def disagreement(dtrajs, lag=2):
    result = Analysis(lag, n_macrostates=2).fit_fetch(dtrajs)
    return " ".join(f.message for f in result.findings if f.code == "runs-disagree")


def test_runs_with_other_populations_make_the_verdict_doubtful():
    dtrajs = runs(*[[0.67, 0.33]] * 3, [0.2, 0.8], n_frames=10_000)
    result = Analysis(2).fit_fetch(dtrajs)
    assert (result.verdict.level, codes(result)) == ("doubtful", ["runs-disagree"])
    assert "% of <trajectory 3>" in result.warnings[0]
    model = RGC().fit_fetch(MaximumLikelihoodTransitions(2).fit_fetch(dtrajs))
    assert "runs-disagree" in codes(validation.judge(model, dtrajs))


def test_runs_with_other_rates_disagree():
    assert "times as often" in disagreement(runs([0.5, 0.5]) + runs([0.5, 0.5], timescale=75))


def test_one_odd_run_among_hundreds_is_named():
    assert "<trajectory 200>" in disagreement(runs(*[[0.7, 0.3]] * 200, [0.2, 0.8], n_frames=3000))


@pytest.mark.parametrize(("n_runs", "length"), [(200, 100), (20, 1500), (3, 20_000)])
@pytest.mark.parametrize("blur", [0, 0.2])
def test_runs_that_start_in_different_states_seldom_alarm(n_runs, length, blur):
    """With blurred labels, the model's timescale is a twentieth of the true one."""
    alarms = 0
    for seed in range(12):
        paths = [basins([0.6, 0.4], length, [seed, i], 200, start=i % 2) for i in range(n_runs)]
        alarms += bool(disagreement(np.split(labels(np.concatenate(paths), seed, blur), n_runs)))
    assert alarms <= 1


def test_short_runs_with_long_memory_are_corrected_and_not_taken_for_two_systems():
    """The model at one frame has a thirtieth of the timescale, which the runs seem to outlast."""
    system = landscapes.simulated(512, short=True)
    result = Analysis().fit_fetch(system.dtrajs)
    assert result.rgc.timescales() == pytest.approx(system.realised(), rel=0.2)
    assert "runs-disagree" not in codes(result) + codes(Analysis(1).fit_fetch(system.dtrajs))


@pytest.mark.parametrize("n_frames", [400, 1000])
def test_many_brief_runs_of_two_systems_still_disagree(n_frames):
    assert disagreement(runs(*[[0.67, 0.33], [0.2, 0.8]] * 100, n_frames=n_frames))
