"""Models with no detailed balance, against NumPy's eigenvalues and deeptime's analyses."""

import re
from pathlib import Path

import numpy as np
import pytest
from deeptime.markov import BayesianMSMPosterior
from deeptime.markov.msm import MarkovStateModel
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import linalg, sparse

from rgc_deeptime import (
    RGC,
    InputError,
    MaximumLikelihoodTransitions,
    RateModel,
    RGCWarning,
    load,
    msmbuilder,
    plots,
    validation,
)
from tests import models
from tests.conftest import lacking
from tests.models import reduce_dtrajs

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


def ring(n_blocks=5, size=4, forward=0.02, back=0.0, seed=0):
    """Well-mixed blocks, each of which leaks into the next."""
    block = np.repeat(np.arange(n_blocks), size)
    ahead = (block - block[:, None]) % n_blocks
    noise = np.random.default_rng(seed).uniform(0.5, 1.5, ahead.shape)
    weights = np.select([ahead == 0, ahead == 1, ahead == n_blocks - 1], [1, forward, back])
    return models.from_flux(noise * weights)


def reduced(data, m=None, **options):
    return RGC(m, reversible=False, **options).fit_fetch(data)


def slow_values(matrix, m):
    values = np.linalg.eigvals(matrix)
    return values[np.argsort(-values.real)][1:m]


def times_of(values, discrete=True):
    return np.sort(-1 / (np.log(np.abs(values)) if discrete else values.real))[::-1]


def assert_valid_and_honest(model, matrix, discrete=True):
    """Returns how far the timescales miss."""
    own = model.coarse_grained_transition_matrix
    assert own.min() >= 0
    np.testing.assert_allclose(own.sum(axis=1), 1, rtol=0, atol=1e-13)
    of_sets = np.bincount(model.assignments, models.stationary(matrix, discrete))
    np.testing.assert_allclose(model.populations, of_sets, rtol=0, atol=1e-10)
    np.testing.assert_allclose(model.populations @ own, model.populations, rtol=1e-12)
    m, own = model.n_metastable, own if discrete else model.rate_matrix
    found, wanted = (times_of(slow_values(each, m), discrete) for each in (own, matrix))
    miss = np.abs(found / wanted - 1).max()
    assert model.diagnostics.timescale_error == pytest.approx(miss, rel=1e-4, abs=1e-7)
    said = re.search(r"timescales miss by up to (\S+)%", " ".join(model.diagnostics.warnings))
    assert (float(said[1]) / 100 if said else 0) == pytest.approx(miss, rel=1e-2, abs=1e-7)
    return miss


RING = ring(back=0.002)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, MarkovStateModel])
def test_a_one_way_ring_keeps_its_blocks_and_its_direction(form):
    model = reduced(form(ring()))
    assert models.as_sets(model) == {frozenset(range(i, i + 4)) for i in range(0, 20, 4)}
    assert assert_valid_and_honest(model, ring()) < 1e-2
    order = model.assignments[::4]
    matrix = model.coarse_grained_transition_matrix[np.ix_(order, order)]
    flux = (models.stationary(ring())[:, None] * ring()).reshape(5, 4, 5, 4).sum(axis=(1, 3))
    assert matrix == pytest.approx(models.from_flux(flux), abs=2e-4)
    assert not model.reversible
    assert not model.msm.reversible


def test_a_uniform_ring_has_its_analytic_timescales_and_periods():
    jumps = np.kron(np.roll(np.eye(5), 1, axis=1), np.full((3, 3), 0.01 / 3))
    rates = models.generator(jumps + np.kron(np.eye(5), np.ones((3, 3))))
    model = reduced(RateModel(rates), timestep="2 ns")
    angles = 2 * np.pi / 5 * np.array([1, 1, 2, 2])
    assert model.timescales() == pytest.approx(200 / (1 - np.cos(angles)), rel=1e-10)
    assert model.periods() == pytest.approx(400 * np.pi / np.sin(angles), rel=1e-10)
    assert RateModel(rates).timescales(3) * 2 == pytest.approx(model.timescales(3))
    assert RateModel(rates).stationary_distribution == pytest.approx(1 / 15)
    assert model.diagnostics.warnings == ()
    assert re.search("period.*no detailed balance", str(model), re.DOTALL)
    assert "log steady state" in model._repr_html_()


