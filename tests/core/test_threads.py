import numpy as np
import pytest
from scipy import sparse

from rgc_deeptime.core import _threads, threaded_map, threaded_product
from rgc_deeptime.core.likelihood import fit_samples, fit_transitions


@pytest.fixture(autouse=True)
def threads_at_any_size(monkeypatch):
    monkeypatch.setattr(_threads, "count_cores", lambda: 3)
    monkeypatch.setattr(_threads, "_ENTRIES_PER_THREAD", 10)
    monkeypatch.setattr(_threads, "_FEWEST_ENTRIES_PER_TASK", 1)


@pytest.mark.parametrize("shape", [(40,), (40, 3)])
def test_a_shared_product_is_the_plain_one(shape):
    rng = np.random.default_rng(0)
    dense = rng.random((40, 40)) * (rng.random((40, 40)) < 0.02)
    dense[7] = 1  # One row holds more than a thread's share.
    matrix, x = sparse.csr_array(dense), rng.random(shape)
    with threaded_product(matrix) as product:
        np.testing.assert_array_equal(product(x), matrix @ x)


def test_a_shared_map_keeps_the_order_and_takes_few_items_ahead():
    items = iter(range(100))
    results = threaded_map(lambda item: -item, items, 1000)
    assert [next(results) for _ in range(5)] == [0, -1, -2, -3, -4]
    assert next(items) <= 6


def test_samples_are_fitted_as_each_would_be_alone():
    rng = np.random.default_rng(1)
    counts = rng.integers(1, 50, (12, 12)) * (rng.random((12, 12)) < 0.6) + np.roll(
        np.eye(12), 1, 0
    )
    samples = [counts * rng.exponential(size=counts.shape) for _ in range(6)]
    samples[2] = samples[2].T  # Its zeros lie elsewhere.
    found = list(fit_samples(counts, samples, 1e-9))
    for sample, matrix in zip(samples, found, strict=True):
        alone = fit_transitions(sample, tolerance=1e-9).matrix
        np.testing.assert_allclose(matrix.toarray(), alone.toarray(), rtol=1e-8)
