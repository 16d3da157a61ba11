"""Models that users really bring, and what should happen to each."""

import numpy as np
import pytest
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MaximumLikelihoodMSM
from scipy import sparse

from rgc_deeptime import RGC, InputError, RateModel, RGCWarning
from tests import models

WELLS = models.blocks([5, 4, 3], seed=0)


def test_a_uniform_chain_gives_no_negative_entry():
    matrix = models.uniform_chain(6)
    with pytest.warns(RGCWarning, match="weak"):
        model = RGC(3).fit_fetch(matrix)
    models.assert_guarantees(model, matrix)


def test_too_many_macrostates_get_a_warning_that_names_the_gap():
    matrix = models.blocks([4, 4], seed=0)
    with pytest.warns(RGCWarning, match="best gap is at 2 macrostates"):
        model = RGC(5).fit_fetch(matrix)
    models.assert_guarantees(model, matrix)


def test_a_kept_negative_eigenvalue_is_an_error_that_names_the_gap():
    flux = np.kron(np.eye(2), np.ones((4, 4))) + 1e-3 - np.eye(8)
    with pytest.raises(InputError, match="negative eigenvalue.*best gap is at 2"):
        RGC(5).fit(models.from_flux(flux))


def test_diffusion_with_no_barrier_gets_a_result_and_a_warning():
    with pytest.warns(RGCWarning, match="gap .* is weak"):
        model = RGC().fit_fetch(models.uniform_chain(20))
    assert [members.tolist() for members in model.sets] == [[*range(10)], [*range(10, 20)]]


def test_a_model_with_nothing_slow_gets_a_warning():
    with pytest.warns(RGCWarning) as caught:
        RGC().fit(models.from_flux(np.ones((4, 4)) + np.diag([1, 0.8, 0.6, 0.4])))
    assert "No timescale exceeds the lag" in str(caught[0].message)


def test_a_rounded_matrix_is_repaired_and_the_deviation_reported():
    model, exact = RGC().fit_fetch(WELLS.round(6)), RGC().fit_fetch(WELLS)
    assert 1e-8 < model.diagnostics.detailed_balance_deviation < 1e-5
    assert 1e-8 < model.diagnostics.row_sum_deviation < 1e-5
    assert exact.diagnostics.detailed_balance_deviation == 0
    np.testing.assert_allclose(model.timescales(), exact.timescales(), rtol=1e-3)
    models.assert_valid(model, model.micro_populations)


def test_a_one_way_ring_is_refused_with_both_remedies():
    ring = np.kron(0.98 * np.eye(5) + 0.02 * np.roll(np.eye(5), 1, axis=1), np.full((2, 2), 0.5))
    with pytest.raises(InputError, match=r"detailed balance by 0.01.*reversibl.*symmetrize=True"):
        RGC().fit(ring)
    model = RGC(5, symmetrize=True).fit_fetch(ring)
    models.assert_guarantees(model, (ring + ring.T) / 2)


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix])
def test_disconnected_blocks_are_listed(form):
    with pytest.raises(InputError, match="sizes 5, 4, 3, 2.*submodel_largest"):
        RGC().fit(form(models.blocks([2, 3, 4, 5], leak=0)))


def test_an_absorbing_state_is_named():
    with pytest.raises(InputError, match="sizes 2, 1. State 2 is absorbing.*submodel_largest"):
        RGC().fit([[0.5, 0.5, 0], [0.4, 0.5, 0.1], [0, 0, 1]])


