import numpy as np
import pytest

from benchmarks.slow_processes import coloured_noise, noisy, own_timescale, product, rings, switch
from rgc_deeptime import InputError, Pipeline, load
from tests.md.systems import assert_same

N_FRAMES = 60_000


def hidden_by(show, n_noise=0):
    """A slow switch that TICA cannot see, beside a fast one that it can."""
    rng = np.random.default_rng(0)
    slow, fast = switch(rng, N_FRAMES, 500), switch(rng, N_FRAMES, 50)
    columns = [*show(rng, slow), noisy(rng, fast, 10), *rng.normal(size=(n_noise, N_FRAMES))]
    return np.column_stack(columns), own_timescale(slow)


@pytest.mark.parametrize("n_noise", [0, 10])
@pytest.mark.parametrize("show", [rings, product])
def test_a_slow_process_that_is_not_linear_is_found(show, n_noise):
    features, truth = hidden_by(show, n_noise)
    model = Pipeline().fit_fetch(features)
    assert (model.settings["tica_scaling"], model.settings["tica_dim"]) == (None, 3)
    assert model.rgc.timescales()[0] == pytest.approx(truth, rel=0.15)
    assert any("whitened" in note for note in model.notes)


def test_two_rings_are_found_among_columns_that_are_less_fast_than_they():
    features, truth = hidden_by(rings)
    noise = coloured_noise(np.random.default_rng(1), N_FRAMES, 6)
    model = Pipeline().fit_fetch(np.column_stack([features, *noise]))
    assert model.rgc.timescales()[0] == pytest.approx(truth, rel=0.15)


def test_three_wells_among_noise_keep_the_kinetic_map():
    rng = np.random.default_rng(0)
    slow, fast = switch(rng, N_FRAMES, 400), switch(rng, N_FRAMES, 100)
    wells = np.where(slow, 2, fast)
    places = noisy(rng, np.array([[0, 0], [1, 0], [0.5, 0.9]])[wells], 5)
    features = np.hstack([places, rng.normal(size=(N_FRAMES, 50))])
    model = Pipeline().fit_fetch(features)
    assert (model.settings["tica_scaling"], model.rgc.n_metastable) == ("kinetic_map", 3)
    assert model.rgc.timescales()[0] == pytest.approx(own_timescale(slow), rel=0.1)
    assert_same(model, Pipeline(tica_scaling="kinetic_map").fit_fetch(features))


def test_a_faint_slow_switch_survives_the_cut_off_of_the_components():
    rng = np.random.default_rng(0)
    slow = switch(rng, N_FRAMES, 600)
    fast = [noisy(rng, switch(rng, N_FRAMES, 60), 10) for _ in range(4)]
    features = np.column_stack([noisy(rng, slow, 1.5), *fast])
    assert Pipeline(10, tica_scaling="kinetic_map").fit_fetch(features).settings["tica_dim"] == 4
    assert Pipeline(10, tica_scaling="auto").fit_fetch(features).settings["tica_dim"] == 5


def test_a_given_lag_keeps_the_kinetic_map_unless_asked():
    features, _ = hidden_by(rings)
    assert Pipeline(10).fit_fetch(features).settings["tica_scaling"] == "kinetic_map"
    assert Pipeline(10, tica_scaling="auto").fit_fetch(features).settings["tica_scaling"] is None


def test_whitened_space_has_unit_variance_and_survives_saving(tmp_path):
    features, _ = hidden_by(product, 3)
    model = Pipeline(10, tica_scaling=None, tica_dim=4).fit_fetch(features)
    np.testing.assert_allclose(np.cov(model.projections[0].T), np.eye(4), atol=0.01)
    np.testing.assert_allclose(model.tica.transform(features), model.projections[0], atol=1e-5)
    model.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    assert (loaded.settings, loaded.tica.scaling) == (model.settings, None)
    np.testing.assert_array_equal(loaded.transform(features), model.rgc.transform(model.dtrajs[0]))


@pytest.mark.parametrize("scaling", ["commute_map", 1, ["auto"]])
def test_an_unknown_scaling_is_refused_before_any_file_is_read(scaling):
    with pytest.raises(InputError, match="tica_scaling must be 'auto', 'kinetic_map' or None"):
        Pipeline(tica_scaling=scaling).fit("no-such-file.npy")
