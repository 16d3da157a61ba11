import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.slow_processes import noisy, own_timescale, switch
from rgc_deeptime import Pipeline, RGCWarning, load
from tests.md.systems import SETTINGS, assert_same, peptide

QUICK = {"lag": 5, "clusters": 20, "n_macrostates": 2}


def two_switches(n_frames=20_000, timescale=250, seed=0):
    rng = np.random.default_rng(seed)
    paths = [switch(rng, n_frames, t) for t in (timescale, timescale / 10)]
    return noisy(rng, np.column_stack(paths), 10), paths[0]


def fit(data, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RGCWarning)
        return Pipeline(**options).fit_fetch(data)


def messages(model, code="wild-values"):
    return [found.message for found in model.findings if found.code == code]


@pytest.mark.parametrize(
    ("n_frames", "timescale", "value"), [(300_000, 1_000, 1e4), (20_000, 250, 300)]
)
def test_one_wild_value_leaves_the_slow_process_and_is_named(tmp_path, n_frames, timescale, value):
    features, slow = two_switches(n_frames, timescale)
    features[12_345, 0] = value
    np.save(tmp_path / "run.npy", features)
    with pytest.warns(RGCWarning, match=f"{value:g} for feature 0 in frame 12345 of .*run.npy"):
        model = Pipeline().fit_fetch(tmp_path / "run.npy")
    assert model.rgc.timescales()[0] == pytest.approx(own_timescale(slow), rel=0.1)
    assert model.verdict.level == "sound"


@settings(max_examples=15)
@given(
    st.lists(st.sampled_from([0, 999, 1_000, 1_500, 2_999]), min_size=1, unique=True),
    st.sampled_from([30, -1e4, 1e30, -1e200]),
    st.sampled_from([1e-6, 1, 1e6]),
)
def test_the_result_is_that_of_copies_of_the_neighbours(frames, value, unit):
    mended = unit * two_switches(3_000, 50)[0]
    damaged = mended.copy()
    damaged[frames, 0] = unit * value
    for frame in frames:
        mended[frame] = mended[frame + 1 if frame in (0, 1_000) else frame - 1]
    found, expected = (fit(np.split(each, [1_000]), **QUICK) for each in (damaged, mended))
    assert_same(found, expected)
    assert found.distinguishing_features() == expected.distinguishing_features()
    assert (len(messages(found)), messages(expected)) == (1, [])


def test_bursts_and_many_sizes_of_wild_values_are_all_found():
    features, slow = two_switches()
    features[100:103, 0] = 9999
    features[200::500, 0] = np.geomspace(20, 1e7, 40)
    features[7_777] = -500
    model = fit(features, **QUICK)
    assert "and 39 more." in messages(model)[0]
    assert model.rgc.timescales()[0] == pytest.approx(own_timescale(slow), rel=0.1)


def test_a_frame_is_named_by_its_row_in_the_file_and_by_its_column(tmp_path):
    features = two_switches(4_000, 50)[0]
    features[1_300, 1] = 400
    np.savetxt(tmp_path / "cv.csv", features, delimiter=",", header="rmsd,gyration", comments="")
    model = fit(tmp_path / "cv.csv", **QUICK | {"lag": 6}, stride=3, skip=100)
    assert f"400 for gyration in frame 1300 of {tmp_path / 'cv.csv'}" in messages(model)[0]


@pytest.mark.parametrize("seed", range(3))
def test_heavy_tails_and_rare_events_are_not_wild(seed):
    features, slow = two_switches(seed=seed)
    rng, n = np.random.default_rng(seed), len(slow)
    distance = np.where(slow, rng.lognormal(0, 1.5, n), noisy(rng, np.full(n, 0.4), 50))
    tails = [rng.standard_cauchy(n), rng.pareto(1.5, n), rng.standard_t(3, n), distance]
    marks = rng.random(n) < 3e-4
    model = fit(np.column_stack([features, *tails, marks]), **QUICK)
    assert not messages(model) + messages(model, "features-lost")


def test_a_rare_state_that_lasts_is_kept_beside_a_wild_value():
    features = two_switches()[0]
    rare = np.isin(np.arange(len(features)) // 30, [50, 300, 500])
    rare[4_000] = True  # Some visits to a state are short.
    features[rare, 1] += 12
    model = fit(features, **QUICK | {"n_macrostates": 4})
    assert not messages(model)
    assert not set(model.dtrajs[0][rare]) & set(model.dtrajs[0][~rare])
    features[77, 1] = 1e4
    assert (
        "feature: 10000 for feature 1 in frame 77 of <trajectory 0>."
        in messages(fit(features, **QUICK))[0]
    )


def test_damage_that_lasts_is_not_sound():
    features = two_switches()[0]
    features[5_000:5_020, 0] = 1e4
    model = fit(features, **QUICK)
    assert "In 20 frames, from frame 5000 of" in messages(model, "features-lost")[0]
    assert model.verdict.level != "sound"


def test_a_wild_frame_fakes_no_crossing_in_new_data_even_after_saving(tmp_path):
    fit(two_switches()[0], **QUICK).save(tmp_path / "model.npz")
    model, new = load(tmp_path / "model.npz"), np.zeros((50, 2))
    new[[0, 20], 0] = 1e4
    new[40:, 0] = 1e4
    with pytest.warns(RGCWarning, match="frame 0 of .* frame 20 of <trajectory 0>. Frames"):
        found = model.transform(new)
    assert np.flatnonzero(np.diff(found)).tolist() == [39]


def test_an_atom_that_flies_off_for_one_frame_steers_nothing():
    trajectory, _ = peptide()
    mended = trajectory[:]
    mended.xyz[300] = mended.xyz[299]
    trajectory.xyz[300, 1] += 80
    found, expected = (
        fit(each, **SETTINGS, features="ca-distances") for each in (trajectory, mended)
    )
    assert_same(found, expected)
    assert "distance(SER 1, SER 3) in frame 300" in messages(found)[0]