def test_everything_on_the_model_agrees_with_deeptime():
    model = reduced(RING)
    assert assert_valid_and_honest(model, RING) < 1e-10
    msm = MarkovStateModel(model.coarse_grained_transition_matrix)
    assert model.timescales() == pytest.approx(msm.timescales().real)
    assert model.micro_timescales() == pytest.approx(model.timescales())
    assert model.periods() == pytest.approx(2 * np.pi / np.abs(np.angle(msm.eigenvalues()[1:])))
    times = np.array([[msm.mfpt(i, j) for j in range(5)] for i in range(5)])
    assert model.mfpt_matrix() == pytest.approx(times)
    assert model.mfpt([0, 2], [1, 4]) == pytest.approx(msm.mfpt([0, 2], [1, 4]))
    assert model.lifetimes() == pytest.approx(1 / (1 - np.diag(msm.transition_matrix)))
    ours, theirs = model.pathways(3, 0), msm.reactive_flux([3], [0])
    assert ours.committor == pytest.approx(theirs.forward_committor)
    assert ours.net_flux == pytest.approx(theirs.net_flux)
    assert ours.rate == pytest.approx(theirs.rate)
    assert sum(path.share for path in ours.paths) == pytest.approx(1)


def test_rates_are_the_logarithm_or_say_what_they_lack():
    rates = models.generator(np.array([[0, 2, 0.1], [0.3, 0, 1], [1.5, 0.2, 0]])) / 10
    model = reduced(linalg.expm(rates))
    assert model.rate_matrix[np.ix_(*[model.assignments] * 2)] == pytest.approx(rates)
    model = reduced(ring())
    with pytest.warns(RGCWarning, match="frequencies miss by up to"):
        rates = model.rate_matrix
    assert rates[~np.eye(5, dtype=bool)].min() >= 0
    assert models.stationary(rates, False) == pytest.approx(model.populations)
    assert times_of(slow_values(rates, 5), False) == pytest.approx(model.timescales())
    with pytest.raises(InputError, match="No rate matrix"):
        _ = reduced(ring(3, forward=1), 3).rate_matrix


def test_no_pair_is_split():
    with pytest.raises(InputError, match="4 macrostates would split.*3 or 5"):
        reduced(RING, 4)
    with pytest.raises(InputError, match="Ask for 3,"):
        reduced(RING, 2)
    with pytest.raises(InputError, match="max_macrostates"):
        reduced(RING, max_macrostates=2)
    assert reduced(RING, max_macrostates=4).n_metastable == 3
    assert not {2, 4} & {gap.n_macrostates for gap in reduced(RING).gaps}
    scan = validation.scan_macrostates(RING, RGC(reversible=False, max_macrostates=5))
    assert scan.n_macrostates.tolist() == [3, 5]
    assert validation.levels(RING, RGC(reversible=False)).models[0].n_metastable == 5


def test_eigenvalues_outside_the_region_of_three_states_are_missed_aloud():
    assert assert_valid_and_honest(reduced(ring(), 3), ring()) > 0.1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RGC().fit(RING), r"population\. Give RGC reversible=False \(--nonreversible\)"),
        (lambda: reduced(RING, method="paper"), "needs detailed balance"),
        (lambda: reduced(RING, symmetrize=True), "only one"),
        (lambda: RGC(reversible="False").fit(RING), "True or False"),
        (lambda: reduced([[0.5, 0.5], [0, 1]]), "absorbing"),
        (lambda: reduced(linalg.block_diag(RING, RING)), "disconnected"),
        (lambda: reduce_dtrajs([0, 1, 0], 1, RGC(reversible=False), estimator="rates"), "'msm'"),
    ],
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_reversible_input_gives_the_reversible_result():
    wells = [MarkovStateModel(models.blocks([3, 2, 4], 0.01, seed)) for seed in range(4)]
    rates = models.double_well(30, 4)
    for data in (BayesianMSMPosterior(wells[0], wells[1:]), RateModel(rates), linalg.expm(rates)):
        ours, theirs = reduced(data), RGC().fit_fetch(data)
        assert ours.reversible
        assert str(ours) == str(theirs)
        np.testing.assert_array_equal(ours.rate_matrix, theirs.rate_matrix)
        assert np.all(np.isinf(ours.periods()))


def test_a_weak_cycle_in_round_numbers_is_not_taken_for_rounding():
    turn = np.roll(np.eye(3), 1, axis=1)
    model = reduced(0.99997 * np.eye(3) + 2e-5 * turn + 1e-5 * turn.T)
    assert model.periods() == pytest.approx(2 * np.pi / (1e-5 * np.sin(np.pi / 3)), rel=1e-4)


