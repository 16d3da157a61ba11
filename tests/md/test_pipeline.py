import json
import pickle

import mdtraj as md
import numpy as np
import pandas
import pytest
from deeptime.decomposition import TICA
from deeptime.markov.msm import MaximumLikelihoodMSM

from rgc_deeptime import InputError, Pipeline, RateModel, RGCWarning, load, validation
from rgc_deeptime.md.running._moments import lagged_moments
from tests import models

from .systems import SETTINGS, agreement, assert_same, hops, peptide, save_runs


def signal(n_frames, seed=0):
    """Three features, of which only the first carries the slow process."""
    states = hops(n_frames, seed)
    return np.random.default_rng(seed + 1).normal(size=(n_frames, 3)) + np.outer(states, [12, 0, 0])


def tica_in_memory(arrays, lag):
    estimator = TICA(lagtime=lag, dim=2)
    for array in arrays:
        estimator.partial_fit((array[:-lag].astype(float), array[lag:].astype(float)))
    return estimator.fetch_model()


def test_defaults_recover_the_hidden_states(runs):
    model = Pipeline("20 ps").fit_fetch(runs.files, top=runs.top)
    assert agreement(model.rgc.transform(model.dtrajs), runs.states) == 1
    hidden = MaximumLikelihoodMSM(lagtime=2).fit_fetch(runs.states)
    assert model.rgc.timescales() == pytest.approx(10 * hidden.timescales(), rel=0.03)


def test_the_settings_repeat_the_run(runs):
    model = Pipeline("40 ps", stride=np.int64(2), select=range(24)).fit_fetch(runs.files, runs.top)
    settings = json.loads(json.dumps(model.settings))
    assert None not in settings.values()
    assert_same(Pipeline(**settings).fit_fetch(runs.files, runs.top), model)
    other = Pipeline(**settings | {"seed": 1}).fit_fetch(runs.files, runs.top)
    assert not np.array_equal(other.dtrajs, model.dtrajs)


def test_chunks_shorter_than_the_lag_give_the_tica_of_the_whole(runs):
    settings = SETTINGS | {"tica_lag": 10, "features": "ca-distances", "chunk_size": 7}
    model = Pipeline(**settings).fit_fetch(runs.files, top=runs.top)
    pairs = 1 + 6 * np.column_stack(np.triu_indices(5, 2))
    arrays = [md.compute_distances(md.load(file, top=runs.top), pairs) for file in runs.files]
    expected = tica_in_memory(arrays, 10)
    np.testing.assert_allclose(model.tica.singular_values, expected.singular_values, atol=1e-10)
    np.testing.assert_allclose(model.projections[2], expected.transform(arrays[2]), atol=1e-6)
    np.testing.assert_allclose(model.projections[2], model.tica.transform(arrays[2]), atol=1e-6)
    np.testing.assert_array_equal(model.dtrajs[2], model.clustering.transform(model.projections[2]))


def test_pairs_that_straddle_blocks_are_counted():
    array = signal(200) + 1e4
    moments = lagged_moments(np.split(array, range(7, 200, 7)), 10)
    expected = tica_in_memory([array], 10)
    assert moments.n_pairs == 190
    np.testing.assert_allclose(moments.covariances()[1], expected.cov_00, atol=1e-9)
    np.testing.assert_allclose(moments.covariances()[2], expected.cov_0t, atol=1e-9)


def test_a_trajectory_of_many_blocks_is_projected_row_for_row():
    trajectory = peptide(5000, n_residues=8)[0]
    pipeline = Pipeline(**SETTINGS, features=lambda chunk: chunk.xyz, chunk_size=333)
    model = pipeline.fit_fetch(trajectory)
    expected = model.tica.transform(trajectory.xyz.reshape(5000, -1))
    np.testing.assert_allclose(model.projections[0], expected, atol=1e-5)


