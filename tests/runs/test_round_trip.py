"""Known runs are written out in pieces, and must come back."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rgc_deeptime.runs import Recording, find_runs, read_timeline

# Each is a step, a first time and the way in which times are kept.
CLOCKS = [
    (1, 0, "%d"),
    (0.002, 0, "%.3f"),
    (0.16, 100, "%.1f"),
    (2, 999_700, "%g"),
    (2.5, 99_500, "%g"),
    (25, 995_000, "%g"),
    (0.2, 0, "single"),
    (0.1, 300_000, "single"),
    (10, 0, "%.18e"),
]


def stamped(frames, clock):
    step, start, form = clock
    times = start + step * frames
    if form == "single":
        return times.astype(np.float32)
    return np.array([float(form % time) for time in times])


def recording(name, times, values, printed=True):
    timeline = read_timeline(times, "ps", printed)
    return Recording(
        path=name, n_frames=len(times), timeline=timeline, head=values, tail=values[-20:]
    )


def values_of(runs):
    return [np.concatenate([each.head[frames] for each, frames in run]) for run in runs]


@st.composite
def pieces_of_a_run(draw, least_overlap):
    """The frame numbers of each piece, and whether the frames that it replaces were the same."""
    pieces, stop = [], 0
    for _ in range(draw(st.integers(1, 4))):
        # The first frame of a restart is always written twice, and the course may then differ.
        start = stop - draw(st.integers(least_overlap, 15)) if pieces else 0
        stop += draw(st.integers(60, 150))
        pieces.append((np.arange(start, stop), draw(st.booleans())))
    return pieces


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(
    st.data(),
    st.sampled_from(CLOCKS),
    st.sampled_from(["one file", "a file for each run", "a file for each piece"]),
    st.integers(2, 5),
    st.integers(0, 2**32),
)
def test_runs_come_back_from_their_pieces(data, clock, layout, width, seed):
    # Within a file, a restart can be seen only if it goes back by a digit of the stamps.
    hidden = clock[:2] == (2, 999_700) and layout != "a file for each piece"
    runs = data.draw(st.lists(pieces_of_a_run(6 if hidden else 1), min_size=1, max_size=4))
    rng = np.random.default_rng(seed)
    truths, files = [], {}
    for number, pieces in enumerate(runs):
        truth = rng.normal(size=(pieces[-1][0][-1] + 1, width)).cumsum(axis=0).round(5)
        truths.append(truth)
        for part, (frames, same) in enumerate(pieces):
            values = truth[frames]
            if not same and part + 1 < len(pieces):
                values[frames > pieces[part + 1][0][0]] += rng.normal(size=width)
            name = {"one file": "all", "a file for each run": f"run{number}"}.get(layout)
            files.setdefault(name or f"run{number}_{part}", []).append((frames, values))
    recordings = []
    for name, written in files.items():
        frames, values = map(np.concatenate, zip(*written, strict=True))
        recordings.append(recording(name, stamped(frames, clock), values, clock[2] != "single"))
    findings = []
    found = values_of(find_runs(recordings, findings, layout == "a file for each piece"))
    assert list(map(len, found)) == list(map(len, truths))
    for run, truth in zip(found, truths, strict=True):
        np.testing.assert_array_equal(run, truth)
    assert {each.level for each in findings} <= {"note"}
    assert not any(each.spacing.differs_from(clock[0]) for each in recordings)


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.integers(-400, 400), st.integers(40, 200)), min_size=2, max_size=8),
    st.booleans(),
    st.integers(0, 2**32),
)
def test_no_crossing_is_invented_between_runs_in_different_basins(pieces, one_file, seed):
    rng = np.random.default_rng(seed)
    times, values, start = [], [], 5000
    for jump, length in pieces:
        times.append(0.5 * (start := start + jump + (jump == 0)) + 0.5 * np.arange(length))
        values.append(rng.normal(20 * rng.integers(2), 1, (length, 1)))
        start += length
    if one_file:
        times, values = [np.concatenate(times)], [np.concatenate(values)]
    recordings = [
        recording(f"md{n}", *each) for n, each in enumerate(zip(times, values, strict=True))
    ]
    for run in values_of(find_runs(recordings, [], True)):
        assert np.ptp(run) < 12


@pytest.mark.parametrize("width", [1, 30])
def test_one_column_among_noise_tells_a_restart_from_another_basin(width):
    rng = np.random.default_rng(width)
    times, n_joined = np.r_[0:300, 250:550], {0: 0, 8: 0}
    for shift in [0, 8] * 50:
        values = rng.normal(size=(600, width))
        values[300:, 0] += shift
        n_joined[shift] += len(find_runs([recording("md", times, values)], [])) == 1
    assert n_joined[0] >= 47
    assert n_joined[8] == 0


@pytest.mark.parametrize("jitter", [0.001, 0.05])
def test_a_clock_that_jitters_is_cut_only_at_its_gaps(jitter):
    frames = np.delete(np.arange(1000), [400, 401])
    timeline = read_timeline(frames + np.random.default_rng(0).normal(0, jitter, 998), "ns")
    assert [piece.frames for piece in timeline.pieces] == [range(400), range(400, 998)]
    assert (timeline.spacing.ps, timeline.uneven) == (1000, "")


def test_times_that_keep_no_step_are_reported_and_left_whole():
    times = np.random.default_rng(0).exponential(size=500).cumsum()
    findings = []
    (run,) = values_of(find_runs([recording("events", times, times[:, None])], findings))
    assert (len(run), [each.code for each in findings]) == (500, ["uneven-times"])