@pytest.mark.parametrize("bias", [1e-3, 1e-6, 1e-9])
def test_a_nearly_reversible_chain_is_exact(bias):
    matrix = models.blocks([3, 2, 4, 3], 0.01, 1)
    matrix = models.from_flux(matrix * (1 + bias * np.random.default_rng(0).random(matrix.shape)))
    assert assert_valid_and_honest(reduced(matrix, 4), matrix) < 1e-9


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(3, 14), st.integers(2, 7), st.booleans())
def test_any_irreducible_chain_gives_a_valid_and_honest_model(seed, n, m, discrete):
    rng = np.random.default_rng(seed)
    links = rng.random((n, n)) ** 4 * (rng.random((n, n)) < rng.random())
    links += np.roll(np.diag(rng.uniform(0.05, 1, n)), 1, axis=1)
    lazy = models.from_flux(links + 1.2 * np.diag(links.sum(axis=1)))
    matrix = lazy if discrete else models.generator(links)
    m = min(m, n)
    m += int(slow_values(matrix, m).imag.sum() ** 2 > 1e-20)
    model = reduced(matrix if discrete else RateModel(matrix), m)
    miss = assert_valid_and_honest(model, matrix, discrete)
    assert miss < 1e-8 or (m < n and slow_values(matrix, m).imag.any())


def test_a_defective_eigenvalue_is_kept():
    cycle = models.generator(np.roll(np.diag([1.0, 1, 4]), 1, axis=1)) / 100  # -0.03 twice
    rates = np.kron(cycle, np.eye(2)) + np.kron(np.eye(3), [[-1, 1], [2, -2]])
    assert reduced(RateModel(rates)).timescales() == pytest.approx(100 / 3, rel=1e-6)


def test_a_periodic_chain_says_so():
    turn = np.roll(np.eye(3), 1, axis=1)
    blurred = reduced(np.kron(turn, models.TWO_STATES), 2)
    assert "nearly periodic" in " ".join(blurred.diagnostics.warnings)
    model = reduced(turn)
    assert model.periods() == pytest.approx(3)
    assert "periodic" in " ".join(model.diagnostics.warnings)
    assert model.mfpt_matrix().sum(axis=1) == pytest.approx(3)


@pytest.mark.parametrize("slow", [1e-6, 1e-13, 1e-18])
def test_a_stiff_cycle_loses_no_digit(slow):
    """Its slow dynamics are those of the three-state cycle, whatever the fast rates."""
    cycle = models.generator(np.array([[0, 2, 0.1], [0.3, 0, 1], [1.5, 0.2, 0]]))
    fast = models.generator(np.random.default_rng(0).random((4, 4)))
    model = reduced(RateModel(np.kron(slow * cycle, np.eye(4)) + np.kron(np.eye(3), fast)))
    assert model.timescales() * slow == pytest.approx(times_of(slow_values(cycle, 3), False))
    assert model.populations == pytest.approx(np.sort(models.stationary(cycle, False))[::-1])
    assert model.diagnostics.timescale_error < 1e-9


def test_one_way_links_below_round_off_still_set_the_populations():
    rates = np.array([[0, 1, 0], [1, 0, 1e-20], [1, 1e-25, 0]])
    rates[0, 2] = 1e-30
    model = reduced(RateModel(models.generator(rates)), 3)
    assert model.populations[2] == pytest.approx(0.5e-20, rel=1e-9, abs=0)


@pytest.mark.parametrize("back", [1, 3])
def test_a_stiff_model_has_exact_committors_and_powers(back):
    """States 1 and 2 exchange at once, and leave for 0 and 3 in the ratio 1 to 3."""
    jumps = np.zeros((4, 4))
    jumps[1, 2] = jumps[2, 1] = 0.4
    jumps[[0, 1, 2, 3], [1, 0, 3, 2]] = 1e-19 * np.array([1, 1, 3, back])
    jumps[3, 0] = 1e-19 * (back - 1)
    matrix = np.eye(4) + models.generator(jumps)
    model = reduced(matrix, 4)
    found = model.pathways(*model.assignments[[0, 3]])
    assert found.committor[model.assignments] == pytest.approx([0, 0.75, 0.75, 1])
    assert back == 1 or validation.propagation_error(model, matrix) < 1e-9


def test_the_propagation_error_is_that_of_matrix_powers():
    model, populations = reduced(RING, 3), models.stationary(RING)
    sets = np.eye(3)[model.assignments]
    starts = (sets * populations[:, None] / (populations @ sets)).T
    steps = np.round(np.geomspace(1, 5 * model.micro_timescales()[0], 14)).astype(int)
    power, own = np.linalg.matrix_power, model.coarse_grained_transition_matrix
    error = max(np.abs(power(own, k) - starts @ power(RING, k) @ sets).max() for k in steps)
    assert validation.propagation_error(model, RING) == pytest.approx(error)