def test_the_column_convention_is_told_to_transpose():
    with pytest.raises(InputError, match="columns.*transpose"):
        RGC().fit(WELLS.T)
    with pytest.raises(InputError, match="columns.*transpose"):
        RateModel(models.generator(WELLS).T)
    with pytest.raises(InputError, match=r"RateModel\(matrix\)"):
        RGC().fit(models.generator(WELLS))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0.5, 0.5], [np.nan, 0.5]], r"Entry \[1, 0\].*NaN"),
        ([[1.1, -0.1], [0.5, 0.5]], r"Entry \[0, 1\].*negative"),
        (sparse.csr_array([[1.1, -0.1], [0.5, 0.5]]), r"Entry \[0, 1\].*negative"),
        (np.full((2, 3), 1 / 3), r"square.*\(2, 3\)"),
        ([[0.5, 0.5], [1.0]], "differ in length"),
        (np.empty((0, 0)), "0×0"),
        ([[1.0]], "1×1"),
        ([[8, 2], [3, 9]], "Row 1.*sums to 12.*counts"),
        (np.broadcast_to(0.0, (30_000, 30_000)), "up to 20,000 states.*sparse"),
        (MaximumLikelihoodMSM(), "not fitted"),
    ],
)
def test_a_bad_matrix_is_named(matrix, message):
    with pytest.raises(InputError, match=message):
        RGC().fit(matrix)


@pytest.mark.parametrize(
    "data", [None, "model.npz", TransitionCountEstimator(1, "sliding").fit_fetch(np.arange(4) % 2)]
)
def test_what_is_no_model_is_a_type_error(data):
    with pytest.raises(TypeError, match="model"):
        RGC().fit(data)


@pytest.mark.parametrize("m", [0, 1, -2, 2.5, "3", True, 13, 10**6])
def test_a_bad_number_of_macrostates_is_named(m):
    with pytest.raises(InputError, match="n_macrostates"):
        RGC(m).fit(WELLS)


@pytest.mark.parametrize(
    ("settings", "partition", "message"),
    [
        ({"method": "pcca"}, None, "method must be one of"),
        ({"timestep": 10}, None, "no unit"),
        ({"timestep": "10 parsecs"}, None, "Cannot read timestep"),
        ({}, [0, 1], "12 states"),
        ({}, [0] * 12, "at least 2"),
        ({}, [-1] + [0, 1] * 5 + [1], "state 0 the label -1"),
        ({"n_macrostates": 3}, [0, 1] * 6, "2 sets"),
        ({"method": "paper"}, [0, 1] * 6, "finds its own sets"),
    ],
)
def test_a_bad_setting_is_named(settings, partition, message):
    with pytest.raises(InputError, match=message):
        RGC(**settings).fit(WELLS, partition=partition)


@pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
@pytest.mark.parametrize("method", ["isospectral", "paper"])
def test_as_many_macrostates_as_microstates_reorders_the_input(method):
    model = RGC(12, method).fit_fetch(WELLS)
    order = np.argsort(-models.stationary(WELLS))
    np.testing.assert_allclose(model.msm.transition_matrix, WELLS[np.ix_(order, order)], atol=1e-12)


@pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
@pytest.mark.parametrize("m", [3, 6])
def test_permuted_microstates_give_the_same_macrostates(m):
    order = np.random.default_rng(0).permutation(12)
    model, permuted = RGC(m).fit_fetch(WELLS), RGC(m).fit_fetch(WELLS[np.ix_(order, order)])
    np.testing.assert_array_equal(permuted.assignments, model.assignments[order])
    np.testing.assert_allclose(
        permuted.msm.transition_matrix, model.msm.transition_matrix, atol=1e-7
    )


def test_four_identical_wells_are_found_and_not_split_silently():
    matrix = models.blocks([3] * 4)
    np.testing.assert_array_equal(RGC().fit_fetch(matrix).assignments, np.repeat(range(4), 3))
    with pytest.warns(RGCWarning, match="splits a repeated.*best gap is at 4"):
        models.assert_guarantees(RGC(3).fit_fetch(matrix), matrix)


def stiff_chain(barriers):
    """Pairs of states, with a fast jump within each pair and a slow one to the next."""
    hops = np.insert(np.ones(len(barriers) + 1), np.arange(1, len(barriers) + 1), barriers)
    return models.generator(np.diag(hops, 1) + np.diag(hops, -1))


