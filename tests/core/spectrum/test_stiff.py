"""Rates that span more than double precision: right, or a warning that says by how much not."""

import re
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from rgc_deeptime import RGC, RateModel, RGCWarning

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


def line(forward, back):
    hops = sparse.diags_array([forward, back], offsets=[1, -1])
    return sparse.csr_array(hops - sparse.diags_array(hops.sum(axis=1)))


def rates_by_bisection(forward, back, k):
    """Sturm's count of negative pivots, with 150 digits."""
    with localcontext() as context:
        context.prec = 150
        ahead, behind = [*map(Decimal, forward), 0], [0, *map(Decimal, back)]

        def below(rate):
            count, passed_on = 0, 0
            for up, down in zip(ahead, behind, strict=True):
                pivot = up + down - rate - down * passed_on
                count, passed_on = count + (pivot < 0), up / pivot
            return count

        rates = []
        for index in range(1, k + 1):
            low, high = 1e-120, 11.0
            while high > low * (1 + 1e-11):
                middle = np.sqrt(low * high)
                low, high = (low, middle) if below(Decimal(middle)) > index else (middle, high)
            rates.append(high)
    return np.array(rates)


def stated_error(model):
    text = " ".join(model.diagnostics.warnings)
    bounds = [float(bound) for bound in re.findall(r"wrong by up to (\S+) of", text)]
    return np.inf if "wrong by any factor" in text else max(bounds, default=0)


@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), st.sampled_from([10, 25, 50]), st.integers(2, 8), st.booleans())
def test_a_small_model_is_exact_at_any_stiffness(seed, orders, m, dense):
    rng = np.random.default_rng(seed)
    energies = rng.uniform(0, orders * np.log(10), rng.integers(10, 200))
    forward, back = (np.exp(-np.maximum(sign * np.diff(energies), 0)) for sign in (1, -1))
    matrix = line(forward, back)
    model = RGC(m).fit_fetch(RateModel(matrix.toarray() if dense else matrix))
    exact = rates_by_bisection(forward, back, m - 1)
    np.testing.assert_allclose(1 / model.timescales(), exact, rtol=1e-8)
    assert stated_error(model) == 0


def with_barriers(heights, n=1800):
    rng = np.random.default_rng(0)
    forward = rng.uniform(0.5, 1, n - 1)
    forward[n // (len(heights) + 1) * np.arange(1, len(heights) + 1)] = heights
    return forward, forward * rng.uniform(0.9, 1.1, n - 1)


@pytest.mark.parametrize("heights", [[1e-15], [1e-17, 1e-12], [1e-14, 2e-14, 3e-14]])
def test_a_large_stiff_model_that_is_right_gets_no_warning(heights):
    hops = with_barriers(heights)
    model = RGC(2).fit_fetch(RateModel(line(*hops)))
    np.testing.assert_allclose(1 / model.timescales(), rates_by_bisection(*hops, 1), rtol=1e-8)
    assert stated_error(model) == 0


@pytest.mark.parametrize("height", [1e-23, 1e-26, 1e-40])
def test_a_large_model_beyond_double_precision_says_how_wrong_it_may_be(height):
    hops = with_barriers([height])
    with pytest.warns(RGCWarning, match="may be wrong by"):
        model = RGC(2).fit_fetch(RateModel(line(*hops)))
    error = abs(model.timescales()[0] * rates_by_bisection(*hops, 1)[0] - 1)
    assert 1e-8 < error <= stated_error(model)
    assert stated_error(model) < 100 * error or error > 0.01


def driven_line(seed, n, orders):
    """Hops to both neighbours, and a few leaps over one state that have no way back."""
    rng = np.random.default_rng(seed)
    energies = np.cumsum(rng.normal(size=n))
    energies *= orders * np.log(10) / np.ptp(energies)
    forward, back = (
        np.exp(-np.maximum(sign * np.diff(energies), 0)) * rng.uniform(1 - 10 / n**0.5, 1, n - 1)
        for sign in (1, -1)
    )
    leaps = (rng.random(n - 2) < 20 / n) * np.minimum(forward[:-1], forward[1:])
    hops = sparse.diags_array([forward, back, leaps], offsets=[1, -1, 2])
    return sparse.csr_array(hops - sparse.diags_array(hops.sum(axis=1)))


def lies_near_a_rate(matrix, rate, tolerance):
    """Whether the characteristic polynomial of a driven line changes its sign, with 150 digits."""
    with localcontext() as context:
        context.prec = 150
        ahead, leaps = ([*map(Decimal, matrix.diagonal(k)), 0, 0] for k in (1, 2))
        behind, signs = [0, *map(Decimal, matrix.diagonal(-1))], 0
        for shift in (Decimal(rate / (1 + tolerance)), Decimal(rate * (1 + tolerance))):
            onward = beyond = 0
            for up, leap, down in zip(ahead, leaps, behind, strict=False):
                pivot = up + leap + down - shift - down * onward
                onward, beyond = (up + down * beyond) / pivot, leap / pivot
                signs += pivot < 0
    return signs % 2 == 1


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.sampled_from([10, 25]), st.integers(2, 4), st.booleans())
def test_a_small_driven_model_is_exact_at_any_stiffness(seed, orders, m, dense):
    matrix = driven_line(seed, 280, orders)
    model = RGC(m, reversible=False).fit_fetch(RateModel(matrix.toarray() if dense else matrix))
    assert all(lies_near_a_rate(matrix, 1 / time, 1e-9) for time in model.micro_timescales(m - 1))
    assert not re.search("any factor|Round-off", " ".join(model.diagnostics.warnings))


@pytest.mark.parametrize(("n", "orders"), [(1800, 6), (1800, 28), (21_000, 14)])
def test_a_large_driven_model_that_is_right_gets_no_warning(n, orders):
    matrix = driven_line(0, n, orders)
    model = RGC(2, reversible=False).fit_fetch(RateModel(matrix))
    assert lies_near_a_rate(matrix, 1 / model.timescales()[0], 1e-9)
    assert not re.search("any factor|Round-off", " ".join(model.diagnostics.warnings))


def test_a_large_driven_model_beyond_double_precision_says_so():
    turns = sparse.csr_array([[-2.0, 2, 0], [0, -1, 1], [3, 0, -3]])
    matrix = sparse.kronsum(turns, line(*with_barriers([1e-26], 600)), "csr")
    with pytest.warns(RGCWarning, match="may be wrong by any factor"):
        RGC(2, reversible=False).fit_fetch(RateModel(matrix))
