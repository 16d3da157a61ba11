import numpy as np
import pytest
from scipy import sparse

from rgc_deeptime import RGC, InputError, RateModel

BY_COLUMNS = np.array([[0, 9, 0], [1, 0, 0.3], [0, 0.1, 0]])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_rates_with_no_diagonal_get_both_readings(form):
    with pytest.raises(InputError, match=r"is the row.*0\.027, 0\.243, 0\.730.*is the column") as e:
        RGC(2).fit(RateModel(form(BY_COLUMNS)))
    assert str(e.value).endswith("0.871, 0.097, 0.032.")


def test_the_advice_for_columns_gives_the_populations_that_it_names():
    rates = (BY_COLUMNS - np.diag(BY_COLUMNS.sum(axis=0))).T
    model = RGC(3).fit_fetch(RateModel(rates))
    np.testing.assert_allclose(np.sort(model.populations), np.array([1, 3, 27]) / 31)


def test_sums_that_fit_neither_way_do_not_assume_rows():
    with pytest.raises(InputError, match="Divide each row.*from-state is the column"):
        RGC(2).fit([[0.8, 0.3], [0.1, 0.5]])
