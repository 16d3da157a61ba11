import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rgc_deeptime.analysis import figure, time_figure


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (figure(25.6123, 0.035), "25.61"),
        (figure(25.6123, 8), "26"),
        (figure(1234.5, 300), "1,200"),
        (figure(-0.004, 0.3), "0.0"),
        (figure(0.974, 0.5, positive=True), "0.97"),
        (figure(2.6e-9, 1e-9, positive=True), "3e−09"),
        (figure(0.8234567), "0.823"),
        (figure(0.5912, bounds=(0.5533, 0.6411)), "0.59 [0.55 to 0.64]"),
        (figure(2.0, bounds=(2.0, 2.0)), "2"),
        (figure(math.nan), "unknown"),
        (time_figure(42750, "ns", 0.3), "40 µs"),
        (time_figure(39230, "ns", bounds=(4400, 424000)), "40 µs [4 to 420]"),
    ],
)
def test_a_figure_has_the_digits_that_its_error_supports(shown, expected):
    assert shown == expected


@given(st.floats(1e-12, 1e12), st.floats(1e-3, 10))
def test_rounding_moves_a_figure_by_less_than_its_error(value, relative):
    shown = figure(value, value * relative, positive=True)
    number = float(shown.replace(",", "").replace("−", "-"))
    assert number > 0
    assert abs(number - value) <= 0.51 * value * relative