def test_trajectories_shorter_than_the_lag_are_still_assigned():
    model = Pipeline(**SETTINGS | {"lag": 5}).fit_fetch([signal(3), signal(900), signal(1)])
    assert list(map(len, model.dtrajs)) == [3, 900, 1]


def test_ready_features_may_be_arrays_or_npy_files(tmp_path):
    arrays = [signal(800, seed) for seed in range(2)]
    for index, array in enumerate(arrays):
        np.save(tmp_path / f"{index}.npy", array)
    model = Pipeline(**SETTINGS, stride=2).fit_fetch(arrays)
    assert_same(Pipeline(**SETTINGS, stride=2).fit_fetch(tmp_path), model)
    assert agreement(model.transform(arrays), [hops(800, seed) for seed in range(2)]) == 1
    assert (model.has_structures, model.n_ramachandran_residues) == (False, 0)
    with pytest.raises(InputError, match="ready features"):
        model.sample_structures()
    with pytest.raises(InputError, match="2 features, not 3"):
        model.transform(arrays[0][:, :2])


def test_the_units_of_ready_features_do_not_matter():
    array = signal(900)
    expected = Pipeline(**SETTINGS).fit_fetch(array).tica.singular_values
    for scale in (1e-9, [1e-4, 1, 1]):
        found = Pipeline(**SETTINGS).fit_fetch(array * scale).tica.singular_values
        np.testing.assert_allclose(found, expected, atol=1e-6)
    with pytest.warns(RGCWarning, match="Feature 1 varies so much less"):
        Pipeline(**SETTINGS).fit(array * [1, 1e-9, 1])


