"""The published algorithm, against the numbers that the paper prints."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from rgc_deeptime import RGC, InputError, RateModel, RGCWarning, datasets
from tests import models

CHAIN = datasets.thirteen_states().model


def as_printed(m):
    model = RGC(m, "paper").fit_fetch(CHAIN)
    order = np.argsort([members[0] for members in model.sets])
    return model, model.truncation_matrix[order], model.rate_matrix[np.ix_(order, order)].T


def test_six_macrostates_match_appendix_f_and_table_one():
    model, g, k = as_printed(6)
    rows = (
        [0.45079, 0.63497, 0.62738],
        [0.57864, 0.81558],
        [0.44582, 0.63270, 0.63319],
        [0.45066, 0.63501, 0.62743],
    )
    np.testing.assert_allclose(g, block_diag(*rows, np.eye(2)), rtol=0, atol=1e-4)
    printed = [
        [-792, 333, 0, 0, 0, 0],
        [792, -1664, 199, 0, 0, 0],
        [0, 1331, -278, 21, 0, 0],
        [0, 0, 79, -812, 995, 0],
        [0, 0, 0, 792, -2998, 998],
        [0, 0, 0, 0, 2004, -998],
    ]
    np.testing.assert_allclose(k, 1e-5 * np.array(printed), rtol=0, atol=1e-5)
    rates = [0.689, 6.407, 8.720, 20.284, 39.323]
    np.testing.assert_allclose(1e3 / model.timescales(), rates, rtol=0, atol=5e-4)
    assert model.gap_ratio == pytest.approx(0.0283, abs=5e-5)


def test_two_macrostates_match_appendix_f():
    model, g, k = as_printed(2)
    rows = (
        [0.11701, 0.16543, 0.16527, 0.21472, 0.30342, 0.39880, 0.56359, 0.56283],
        [0.23925, 0.33848, 0.33860, 0.48605, 0.69086],
    )
    np.testing.assert_allclose(g, block_diag(*rows), rtol=0, atol=2e-3)
    np.testing.assert_allclose(k, [[-6.45e-4, 5.6e-5], [6.45e-4, -5.6e-5]], rtol=0, atol=5e-7)
    assert model.gap_ratio == pytest.approx(0.108, abs=5e-4)


def test_the_closed_form_is_the_fixed_point_of_appendix_e():
    _, g, k = as_printed(6)
    roots = np.sqrt(models.stationary(CHAIN.rate_matrix, discrete=False))
    projected = g @ (roots[:, None] * CHAIN.rate_matrix / roots) @ g.T
    populations = np.full(6, 1 / 6)
    for _ in range(300):
        guess = np.sqrt(populations[:, None] / populations) * projected
        values, vectors = np.linalg.eig(guess)
        top = np.abs(vectors[:, values.real.argmax()].real)
        populations = 0.6 * populations + 0.4 * top / top.sum()
    np.testing.assert_allclose(guess - values.real.max() * np.eye(6), k, rtol=0, atol=1e-10)


def test_the_gaps_are_ranked():
    assert [gap.n_macrostates for gap in RGC().fit_fetch(CHAIN).gaps[:2]] == [6, 2]


@pytest.mark.parametrize(
    ("lag", "timescale", "overlapping"),
    [(5, 218.4, 13), (10, 230.7, 13), (20, 236.9, 14), (30, 238.1, 11)],
)
def test_alanine_is_right_to_one_percent(reference, lag, timescale, overlapping):
    model = RGC(method="paper").fit_fetch(RateModel(reference[f"rate_matrix_lag{lag}"], lag))
    assert model.timescales() == pytest.approx([timescale], abs=0.05)
    assert 0 < model.diagnostics.timescale_error < 0.01
    assert len(model.diagnostics.overlapping_states) == overlapping


@pytest.mark.parametrize(
    ("lag", "times", "orphans"),
    [(680, [40.7, 33.5], 25), (700, [44.9, 33.7], 23), (750, [45.1, 34.5], 22)],
)
def test_bpti_is_off_by_more_than_the_gap_and_says_so(bpti, lag, times, orphans):
    with pytest.warns(RGCWarning, match="misses a timescale"):
        model = RGC(method="paper", timestep="0.01 us").fit_fetch(models.deeptime_msm(bpti, lag))
    np.testing.assert_allclose(model.timescales(), times, rtol=0, atol=0.05)
    assert len(model.diagnostics.orphan_states) == orphans
    assert model.assignments.min() == 0
    np.testing.assert_allclose(model.msm.transition_matrix.sum(axis=1), 1)


def test_a_failure_of_the_filter_names_the_default_method():
    no_gap = models.from_flux(np.kron(np.eye(2), np.ones((3, 3))) + 1e-3)
    with pytest.raises(InputError, match="empties a macrostate.*isospectral"):
        RGC(3, "paper").fit(no_gap)


def test_a_population_that_the_filter_loses_gets_a_warning(bpti):
    with pytest.warns(RGCWarning) as caught:
        RGC(method="paper").fit(models.deeptime_msm(bpti, 700))
    assert any("misses a population: macrostate 2" in str(each.message) for each in caught)