def test_rates_over_twelve_orders_of_magnitude_stay_exact():
    model = RGC(3).fit_fetch(RateModel(stiff_chain([1e-12, 1e-6])))
    np.testing.assert_array_equal(model.assignments, [0, 0, 1, 1, 2, 2])
    np.testing.assert_allclose(1 / model.timescales(), [0.75e-12, 1e-6], rtol=1e-5)
    assert model.mfpt(0, 1) == pytest.approx(2e12, rel=1e-5)


@pytest.mark.parametrize("barrier", [1e-18, 1e-60])
def test_a_rate_below_double_precision_is_exact_and_gets_no_warning(barrier):
    model = RGC(2).fit_fetch(RateModel(stiff_chain([barrier])))
    np.testing.assert_array_equal(model.assignments, [0, 0, 1, 1])
    np.testing.assert_allclose(model.timescales(), [1 / barrier], rtol=1e-12)
    assert not model.diagnostics.warnings


def test_populations_down_to_1e_20_stay_in_the_right_sets():
    populations = np.array([1e-20, 1e-10, 1, 1, 0.5, 0.5, 1e-10, 1e-20])
    links = np.diag([1, 1, 1, 1e-3, 1, 1, 1], 1)
    rates = models.generator((links + links.T) * np.minimum(populations / populations[:, None], 1))
    model = RGC().fit_fetch(RateModel(rates))
    np.testing.assert_array_equal(model.assignments, [0] * 4 + [1] * 4)
    np.testing.assert_allclose(model.micro_populations, populations / populations.sum(), rtol=1e-10)
    models.assert_valid(model, model.micro_populations)


def read_only(matrix):
    matrix = matrix.copy()
    matrix.flags.writeable = False
    return matrix


SPARSE_FORMS = [
    getattr(sparse, f"{name}_{kind}")
    for name in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia")
    for kind in ("matrix", "array")
]


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "form", [np.matrix, read_only, np.asfortranarray, np.ndarray.tolist, *SPARSE_FORMS]
)
def test_every_array_form_gives_the_same_model_and_is_left_unchanged(form):
    given = form(WELLS.copy())
    found = RGC().fit_fetch(given).msm.transition_matrix
    np.testing.assert_allclose(found, RGC().fit_fetch(WELLS).msm.transition_matrix, atol=1e-10)
    np.testing.assert_array_equal(given.toarray() if sparse.issparse(given) else given, WELLS)


def test_single_precision_and_integers_give_the_same_model():
    single, double = RGC().fit_fetch(WELLS.astype(np.float32)), RGC().fit_fetch(WELLS)
    np.testing.assert_array_equal(single.assignments, double.assignments)
    np.testing.assert_allclose(single.timescales(), double.timescales(), rtol=1e-6)
    rates = models.generator(np.diag([100, 1, 100], 1) + np.diag([100, 1, 100], -1))
    assert rates.dtype.kind == "i"
    models.assert_guarantees(RGC().fit_fetch(RateModel(rates)), rates, discrete=False)


def test_more_wells_than_are_looked_for_point_to_the_setting():
    with pytest.warns(RGCWarning, match="beyond 20: raise max_macrostates"):
        RGC().fit(models.blocks([2] * 22))


def test_populations_that_underflow_are_refused_as_such():
    with pytest.raises(InputError, match="population below"):
        RateModel(models.generator(np.eye(90, k=1) + 1e-4 * np.eye(90, k=-1))).timescales()


def test_sets_that_cut_across_the_wells_get_a_warning():
    with pytest.warns(RGCWarning, match="do not match the slow processes"):
        RGC().fit(WELLS, partition=np.arange(12) % 3)


def test_rates_too_fast_for_one_frame_get_a_warning_and_are_printed():
    with pytest.warns(RGCWarning, match="Use rate_matrix"):
        model = RGC(2).fit_fetch(RateModel(1e6 * stiff_chain([1e-3])))
    assert "rate per frame" in str(model)
    with pytest.raises(InputError, match="time unit"):
        RateModel(1e200 * stiff_chain([1e-3]))