def test_too_few_directions_or_values_get_a_warning():
    with pytest.warns(RGCWarning) as caught:
        model = Pipeline(**SETTINGS).fit_fetch(hops(900, 0).astype(float))
    assert (model.settings["tica_dim"], model.settings["clusters"]) == (1, 2)
    assert "only 1 independent" in model.warnings[0] and "only 2 distinct" in model.warnings[1]
    assert [str(each.message) for each in caught] == list(model.warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"clusters": 101}, r"more clusters \(101\) than frames in use \(100\)"),
        ({"clusters": 60, "stride": 2}, r"frames in use \(50\)"),
        ({"clusters": 1}, "clusters must be"),
        ({"stride": 0}, "stride must be"),
        ({"tica_dim": 0.9}, "tica_dim must be"),
        ({"chunk_size": 0}, "chunk_size must be"),
        ({"seed": -1}, "seed must be"),
        ({"timestep": 10}, "has no unit"),
        ({"tica_lag": "soon"}, "Cannot read TICA lag"),
        ({"method": "pcca"}, "method must be"),
        ({"estimator": "hmm"}, "estimator must be"),
        ({"clusters": 4, "n_macrostates": 5}, "n_macrostates"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_bad_settings_are_refused_before_any_features_are_computed(settings, message):
    calls = []
    with pytest.raises(InputError, match=message):
        Pipeline(2, features=calls.append, **settings).fit(peptide(100)[0])
    assert not calls


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "No trajectories"),
        (None, "not a NoneType"),
        ([[1.0, 2.0]], "not a list"),
        (np.ones((9, 2, 3)), r"shape \(9, 2, 3\)"),
        ([np.ones((9, 2)), np.ones((9, 3))], "has 3 features, but .* has 2"),
        ([np.ones((9, 2)), peptide(9)[0]], "not a mixture"),
        (np.where(np.arange(50) == 7, np.inf, 1), "Frame 7 of <trajectory 0> has NaN or infinite"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        Pipeline(2).fit(given)


def test_the_model_copies_and_pickles(model, runs):
    for twin in (model.copy(), pickle.loads(pickle.dumps(model))):
        assert_same(twin, model)
        np.testing.assert_array_equal(twin.transform(runs.files), model.rgc.transform(model.dtrajs))


def test_reestimating_reads_nothing_and_equals_a_fresh_run(tmp_path):
    runs = save_runs(tmp_path, [peptide()])
    model = Pipeline(**SETTINGS).fit_fetch(runs.files, runs.top)
    fresh = Pipeline(**SETTINGS | {"lag": 5, "tica_lag": 2}).fit_fetch(runs.files, runs.top)
    (tmp_path / "run-0.xtc").unlink()
    assert_same(model.reestimate(lag="50 ps"), fresh)
    assert model.settings["lag"] == 2
    assert isinstance(model.reestimate(estimator="rates").msm, RateModel)
    assert len(model.reestimate(n_samples=4).rgc.posterior.samples) == 4
    with pytest.raises(InputError, match="not a multiple"):
        model.reestimate(lag="15 ps")


def test_transform_takes_the_same_molecule_in_other_solvent(model):
    trajectory, states = peptide(seed=7, n_waters=4)
    assert agreement([model.transform(trajectory)], [states]) == 1
    without_oxygens = trajectory.atom_slice(trajectory.top.select("protein and not element O"))
    np.testing.assert_array_equal(model.transform(without_oxygens), model.transform(trajectory))
    with pytest.raises(InputError, match="another sequence"):
        model.transform(peptide(5, n_residues=6)[0])
    with pytest.raises(InputError, match="lacks atom"):
        model.transform(trajectory.atom_slice(trajectory.top.select("name CA")))


def test_progress_bars_can_be_asked_for(runs, capsys):
    Pipeline(**SETTINGS, progress=True).fit(runs.files, runs.top)
    assert "Featurizing" in capsys.readouterr().err


def test_array_like_containers_give_the_result_of_a_list(runs, model):
    assert_same(Pipeline(**SETTINGS).fit_fetch(np.array(runs.files), top=runs.top), model)
    expected = model.transform(runs.files)
    np.testing.assert_array_equal(model.transform(pandas.Series(runs.files)), expected)
    for index in ([0, 1, 2], [7, 8, 9]):
        series = pandas.Series(model.dtrajs, index=index)
        np.testing.assert_array_equal(model.rgc.transform(series), expected)
    on_features = Pipeline(**SETTINGS).fit_fetch(pandas.Series(model.projections))
    np.testing.assert_array_equal(
        on_features.transform(pandas.DataFrame(model.projections[0])),
        on_features.transform(model.projections)[0],
    )


def test_the_lag_is_chosen_unless_it_is_given(runs, tmp_path):
    found = Pipeline(stride=2).fit_fetch(runs.files, top=runs.top)
    of_true_states = models.deeptime_msm([states[::2] for states in runs.states], 1).timescales()
    assert found.rgc.timescales() == pytest.approx(20 * of_true_states, rel=0.1)
    assert found.settings["lag"] == 2 * validation.choose_lag(found.dtrajs)
    assert found.reestimate(lag=8).reestimate(lag="auto").settings == found.settings
    found.save(tmp_path / "pipeline.npz")
    assert load(tmp_path / "pipeline.npz").msm.lagtime == found.msm.lagtime
    assert validation.judge(found).checks[0].status == "passed"


def test_a_driven_angle_keeps_its_direction():
    rng = np.random.default_rng(0)
    angle = 2 * np.pi / 3 * np.cumsum(rng.choice([0, 1, -1], 40_000, p=[0.975, 0.02, 0.005]))
    features = np.column_stack([np.cos(angle), np.sin(angle)]) + rng.normal(0, 0.05, (40_000, 2))
    found = Pipeline(reversible=False, clusters=12).fit_fetch(features)
    first, second, third = found.transform(np.array([[1, 0], [-0.5, 0.87], [-0.5, -0.87]]))
    rates = found.rgc.rate_matrix
    assert [rates[first, second], rates[first, third]] == pytest.approx([0.02, 0.005], rel=0.25)
    assert found.reestimate(reversible=True).rgc.reversible
