import numpy as np
import pytest

from rgc_deeptime import Analysis, InputError, RGCWarning, load

from .basins import basin_of, basins, codes, labels, runs

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
APO, HOLO, MUTANT = [0.7, 0.2, 0.1], [0.15, 0.25, 0.6], [0.4, 0.0, 0.6]


@pytest.fixture(scope="module")
def result():
    dtrajs = runs(APO, APO, HOLO, HOLO, MUTANT, [1.0, 0, 0])
    return Analysis(2, timestep="1 ns", n_macrostates=3, n_samples=40).fit_fetch(dtrajs)


def test_each_group_gets_its_own_kinetics_on_the_same_sets(result):
    comparison, order = result.compare({"apo": [0, 1], "holo": [2, 3]}), basin_of(result.rgc)
    for model, truth in zip(comparison.models.values(), (APO, HOLO), strict=True):
        truth = np.array(truth)[order]
        assert all(map(np.array_equal, model.label_sets, result.rgc.label_sets))
        np.testing.assert_allclose(model.populations, truth, atol=0.03)
        np.testing.assert_allclose(model.timescales(), 25, rtol=0.15)
        np.testing.assert_allclose(model.mfpt_matrix()[0, 1:], 25 / truth[1:], rtol=0.2)
        np.testing.assert_allclose(model.micro_populations @ model.memberships, truth, atol=0.03)
        lower, upper = model.confidence_interval("populations")
        assert np.all(
            (lower < model.populations) & (model.populations < upper) & (upper - lower < 0.08)
        )
    exact = np.log(np.array(APO) / HOLO)[order]
    found, lower, upper = comparison.free_energy_differences()["holo"]
    assert np.all((lower[1:] < (exact - exact[0])[1:]) & ((exact - exact[0])[1:] < upper[1:]))
    assert np.all(upper - lower < 0.7)
    in_kj = comparison.free_energy_differences(300)["holo"][0]
    np.testing.assert_allclose(in_kj, 2.494 * found, rtol=1e-3)
    assert not comparison.findings


def test_a_quick_group_is_not_held_to_the_long_lag_of_a_mixture():
    shares, times = ([0.7, 0.3], [0.3, 0.7]), (20, 150)
    paths = [basins(shares[i // 2], 100_000, i, times[i // 2]) for i in range(4)]
    pooled = Analysis().fit_fetch([labels(path, i, blur=0.05) for i, path in enumerate(paths)])
    models = pooled.compare({"quick": [0, 1], "slow": [2, 3]}).models.values()
    for model, truth, time in zip(models, shares, times, strict=True):
        target = basin_of(pooled.rgc)[1]
        assert model.mfpt(0, 1) == pytest.approx(time / truth[target], rel=0.12)


def test_a_macrostate_that_a_group_never_visits_keeps_its_number(result, tmp_path):
    comparison, order = (
        result.compare({"apo": [0], "mutant": [4], "stuck": [5]}),
        basin_of(result.rgc),
    )
    missing, others = order.index(1), [order.index(0), order.index(2)]
    assert comparison.unvisited == {
        "apo": [],
        "mutant": [missing],
        "stuck": sorted([missing, others[1]]),
    }
    assert codes(comparison) == ["group-unvisited"] * 2
    assert "never visited" in str(comparison)
    comparison.models["mutant"].save(tmp_path / "mutant.npz")
    for model in (comparison.models["mutant"], load(tmp_path / "mutant.npz")):
        np.testing.assert_allclose(model.populations, np.array(MUTANT)[order], atol=0.04)
        assert model.populations[missing] == 0
        assert model.mfpt(*others) == pytest.approx(25 / 0.6, rel=0.15)
        assert np.isnan([model.mfpt(others[0], missing), model.timescales()[1]]).all()
        assert "RGC model" in str(model)
    assert comparison.models["stuck"].populations[others[0]] == 1
    assert "RGC model" in str(comparison.models["stuck"])
    assert np.isnan(comparison.free_energy_differences()["mutant"][0][missing])


def test_a_group_that_crosses_only_one_way_is_doubted():
    one_way = labels(np.repeat([0, 1], 3000))
    result = Analysis(2).fit_fetch([*runs([0.6, 0.4]), one_way])
    with pytest.warns(RGCWarning, match="'once' has 50% of its frames"):
        comparison = result.compare({"both": [0], "once": [1]})
    assert comparison.unvisited["once"] == []
    assert "not connected" in str(comparison)


@pytest.mark.parametrize(
    "options",
    [
        {"estimator": "rates"},
        {"reversible": False},
        {"method": "paper"},
        {"memory_correction": True},
    ],
)
def test_groups_follow_the_results_settings(options):
    result = Analysis(2, n_macrostates=2, **options).fit_fetch(runs([0.8, 0.2], [0.3, 0.7]))
    model = result.compare({"a": [0], "b": [1]}).models["b"]
    assert model.populations[0] == pytest.approx(0.3, abs=0.04)
    lower, upper = model.confidence_interval("timescales")
    assert 18 < lower[0] < model.timescales()[0] < upper[0] < 32


def test_indices_stay_the_users_when_skip_empties_a_run():
    dtrajs = [labels(basins([0.5, 0.5], 50, 0)), *runs([0.8, 0.2], [0.3, 0.7])]
    models = Analysis(2, skip=100).fit_fetch(dtrajs).compare({"a": [1], "b": [2]}).models
    assert [model.populations[0] for model in models.values()] == pytest.approx(
        [0.8, 0.3], abs=0.04
    )


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"a": [0], "b": []}, "'b' has no trajectories"),
        ({"a": [0, 1], "b": [1]}, "'a' and 'b' overlap: both hold trajectory 1"),
        ({"a": [0], "b": [6]}, "'b' names the trajectory 6"),
        ({"a": [0], "b": [-1]}, "from 0 to 5"),
        ({"a": [0], "b": "holo*"}, "'holo\\*'"),
        ({"a": [0], 2: [1]}, "must be text"),
        ({"a": [0]}, "two or more"),
        ([[0], [1]], "two or more"),
    ],
)
def test_bad_groups_are_named(result, groups, message):
    with pytest.raises(InputError, match=message):
        result.compare(groups)


def test_the_memory_correction_mends_each_group_and_leaves_their_mixture_alone():
    paths = [basins([share, 1 - share], 60_000, seed, 50) for seed, share in enumerate([0.8, 0.3])]
    result = Analysis().fit_fetch([labels(path, blur=0.1) for path in paths])
    assert "runs-disagree" in codes(result)
    assert result.rgc.timescales()[0] < 100
    for model in result.compare({"a": [0], "b": [1]}).models.values():
        assert model.timescales()[0] == pytest.approx(50, rel=0.15)


def test_a_group_that_is_too_short_to_leave_its_macrostate_is_doubted():
    short = labels(np.zeros(60, dtype=int))
    result = Analysis(2).fit_fetch([*runs([0.6, 0.4]), short])
    with pytest.warns(RGCWarning, match="'short' is too short to show whether it avoids"):
        assert "group-incomplete" in codes(result.compare({"long": [0], "short": [1]}))
