import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from rgc_deeptime import Analysis, InputError, Pipeline
from rgc_deeptime._provenance import Provenance, Stretch
from rgc_deeptime.analysis import figure
from rgc_deeptime.analysis._input_frames import InputFrames

from .basins import basin_of, basins, labels, runs

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


def short_runs(seed):
    """They all start in the basin that holds 20%, and spend over half their frames there."""
    paths = np.array([basins([0.8, 0.2], 40, [seed, i], start=1) for i in range(400)])
    return paths, np.split(labels(paths.ravel(), seed), len(paths))


def test_averages_and_weights_undo_the_bias_of_the_starts():
    paths, dtrajs = short_runs(0)
    result = Analysis(2).fit_fetch(dtrajs)
    values = 1e6 + 3 * paths + np.random.default_rng(0).normal(0, 0.5 + paths)
    found, weights = result.averages(list(values)), np.array(result.frame_weights())
    assert paths.mean() > 0.55
    np.testing.assert_allclose(found.means - 1e6, [0, 3], atol=0.05)
    np.testing.assert_allclose(found.spreads, [0.5, 1.5], rtol=0.03)
    assert found.mean - 1e6 == pytest.approx(0.6, abs=0.15)
    assert found.mean == pytest.approx(np.sum(weights * values), abs=1e-6)
    assert found.spread**2 == pytest.approx(np.sum(weights * (values - found.mean) ** 2))
    np.testing.assert_allclose(np.bincount(paths.ravel(), weights.ravel()), result.rgc.populations)


@pytest.mark.parametrize("short", [False, True])
def test_intervals_hold_the_truth_despite_correlation_and_reweighting(short):
    hits, widths, errors = [], [], []
    for seed in range(30):
        paths = short_runs(seed)[0] if short else basins([0.8, 0.2], 20_000, seed)[None]
        kicks = np.random.default_rng(seed).normal(size=paths.size)
        values = paths.ravel() + lfilter([0.03], [1, -0.98], kicks)
        result = Analysis(2).fit_fetch(np.split(labels(paths.ravel(), seed), len(paths)))
        found = result.averages(values)
        lower, upper = np.column_stack([found.means_interval, found.mean_interval])
        truth = [*basin_of(result.rgc), 0.2]
        hits.append((lower < truth) & (truth < upper))
        widths.append(upper - lower)
        errors.append(np.append(found.means, found.mean) - truth)
    assert np.mean(hits, axis=0).min() >= 0.85
    assert np.all(np.mean(widths, axis=0) < 6.5 * np.std(errors, axis=0))


def test_weights_agree_with_corrected_populations():
    paths = np.array([basins([0.8, 0.2], 100, i, 200, start=1) for i in range(1000)])
    dtrajs = np.split(labels(paths.ravel(), blur=0.1), len(paths))
    result = Analysis(n_macrostates=2).fit_fetch(dtrajs)
    macrostates = np.concatenate(result.rgc.transform(dtrajs))
    weights = np.concatenate(result.frame_weights())
    np.testing.assert_allclose(np.bincount(macrostates, weights), result.rgc.populations)
    assert result.averages(macrostates).mean == pytest.approx(result.rgc.populations[1])


def test_values_and_weights_count_the_frames_before_stride_and_skip():
    paths = [basins([0.7, 0.3], n, n) for n in (9001, 7000)]
    features = [
        (path + np.random.default_rng(0).normal(0, 0.05, len(path)))[:, None] for path in paths
    ]
    result = Pipeline(3, stride=3, clusters=6, n_macrostates=2).fit_fetch(features)
    columns = [np.column_stack([path, 5 - path]) for path in paths]
    for values in (columns, np.concatenate(columns), [each[::3] for each in columns]):
        np.testing.assert_allclose(result.averages(values).means, [[0, 5], [1, 4]], atol=1e-9)
    assert [np.flatnonzero(w).tolist() for w in result.frame_weights()] == [
        list(range(0, len(path), 3)) for path in paths
    ]
    skipped = Analysis(2, skip=500).fit_fetch(list(map(labels, paths)))
    np.testing.assert_allclose(skipped.averages(paths).means, [0, 1], atol=1e-9)
    assert [np.flatnonzero(weights)[0] for weights in skipped.frame_weights()] == [500, 500]


@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 5), st.integers(1, 4))
def test_cut_and_joined_runs_find_their_values(cut, rest, skip, stride):
    """Input a is cut in two, and its second piece goes on in input b."""
    n = cut + rest + 5
    first = Provenance((Stretch("a", "", n, range(cut + 5)),))
    second = Provenance((Stretch("a", "", n, range(cut + 5, n)), Stretch("b", "", 9, range(1, 9))))
    inputs = [Provenance.whole("b", 9), Provenance.whole("a", n)]
    frames = InputFrames([run.thinned(skip, stride) for run in (first, second)], inputs)
    b, a = 100 + np.arange(9), 1 + np.arange(n)
    pieces = a[: cut + 5], np.append(a[cut + 5 :], b[1:])
    expected = np.concatenate([piece[skip::stride] for piece in pieces])
    np.testing.assert_array_equal(frames.gather([b, a]), expected)
    for spread, whole in zip(frames.spread(expected), (b, a), strict=True):
        np.testing.assert_array_equal(spread, np.where(np.isin(whole, expected), whole, 0))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            [np.ones(500), np.ones(499)],
            "499 values for trajectory 1, <trajectory 1>, which has 500",
        ),
        (np.ones(500), "500 rows in all, but there are 2 trajectories with 1,000 frames"),
        ([np.ones(500), np.ones((500, 2))], "same columns"),
        ([np.ones(500), np.append(np.ones(499), np.nan)], "frame 499 of trajectory 1"),
        ("distance.dat", "real numbers"),
        ([], "0 rows"),
    ],
)
def test_values_that_do_not_fit_are_named(values, message):
    result = Analysis(1).fit_fetch(runs([0.5, 0.5], [0.5, 0.5], n_frames=500))
    with pytest.raises(InputError, match=message):
        result.averages(values)


def test_a_value_that_is_constant_in_a_macrostate_has_no_round_off():
    dtrajs = runs([0.7, 0.3])
    found = Analysis(2).fit_fetch(dtrajs).averages([0.1 * (dtrajs[0] // 3)])
    assert (found.means.tolist(), found.spreads.tolist()) == ([0, 0.1], [0, 0])
    assert figure(found.means[1], bounds=np.array(found.means_interval)[:, 1]) == "0.1"


@pytest.mark.parametrize("skip", [None, 0.0, "0", "0 ns"])
def test_a_skip_of_zero_keeps_every_frame(skip):
    result = Analysis(2, timestep="1 ns", skip=skip).fit_fetch(runs([0.7, 0.3], n_frames=3_000))
    assert result.frame_weights()[0].all()
