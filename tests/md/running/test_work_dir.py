import errno
import json
import os
import tempfile
from pathlib import Path

import pytest

from rgc_deeptime import InputError, Pipeline, RGCWarning
from rgc_deeptime.md.running import _feature_store as _store
from rgc_deeptime.md.running._tasks import FeatureStream
from tests.md.systems import SETTINGS, assert_same, peptide, save_runs


class Featurized(list):
    """The names of the files that were featurized. It interrupts the run at ``stop_in``."""

    stop_in = None


@pytest.fixture
def featurized(monkeypatch):
    log, compute = Featurized(), FeatureStream._compute

    def logged(stream, *arguments):
        log.append(Path(stream.source.name).name)
        yield from compute(stream, *arguments)
        if log[-1] == log.stop_in:
            raise KeyboardInterrupt

    monkeypatch.setattr(FeatureStream, "_compute", logged)
    return log


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


def fit(runs, **settings):
    return Pipeline(**SETTINGS | settings).fit_fetch(runs.files, top=runs.top)


def test_files_are_read_once_and_scratch_files_always_removed(runs, featurized, temporary):
    fit(runs)
    assert featurized == ["run-0.xtc", "run-1.xtc", "run-2.xtc"]
    featurized.stop_in = "run-1.xtc"
    with pytest.raises(KeyboardInterrupt):
        fit(runs)
    assert not list(temporary.iterdir())


def test_an_interrupted_run_goes_on_from_the_finished_files(runs, model, featurized, tmp_path):
    featurized.stop_in = "run-1.xtc"
    with pytest.raises(KeyboardInterrupt):
        fit(runs, work_dir=tmp_path)
    assert not list(tmp_path.rglob(".partial-*"))
    for folder in tmp_path.iterdir():
        if not list(folder.iterdir()):
            (folder / ".partial-0123.bin").write_text("as a kill leaves it")
    featurized.clear()
    featurized.stop_in = None
    assert_same(fit(runs, work_dir=tmp_path), model)
    assert featurized == ["run-1.xtc", "run-2.xtc"]
    assert not list(tmp_path.rglob(".partial-*"))


def test_later_stages_reuse_the_features(runs, featurized, tmp_path):
    fit(runs, work_dir=tmp_path)
    changes = {"lag": 4, "clusters": 5, "seed": 3, "chunk_size": 50}
    expected = fit(runs, **changes)
    featurized.clear()
    assert_same(fit(runs, work_dir=tmp_path, **changes), expected)
    assert not featurized


@pytest.mark.parametrize(
    "change", [{"stride": 2}, {"select": "resid 0 to 3"}, {"features": "sidechain-dihedrals"}]
)
def test_changed_settings_never_reuse_features(runs, tmp_path, change):
    fit(runs, work_dir=tmp_path)
    assert_same(fit(runs, work_dir=tmp_path, **change), fit(runs, **change))


def test_a_changed_file_is_read_again_even_at_the_same_size_and_date(tmp_path, featurized):
    made = [peptide(seed=seed) for seed in range(2)]
    runs = save_runs(tmp_path, made, "trr")
    fit(runs, work_dir=tmp_path / "work")
    before = Path(runs.files[1]).stat()
    made[1][0].xyz[300:] = made[0][0].xyz[300:]
    made[1][0].save(runs.files[1])
    os.utime(runs.files[1], ns=(before.st_atime_ns, before.st_mtime_ns))
    featurized.clear()
    again = fit(runs, work_dir=tmp_path / "work")
    assert featurized == ["run-1.trr"]
    assert_same(again, fit(runs))


def test_positions_on_another_reference_are_not_reused(runs, tmp_path):
    kept = Pipeline(**SETTINGS, features="ca-positions", work_dir=tmp_path)
    kept.fit(runs.files, runs.top)
    fresh = Pipeline(**SETTINGS, features="ca-positions")
    assert_same(kept.fit_fetch(runs.files[1:], runs.top), fresh.fit_fetch(runs.files[1:], runs.top))


def test_features_of_a_function_are_not_kept(runs, tmp_path):
    fit(runs, work_dir=tmp_path, features=lambda chunk: chunk.xyz[:, :2])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["features.bin", "record.json"])
def test_damaged_features_are_computed_again(runs, model, tmp_path, name):
    fit(runs, work_dir=tmp_path)
    os.truncate(next(tmp_path.rglob(name)), 10)
    assert_same(fit(runs, work_dir=tmp_path), model)


def test_a_record_in_an_older_layout_is_computed_again(runs, model, featurized, tmp_path):
    fit(runs, work_dir=tmp_path)
    record = next(tmp_path.rglob("record.json"))
    older = {"doubts": ["has chains apart."], "first_odd_step": "", "n_odd_steps": 0}
    size = json.loads(record.read_text())["bytes"]
    record.write_text(json.dumps({"bytes": size, "findings": older}))
    featurized.clear()
    assert_same(fit(runs, work_dir=tmp_path), model)
    assert len(featurized) == 1


def test_a_resumed_run_repeats_its_warnings(tmp_path, featurized):
    trajectory, states = peptide()
    trajectory.time[300:] += 10
    runs = save_runs(tmp_path, [(trajectory, states)])
    for _ in range(2):
        with pytest.warns(RGCWarning, match="frame 300"):
            warned = fit(runs, work_dir=tmp_path / "work").warnings
        assert sum("frame 300" in message for message in warned) == 1
    assert featurized == ["run-0.xtc"] * 2, "once for the run on each side of the gap"


def test_workers_that_do_not_see_the_folder_read_again(
    runs, model, featurized, monkeypatch, tmp_path
):
    monkeypatch.setattr(_store.Slot, "reachable", False)
    with pytest.warns(RGCWarning, match="do not see the work_dir"):
        assert_same(fit(runs, work_dir=tmp_path), model)
    assert len(featurized) == 9


def test_a_full_disk_leaves_nothing_behind(runs, temporary, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left.*features.bin"):
        fit(runs)
    assert not list(temporary.iterdir())


def test_an_unusable_work_dir_is_refused_before_the_long_work(runs, featurized):
    with pytest.raises(InputError, match="Cannot write features to"):
        fit(runs, work_dir=Path(runs.top) / "work")
    assert not featurized
