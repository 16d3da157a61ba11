import mdtraj as md
import numpy as np
import pytest

from rgc_deeptime import InputError, Pipeline, RGCWarning
from tests.md.reading.opening import input_warnings
from tests.md.systems import SETTINGS, peptide, save_runs


def fit(runs, **settings):
    return Pipeline(**SETTINGS | settings).fit_fetch(runs.files, top=runs.top)


@pytest.mark.parametrize("kind", ["dcd", "xtc"])
def test_a_physical_lag_needs_a_timestep_where_files_have_no_times(tmp_path, kind):
    runs = save_runs(tmp_path, [peptide(seed=seed, ps=0) for seed in range(2)], kind)
    with pytest.raises(InputError, match="Give timestep"):
        fit(runs, lag="20 ps")
    with pytest.raises(InputError, match="Give timestep"):
        Pipeline("20 ps").fit(md.load(runs.files[0], top=runs.top))
    assert fit(runs).rgc.time_unit == "frames"
    model = fit(runs, lag="20 ps", timestep="10 ps")
    assert model.rgc.time_unit == "ps"
    assert model.counts.count_matrix.sum() == 2 * (600 - 2), "files are never joined"


@pytest.mark.parametrize("start", [0, 5_000, 300_000])
def test_float32_jitter_is_accepted(tmp_path, start):
    trajectory, states = peptide()
    trajectory.time = (start + 0.16 * np.arange(600)).astype(np.float32)
    model = fit(save_runs(tmp_path, [(trajectory, states)]), lag="0.48 ps")
    assert (model.settings["timestep"], model.settings["lag"]) == ("0.16 ps", 3)
    assert input_warnings(model) == []


@pytest.mark.parametrize("stride", [1, 3])
@pytest.mark.parametrize("at", [3, 300])
@pytest.mark.parametrize("fault", ["missing", "repeated"])
def test_a_missing_frame_cuts_a_run_and_a_repeated_one_counts_once(tmp_path, fault, at, stride):
    trajectory, states = peptide(ps=0.16)
    order = np.arange(600)
    order = np.delete(order, at) if fault == "missing" else np.insert(order, at, at - 1)
    runs = save_runs(tmp_path, [(trajectory[order], states)])
    model = fit(runs, lag="0.48 ps", stride=stride, chunk_size=100)
    lengths, codes = ([at, 599 - at], ["runs-cut"]) if fault == "missing" else ([600], [])
    assert list(map(len, model.dtrajs)) == [-(-length // stride) for length in lengths]
    assert input_warnings(model) == codes
    assert model.settings["timestep"] == "0.16 ps"


def test_a_lag_means_the_same_at_every_stride(runs):
    one, five = (fit(runs, lag="100 ps", stride=stride) for stride in (1, 5))
    assert (one.msm.lagtime, five.msm.lagtime) == (10, 2)
    assert one.settings["lag"] == five.settings["lag"] == 10
    assert fit(runs, lag=10, stride=5).msm.lagtime == 2
    assert five.rgc.timescales() == pytest.approx(one.rgc.timescales(), rel=0.1)
    with pytest.raises(InputError, match="Nearest valid: 90 ps or 120 ps"):
        fit(runs, lag="100 ps", stride=3)


def test_timescales_in_frames_are_frames_of_the_files(tmp_path):
    runs = save_runs(tmp_path, [peptide()], "dcd")
    model = fit(runs, lag=10, stride=5)
    assert model.rgc.timescales() == pytest.approx(5 * model.msm.timescales(1))


def test_a_lag_longer_than_every_trajectory_gives_both_lengths(runs):
    with pytest.raises(InputError, match=r"lag of 7 ns \(700 frames\).* has 600 frames"):
        fit(runs, lag="7 ns")
    with pytest.raises(InputError, match="TICA lag of 600 frames"):
        fit(runs, tica_lag=600)


def test_files_of_different_spacing_are_refused_unless_overruled(tmp_path):
    runs = save_runs(tmp_path, [peptide(ps=10), peptide(seed=1, ps=20)])
    with pytest.raises(InputError, match="10 ps apart in .*run-0.xtc, but 20 ps in .*run-1.xtc"):
        fit(runs)
    with pytest.warns(RGCWarning, match="run-1.xtc are 20 ps apart, but --timestep is 0.01 ns"):
        assert fit(runs, timestep="0.01 ns").rgc.time_unit == "ns"


def test_stamps_that_may_be_frame_numbers_are_not_trusted_silently(tmp_path):
    trajectory, states = peptide(ps=1)
    runs = save_runs(tmp_path, [(trajectory, states)])
    assert fit(runs).rgc.time_unit == "frames"
    with pytest.warns(RGCWarning, match="exactly 1 ps apart"):
        assert fit(runs, lag="2 ps").rgc.time_unit == "ps"
    with md.open(runs.files[0], "w") as file:
        file.write(trajectory.xyz, trajectory.time, step=500 * np.arange(600, dtype=np.int32))
    from_an_engine = fit(runs)
    assert (from_an_engine.rgc.time_unit, input_warnings(from_an_engine)) == ("ps", [])
