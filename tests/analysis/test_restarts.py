import numpy as np
import pytest

from rgc_deeptime import Analysis, InputError

from .basins import basins, labels, runs

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


def test_restarts_beat_extending_the_runs_with_half_the_frames():
    def more(starts, length, seed):
        return [
            labels(basins([0.95, 0.05], length, [*seed, i], 100, start=start // 3), i)
            for i, start in enumerate(starts)
        ]

    def error(dtrajs):
        return np.log(Analysis(1, n_macrostates=2).fit_fetch(dtrajs).rgc.timescales()[0] / 100)

    errors = []
    for seed in range(25):
        first = more([0] * 30 + [3] * 10, 300, (seed, 0))
        frames = Analysis(1, n_macrostates=2).fit_fetch(first).restart_frames(100)
        restarted = more([first[run][frame] for run, frame in frames], 100, (seed, 1))
        extended = more([run[-1] for run in first], 500, (seed, 2))
        errors.append([error(first + restarted), error(first + extended)])
    restarting, extending = np.sqrt(np.mean(np.square(errors), axis=0))
    assert restarting < extending


def test_frames_are_distinct_seeded_and_count_from_the_start_of_the_input():
    dtrajs = [np.zeros(10, dtype=int), *runs([0.93, 0.07], [0.93, 0.07], n_frames=5000)]
    result = Analysis(2, skip=1000).fit_fetch(dtrajs)
    frames = result.restart_frames(30)
    assert len(set(frames)) == 30
    assert frames == result.restart_frames(30)
    assert all(frame >= 1000 and dtrajs[run][frame] >= 3 for run, frame in frames)
    assert len(set(result.restart_frames(8000))) == 8000
    for n, message in ((8001, "only 8,000 frames"), (0, "at least 1"), (2.5, "whole number")):
        with pytest.raises(InputError, match=message):
            result.restart_frames(n)


@pytest.mark.parametrize(("length", "expected"), [(2, 0), (3000, 3)])
def test_a_state_that_was_never_left_gets_starts_unless_it_is_a_stray(length, expected):
    dtraj = np.concatenate([*runs([0.5, 0.5]), np.full(100, -1), np.full(length, 9)])
    frames = Analysis(2).fit_fetch(dtraj).restart_frames(10)
    found = [dtraj[frame] for _, frame in frames]
    assert (found.count(9), found.count(-1)) == (expected, 0)