@pytest.fixture(scope="module")
def dtraj():
    return models.simulate(RING, 60_000)


def test_the_estimate_is_the_counts_over_their_sums(dtraj):
    counts = np.bincount(dtraj[:-2] * 20 + dtraj[2:], minlength=400).reshape(20, 20)
    msm = MaximumLikelihoodTransitions(2, reversible=False).fit_fetch(dtraj)
    assert msm.transition_matrix == pytest.approx(models.from_flux(counts))
    assert msm.stationary_distribution == pytest.approx(models.stationary(msm.transition_matrix))
    for options in ({"reversible_type": None}, {"reversible": False}):
        lumper = msmbuilder.RGC(5, lag_time=2, **options).fit([dtraj])
        assert lumper.rgc_.periods() == pytest.approx(reduced(msm, 5).periods())


def test_trajectories_give_error_bars_that_survive_saving(dtraj, tmp_path):
    model = reduce_dtrajs(dtraj, 2, RGC(reversible=False), n_samples=12)[1]
    low, high = model.confidence_interval("timescales")
    assert np.all((low < model.timescales()) & (model.timescales() < high))
    assert (high - low) / low == pytest.approx(3 / np.sqrt(sum(model.diagnostics.visits)), rel=0.6)
    assert all(not sample.reversible for sample in model.posterior.samples)
    low, high = model.confidence_interval("pathways", 1, 0)
    assert low.rate < model.pathways(1, 0).rate < high.rate
    assert validation.chapman_kolmogorov(model, dtraj).passed
    model.save(tmp_path / "model.npz")
    again = load(tmp_path / "model.npz")
    assert (str(again), again.gaps) == (str(model), model.gaps)
    assert reduced(again, 3).posterior is not None
    scan = validation.scan_lags(dtraj, [1, 4], RGC(reversible=False))
    assert [each.periods()[0] for each in scan.models] == pytest.approx(
        [model.periods()[0]] * 2, rel=0.05
    )


def test_a_stray_stay_is_left_out(dtraj):
    strayed = np.concatenate([dtraj[:30_000], [20] * 400, dtraj[30_000:]])
    model = reduce_dtrajs(strayed, 1, RGC(reversible=False, min_visits=2))[1]
    assert (model.n_metastable, len(model.assignments), model.reversible) == (5, 20, False)


def test_format_2_still_opens():
    model = load(Path(__file__).parent / "format-2.npz")
    assert (model.reversible, model.time_unit, len(model.posterior.samples)) == (False, "ps", 4)
    values = slow_values(model.coarse_grained_transition_matrix, 3)
    assert model.periods() == pytest.approx(2 * np.pi * 20 / np.abs(np.angle(values)))
    assert 2 not in [gap.n_macrostates for gap in model.gaps]


def test_the_network_shows_the_cycle():
    model = reduced(RING)
    ax = plots.plot_network(model, ax=Figure().subplots())
    centres = np.array([disc.center for disc in ax.patches[:5]])
    arrows = {
        tuple(np.linalg.norm(centres - end, axis=1).argmin() for end in patch._posA_posB)
        for patch in ax.patches
        if patch.get_label() == "net flux"
    }
    order = model.assignments[::4]
    assert arrows == set(zip(order, np.roll(order, -1), strict=True))
    assert "net flux" in ax.get_xlabel()


@pytest.fixture(scope="module")
def ntl9(data_dir):
    if not (path := data_dir / "ntl9" / "tmatrix.npy").exists():
        lacking("data", f"needs {path} (see docs/data.md)")
    return np.load(path)


@pytest.mark.parametrize(("m", "error"), [(2, 0.111), (3, 0.122), (4, 0.14), (5, 0.163), (7, 0.2)])
def test_ntl9(ntl9, m, error):
    matrix = ntl9
    model = reduced(matrix, m)
    assert assert_valid_and_honest(model, matrix) < 1e-10
    assert validation.propagation_error(model, matrix) < error


def test_ntl9_is_cut_where_its_slowest_mode_is_best_explained(ntl9):
    matrix = ntl9
    values, vectors = np.linalg.eig(matrix)
    mode, populations = vectors[:, np.argsort(-values.real)[1]].real, models.stationary(matrix)
    order = np.argsort(mode)
    held, pull = np.cumsum(populations[order])[:-1], np.cumsum((populations * mode)[order])[:-1]
    best = held[np.argmax(pull**2 / (held * (1 - held) + 1e-12))]
    assert reduced(matrix, 2).populations[1] == pytest.approx(min(best, 1 - best))
