"""The iterative solvers on chains with no detailed balance, against analytic answers."""

import numpy as np
import pytest
from scipy import sparse

from rgc_deeptime import RGC, RateModel, validation
from tests import models

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")

CYCLE = models.generator(np.array([[0, 2, 0.1], [0.3, 0, 1], [1.5, 0.2, 0]]))


def ring(n, forward, back):
    turn = np.roll(np.eye(n), 1, axis=1)
    return models.generator(forward * turn + back * turn.T)


def well_mixed(n):
    rng = np.random.default_rng(0)
    return models.generator(rng.random((n, n)) * (rng.random((n, n)) < 8 / n) + ring(n, 1, 0))


def fit(first, second, m=None):
    """Two independent motions, whose rates add up."""
    rates = sparse.csr_array(sparse.kronsum(second, first))
    return RGC(m, reversible=False).fit_fetch(RateModel(rates))


def test_a_drift_hides_no_slow_mode_behind_its_high_frequency():
    model = fit(ring(30, 1, 0.02), ring(40, 1, 1), 3)
    assert model.diagnostics.solver == "shift-invert"
    along, across = 1.02 * (1 - np.cos(2 * np.pi / 30)), 2 * (1 - np.cos(2 * np.pi / 40))
    assert 1 / model.micro_timescales(4) == pytest.approx([along, along, across, across])


@pytest.mark.parametrize("slow", [1e-3, 1e-10])
@pytest.mark.parametrize("fast", [well_mixed(150), ring(100, 90, 60)], ids=["mixed", "narrow"])
def test_a_stiff_sparse_chain_keeps_its_digits(slow, fast):
    model = fit(slow * CYCLE, fast)
    assert model.diagnostics.solver != "dense"
    rate = -np.trace(CYCLE) / 2
    assert model.timescales() == pytest.approx([1 / (slow * rate)] * 2, rel=1e-10)
    populations = np.kron(models.stationary(CYCLE, False), models.stationary(fast, False))
    np.testing.assert_allclose(model.micro_populations, populations, rtol=1e-10)
    assert model.diagnostics.warnings == ()


def test_every_copy_of_a_repeated_eigenvalue_is_found():
    model = fit(models.generator(np.full((6, 6), 1e-3)), well_mixed(150))
    assert model.timescales() == pytest.approx([1 / 6e-3] * 5, rel=1e-10)
    slow = sparse.kronsum(CYCLE, CYCLE).toarray() / 1000
    wanted = np.sort(-1 / np.sort(np.linalg.eigvals(slow).real)[:-1])[::-1]
    assert fit(slow, well_mixed(60), 9).timescales() == pytest.approx(wanted, rel=1e-9)


def test_tiny_populations_keep_their_digits():
    """The net flux across each cut is 0, which gives the populations by recursion."""
    n = 300
    rates = models.generator(0.1 * np.eye(n, k=1) + 0.3 * np.eye(n, k=-1) + 0.01 * np.eye(n, k=2))
    populations = [1, 0.11 / 0.3]
    while len(populations) < n - 1:
        populations.append((0.11 * populations[-1] + 0.01 * populations[-2]) / 0.3)
    populations.append((0.1 * populations[-1] + 0.01 * populations[-2]) / 0.3)
    model = RGC(3, reversible=False).fit_fetch(RateModel(sparse.csr_array(rates)))
    np.testing.assert_allclose(model.micro_populations, populations / np.sum(populations), 1e-10)
    roots = np.sqrt(populations)
    values = np.sort(np.linalg.eigvals(rates * roots[:, None] / roots).real)[::-1]
    assert model.timescales() == pytest.approx(-1 / values[1:3], rel=1e-8)


def test_eigenvalues_that_round_off_moves_are_doubted():
    rates = 0.3 * np.eye(60, k=1)
    rates[:, 0] += 0.05
    model = RGC(reversible=False).fit_fetch(RateModel(models.generator(rates)))
    assert "Round-off alone moves" in " ".join(model.diagnostics.warnings)


@pytest.mark.parametrize("size", [10, 80])
def test_an_oscillation_behind_the_fast_modes_still_bounds_the_gap(size):
    turn = np.eye(5) + ring(5, 0.98, 0)
    inside = models.from_flux(np.random.default_rng(0).random((size, size)))
    model = RGC(3, reversible=False).fit_fetch(np.kron(turn, inside))
    rates = np.sort(-np.log(np.abs(np.linalg.eigvals(turn))))
    assert model.gap_ratio == pytest.approx(rates[2] / rates[3], rel=1e-3)


@pytest.mark.parametrize("fast", [well_mixed(300), ring(300, 1, 0.5)], ids=["mixed", "narrow"])
def test_the_propagation_error_of_a_large_chain_is_that_of_matrix_powers(fast):
    rates = sparse.csr_array(sparse.kronsum(fast, CYCLE / 1e5))
    matrix = sparse.eye_array(900) + rates / (2 * rates.max() - 2 * rates.min())
    sets = (np.arange(900) + 20) // 300 % 3
    model = RGC(reversible=False).fit_fetch(matrix, partition=sets)
    ends = np.eye(3)[model.assignments]
    starts = (ends * model.micro_populations[:, None] / model.populations).T
    steps = np.round(np.geomspace(1, 5 * model.micro_timescales()[0], 14)).astype(int)
    moved, square = np.array([starts] * 14), matrix.toarray()
    for bit in range(int(steps[-1]).bit_length()):
        chosen = steps >> bit & 1 == 1
        moved[chosen], square = moved[chosen] @ square, square @ square
    own = [np.linalg.matrix_power(model.coarse_grained_transition_matrix, k) for k in steps]
    error = np.abs(own - moved @ ends).max()
    assert validation.propagation_error(model, matrix) == pytest.approx(error, abs=1e-5)
