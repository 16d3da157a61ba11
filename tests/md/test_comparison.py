import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rgc_deeptime.md._comparison import draw_sample


@given(
    st.lists(st.integers(1, 200_000), min_size=1, max_size=20),
    st.integers(1, 300),
    st.integers(2_000, 25_000),
)
def test_a_sample_is_bounded_and_its_pairs_stay_within_runs(lengths, lag, size):
    sample = draw_sample(lengths, lag, size, 0)
    if sample is None:
        assert sum(max(length - lag, 0) for length in lengths) < max(500, 0.6 * sum(lengths))
        return
    assert len(sample.frames) <= 5 * size
    runs = np.searchsorted(np.cumsum(lengths), sample.frames, side="right")
    for each, (starts, ends, fold_of) in sample.pairs.items():
        assert np.all(sample.frames[ends] - sample.frames[starts] == each)
        np.testing.assert_array_equal(runs[starts], runs[ends])
        assert set(fold_of) == set(range(5))


def test_the_longest_lag_with_a_clear_difference_decides():
    def scores(short, long):
        return np.array([[short], [long]]) + np.zeros(5)

    clearly_better = draw_sample([2_000], 1, 2_000, 0).clearly_better
    held = scores(3, 2)
    assert clearly_better(held, {"slower": scores(2, 2.5), "more": scores(4, 2)}) == ("slower", 1)
    assert clearly_better(held, {"faster": scores(5, 1), "more": scores(4, 2)}) == ("more", 0)
    lucky = held + np.array([2, 0, 0, 0, 0])
    assert clearly_better(held, {"close": scores(3.05, 2.05), "lucky": lucky}) is None
