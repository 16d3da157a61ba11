"""The memory correction gives the kinetics of the hidden process, not those of the lag."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from benchmarks import landscapes
from rgc_deeptime import (
    RGC,
    Analysis,
    InputError,
    MaximumLikelihoodTransitions,
    Pipeline,
    load,
    validation,
)
from rgc_deeptime.core.memory import _rung
from tests.analysis.systems import (
    binned,
    blurred,
    check,
    codes,
    generator,
    message,
    noisy_switch,
    paths_of,
    realised,
    switch,
)

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
HIDDEN, LABELS = noisy_switch(500, 4, 200_000, seed=0)
POPULATIONS = np.array([0.5, 0.3, 0.2])
CHAIN = generator(POPULATIONS, [[0, 5.2e-4, 0], [5.2e-4, 0, 1.2e-3], [0, 1.2e-3, 0]])


def test_hp35_has_the_timescale_of_its_own_crossings(hp35):
    result = Analysis(timestep="0.2 ns", n_macrostates=2).fit_fetch(hp35)
    assert 1900 < result.rgc.timescales()[0] < 2500
    assert check(result, "Chapman").status == "passed"
    at_authors_lag = Analysis("10 ns", timestep="0.2 ns", n_macrostates=2).fit_fetch(hp35)
    assert at_authors_lag.rgc.timescales()[0] == pytest.approx(1197, abs=1)
    assert at_authors_lag.verdict.level == "unsound"
    assert "--memory-correction" in check(at_authors_lag, "settled").next_step


def test_alanine_has_the_timescale_of_long_lags(alanine_dtrajs):
    result = Analysis(timestep="1 ps").fit_fetch(alanine_dtrajs)
    assert (result.rgc.n_metastable, result.verdict.level) == (2, "sound")
    assert 230 < result.rgc.timescales()[0] < 245


def test_a_slow_process_between_overlapping_wells_comes_to_the_front():
    """The 25 crossings of one seed leave an error of about 8%, so six are judged together."""
    errors = []
    for seed in range(6):
        rng, n = np.random.default_rng(seed), 100_000
        fast, slow = switch(200, n, rng), switch(2000, n, rng)
        features = np.column_stack([10 * fast, 3 * slow]) + rng.normal(size=(n, 2))
        model = Pipeline().fit_fetch(features).rgc
        assert model.n_metastable == 4
        assert model.micro_timescales()[0] < 0.5 * model.timescales()[0]
        errors.append(model.timescales()[0] / realised(slow)[0] - 1)
    assert np.sqrt(np.mean(np.square(errors))) < 0.12


@pytest.mark.parametrize("estimator", ["msm", "rates"])
def test_a_noisy_switch_gets_its_hidden_timescale(estimator):
    result = Analysis(estimator=estimator).fit_fetch(LABELS)
    model, truth = result.rgc, realised(HIDDEN)[0]
    assert model.timescales() == pytest.approx([truth], rel=0.07)
    assert model.mfpt(0, 1) == pytest.approx(truth / model.populations[1], rel=0.1)
    assert model.micro_timescales() == pytest.approx(result.msm.timescales(1))
    assert result.verdict.level == "sound"
    assert sum("memory correction" in line for line in str(model).splitlines()) == 1


@pytest.mark.parametrize("blur", [0, 0.1])
def test_corrected_passage_times_are_not_lengthened_by_a_long_lag(blur):
    rng = np.random.default_rng(0)
    hidden = switch(60, 200_000, rng)
    analysis = Analysis(40, memory_correction=True, n_samples=40)
    model, truth = analysis.fit_fetch(blurred(hidden, blur, rng)).rgc, 2 * realised(hidden)[0]
    found = [model.mfpt(0, 1), *model.lifetimes(), 1 / model.pathways().rate]
    assert found == pytest.approx([truth] * 4, rel=0.07)
    lower, upper = model.confidence_interval("pathways")
    assert lower.rate < model.pathways().rate < upper.rate


def test_a_running_mean_does_not_slow_a_switch():
    rng = np.random.default_rng(0)
    hidden = switch(100, 100_000, rng)
    smooth = np.convolve(4 * hidden + rng.normal(size=len(hidden)), np.ones(50) / 50, "valid")
    model = Analysis().fit_fetch(binned(smooth, 100)).rgc
    assert model.timescales()[0] == pytest.approx(realised(hidden)[0], rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_short_runs_that_start_anywhere_give_the_equilibrium(seed):
    rng = np.random.default_rng(seed)
    hidden = paths_of(CHAIN, rng.integers(0, 3, 2000), 100, rng)
    labels = list(binned(4.5 * hidden + rng.normal(size=hidden.shape)))
    result = Analysis().fit_fetch(labels)
    assert result.rgc.timescales() == pytest.approx(realised(hidden), rel=0.15)
    truth = MaximumLikelihoodTransitions(1).fit_fetch(list(hidden)).stationary_distribution
    assert result.rgc.populations == pytest.approx(np.sort(truth)[::-1], abs=0.04)
    assert result.verdict.level == "sound"


def test_the_corrected_rates_are_those_of_the_hidden_chain():
    """The outer states have no direct link, though the blurred labels jump between them."""
    rng = np.random.default_rng(0)
    hidden = paths_of(CHAIN, rng.choice(3, 200, p=POPULATIONS), 4000, rng)
    model = Analysis().fit_fetch(list(blurred(hidden, 0.15, rng))).rgc
    assert model.rate_matrix == pytest.approx(CHAIN, abs=0.12 * np.abs(CHAIN).max())
    assert model.pathways(2, 0).paths[0].states == (2, 1, 0)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 5), st.floats(0.02, 0.3))
def test_the_corrected_model_is_valid_and_exact(seed, m, blur):
    rng = np.random.default_rng(seed)
    populations = rng.dirichlet(np.full(m, 5))
    flux = np.triu(rng.random((m, m)) ** 3, 1) / 200 + np.eye(m, k=1) / 2000
    hidden = paths_of(generator(populations, flux + flux.T), rng.integers(0, m, 100), 400, rng)
    lengths = rng.integers(20, 400, len(hidden))
    runs = [run[:length] for run, length in zip(blurred(hidden, blur, rng), lengths, strict=True)]
    model = Analysis(n_macrostates=m).fit_fetch(runs).rgc
    matrix, rates = model.coarse_grained_transition_matrix, model.rate_matrix
    assert matrix.min() >= 0 and (rates - np.diag(np.diag(rates))).min() >= 0
    assert matrix == pytest.approx(expm(rates * model.lag), abs=1e-9)
    flow = model.populations[:, None] * matrix
    assert flow == pytest.approx(flow.T, abs=1e-12)
    assert np.bincount(model.assignments, model.micro_populations) == pytest.approx(
        model.populations
    )
    corrected = model.lag / model._record.corrected_rates[1:m]
    assert -1 / np.sort(np.linalg.eigvals(rates).real)[-2::-1] == pytest.approx(corrected, rel=1e-8)


@pytest.mark.parametrize("unassigned", ["last", "break"])
def test_core_sets_are_corrected(unassigned):
    cores = np.where(abs(LABELS - 20) <= 2, -1, LABELS)
    model = Analysis(unassigned=unassigned).fit_fetch(cores).rgc
    assert model.timescales() == pytest.approx(realised(HIDDEN), rel=0.1)


def test_a_sparse_model_of_many_microstates_is_corrected(monkeypatch):
    monkeypatch.setattr(_rung, "_ENOUGH_WINDOWS", 10_000)  # as if the data were 20 times as long
    rng = np.random.default_rng(0)
    hidden = switch(100, 400_000, rng)
    result = Analysis().fit_fetch(blurred(hidden, 0.1, rng, per_state=4000))
    assert result.msm.sparse
    assert result.rgc.timescales() == pytest.approx(realised(hidden), rel=0.1)


def test_a_given_lag_is_corrected_only_if_asked():
    msm = MaximumLikelihoodTransitions(8).fit_fetch(LABELS)
    plain = Analysis(8).fit_fetch(LABELS)
    assert plain.rgc.coarse_grained_transition_matrix.tolist() == (
        RGC().fit_fetch(msm).coarse_grained_transition_matrix.tolist()
    )
    asked = Analysis(8, memory_correction=True).fit_fetch(LABELS).rgc
    direct = RGC(memory_correction=True).fit_fetch(msm, dtrajs=LABELS)
    assert asked.timescales() == pytest.approx(realised(HIDDEN), rel=0.07)
    assert direct.rate_matrix == pytest.approx(asked.rate_matrix)
    assert direct.micro_timescales() == pytest.approx(plain.rgc.timescales())
    uncorrected = Analysis(memory_correction=False).fit_fetch(LABELS).rgc
    assert uncorrected.lag == validation.choose_lag(LABELS)
    assert uncorrected.timescales() == pytest.approx(uncorrected.micro_timescales())


def test_a_bare_matrix_cannot_be_corrected():
    matrix = expm(CHAIN)
    with pytest.raises(InputError, match="needs the discrete trajectories"):
        RGC(memory_correction=True).fit(matrix)
    with pytest.raises(InputError, match="needs the discrete trajectories"):
        validation.levels(matrix, RGC(memory_correction=True))
    with pytest.raises(InputError, match="needs the discrete trajectories"):
        Analysis().fit(matrix)


@pytest.mark.parametrize("setting", [{"method": "paper"}, {"reversible": False}])
def test_where_it_is_not_shown_right_it_is_not_made_and_the_verdict_still_compares(setting):
    result = Analysis(8, memory_correction=True, **setting).fit_fetch(LABELS)
    assert "is not made" in message(result, "memory")
    assert result.rgc.micro_timescales()[0] < 0.8 * realised(HIDDEN)[0]
    assert result.verdict.level != "sound"


def test_a_model_that_creeps_up_slowly_with_the_lag_is_not_sound():
    """Each doubling adds 5%, as the frames near the border recross it on every timescale."""
    rng, n = np.random.default_rng(0), 1_000_000
    hidden = switch(3000, n, rng)
    wrong = np.zeros(n, dtype=int)
    for length in 2 ** np.arange(9):
        wrong ^= np.repeat(rng.random(n // length + 1) < length * 1.2e-5, length)[:n]
    labels = 2 * (hidden ^ wrong) + rng.integers(0, 2, n)
    result = Analysis(1).fit_fetch(labels)
    assert result.rgc.timescales()[0] < 0.7 * realised(hidden)[0]
    assert (
        abs(Analysis(2).fit_fetch(labels).rgc.timescales()[0] / result.rgc.timescales() - 1) < 0.1
    )
    assert result.verdict.level != "sound"
    assert "memory correction" in check(result, "settled").next_step


def test_runs_too_short_for_a_plateau_give_a_lower_bound():
    rng, n = np.random.default_rng(0), 600_000
    hidden = switch(3000, n, rng)
    # The labels are also wrong for stretches about as long as the runs.
    labels = hidden ^ (switch(15, n, rng) & switch(15, n, rng) & switch(15, n, rng))
    result = Analysis().fit_fetch(list(labels.reshape(-1, 20)))
    assert result.rgc.timescales()[0] < 0.5 * realised(hidden)[0]
    assert result.verdict.level != "sound"
    assert "lower bound" in message(result, "not-settled")
    assert "No lag was found" in check(result, "settled").next_step


def test_markovian_data_keep_the_plain_estimate():
    errors = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        labels = blurred(switch(60, 20_000, rng), 0, rng)
        found = [Analysis(lag).fit_fetch(labels).rgc.timescales()[0] for lag in ("auto", 1)]
        errors.append(np.array(found) / 60 - 1)
    automatic, plain = np.sqrt(np.mean(np.square(errors), axis=0))
    assert automatic <= 1.2 * plain
    assert "agrees" in message(Analysis().fit_fetch(labels), "memory")


def test_error_bars_cover_the_truth():
    covered = []
    for seed in range(60):
        labels = noisy_switch(50, 3, 15_000, seed)[1]
        model = Analysis(n_samples=60, seed=seed).fit_fetch(labels).rgc
        (low,), (high,) = model.confidence_interval("timescales")
        covered.append(low < 50 < high)
    assert 0.86 <= np.mean(covered) < 1
    assert "memory correction" in model.diagnostics.sampler


def test_a_corrected_model_is_saved_and_judged_again(tmp_path):
    result = Analysis(n_samples=20).fit_fetch(LABELS)
    result.rgc.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    assert str(loaded) == str(result.rgc)
    assert validation.judge(loaded, LABELS).checks == result.verdict.checks
    assert "not-settled" not in codes(loaded)


def test_the_test_of_a_corrected_model_can_fail():
    """The model of one switch is held against the labels of a faster one."""
    model = Analysis().fit_fetch(LABELS).rgc
    assert validation.chapman_kolmogorov(model, LABELS).passed
    assert not validation.chapman_kolmogorov(model, noisy_switch(200, 4, 200_000, 1)[1]).passed


def test_a_process_hardly_slower_than_the_memory_is_not_read_at_the_first_lag():
    """There it has 9 frames, with an error that would excuse the 23 of the later lags."""
    system = landscapes.simulated(10, short=False)
    found = Analysis().fit_fetch(system.dtrajs).rgc.timescales()
    assert found == pytest.approx(system.realised(), rel=0.25)


@pytest.mark.parametrize("seed", [166, 252])
def test_a_lag_that_loses_the_slowest_mode_does_not_put_a_faster_one_in_its_place(seed):
    system = landscapes.simulated(seed, short=False, noisy=False)
    found = Analysis(n_macrostates=len(system.timescales) + 1).fit_fetch(system.dtrajs)
    assert found.rgc.timescales() == pytest.approx(system.realised(), rel=0.25)
