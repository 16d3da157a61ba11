import multiprocessing
import os
import pickle
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import mdtraj as md
import numpy as np
import pytest

from rgc_deeptime import InputError, Pipeline, RGCWarning
from rgc_deeptime.md.running import _local_processes, _tasks
from tests.md.systems import SETTINGS, assert_same, hops, peptide, save_runs


def fit(runs, **settings):
    return Pipeline(**SETTINGS | settings).fit_fetch(runs.files, top=runs.top)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("dask")),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        yield pool


def test_a_thread_pool_gives_the_serial_result(runs, model):
    with ThreadPoolExecutor(3) as pool:
        assert_same(fit(runs, executor=pool), model)


@pytest.mark.parametrize("where", ["processes", "client"])
def test_worker_processes_give_the_serial_result(runs, model, where, request):
    executor = request.getfixturevalue(where)
    assert_same(fit(runs, executor=executor), model)
    assert executor.submit(abs, -1).result() == 1, "the user's executor stays open"


@pytest.mark.parametrize("where", ["processes", "client"])
def test_wild_values_and_the_scaling_are_settled_alike_on_workers(tmp_path, where, request):
    features = np.random.default_rng(0).normal(size=(3_000, 2)) + 9 * hops(3_000, 0)[:, None]
    features[[10, 2_000], 0] = 1e4
    for index, run in enumerate(np.split(features, 3)):
        np.savetxt(tmp_path / f"{index}.dat", run)
    models = []
    for executor in (None, request.getfixturevalue(where)):
        pipeline = Pipeline(**SETTINGS, tica_scaling="auto", executor=executor)
        with pytest.warns(RGCWarning, match=r"frame 10 of .*0.dat and .* frame 0 of .*2.dat"):
            models.append(pipeline.fit_fetch(tmp_path))
    assert_same(*models)


def test_a_scheduler_address_gives_the_serial_result(runs, model, client):
    assert_same(fit(runs, executor=client.scheduler.address), model)


@pytest.mark.parametrize("where", ["processes", "client"])
def test_warnings_and_errors_on_a_worker_reach_the_user(tmp_path, where, request):
    executor = request.getfixturevalue(where)
    trajectory, states = peptide()
    trajectory.time[200:] += 10
    with pytest.warns(RGCWarning, match="frame 200"):
        fit(save_runs(tmp_path, [(trajectory, states)], "trr"), executor=executor)
    trajectory.xyz[400, 3] = np.nan
    with pytest.raises(InputError, match="Frame 400 of .*run-0.trr"):
        fit(save_runs(tmp_path, [(trajectory, states)], "trr"), executor=executor)


def test_a_worker_killed_mid_run_changes_nothing(runs, client, tmp_path):
    marker, own_process = tmp_path / "killed", os.getpid()

    def distances(chunk):
        if os.getpid() != own_process and chunk.time[0] > 0:
            try:
                marker.touch(exist_ok=False)
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            except FileExistsError:
                pass
        return md.compute_distances(chunk, [[atom, atom + 1] for atom in range(10)])

    settings = {"features": distances, "chunk_size": 200}
    survived = fit(runs, executor=client, work_dir=tmp_path / "work", **settings)
    assert marker.exists()
    assert_same(survived, fit(runs, **settings))
    assert not list((tmp_path / "work").iterdir())


def test_coordinates_and_features_stay_on_the_workers(tmp_path):
    class Metered(ThreadPoolExecutor):
        sent = 0

        def submit(self, task):
            future = super().submit(task)
            self.sent += len(pickle.dumps((task, future.result())))
            return future

    runs = save_runs(tmp_path, [peptide(6000, n_residues=12)], "dcd")
    with Metered(1) as pool:
        model = fit(runs, executor=pool)
    feature_bytes = 6000 * len(model.tica.mean_0) * 4
    assert model.projections[0].nbytes < pool.sent < feature_bytes / 4
    assert feature_bytes < Path(runs.files[0]).stat().st_size


def test_a_function_that_a_process_pool_cannot_take_is_refused(runs, processes):
    with pytest.raises(InputError, match="top level of a module"):
        fit(runs, executor=processes, features=lambda chunk: chunk.xyz)


@pytest.fixture
def short_stretches(monkeypatch):
    monkeypatch.setattr(_tasks, "_ATOMS_PER_STRETCH", 2000)


@pytest.mark.parametrize(("lag", "stride"), [(2, 1), (20, 2), (100, 1)])
def test_jobs_share_one_file_and_change_nothing(tmp_path, request, lag, stride):
    trajectory, states = peptide()
    trajectory.time[300:] += 10
    trajectory.time[450:] += 10
    runs = save_runs(tmp_path, [(trajectory, states)])
    settings = {"tica_lag": lag, "stride": stride, "features": "dihedrals,contacts"}
    with pytest.warns(RGCWarning, match="frame 300 .*in all: 2"):
        uncut = fit(runs, **settings)
        request.getfixturevalue("short_stretches")
        serial = fit(runs, **settings)
        shared = fit(runs, **settings, n_jobs=2, work_dir=tmp_path / "work")
    assert len(list((tmp_path / "work").iterdir())) == 8 // stride
    assert_same(shared, serial)
    assert shared.distinguishing_features() == serial.distinguishing_features()
    assert shared.warnings == uncut.warnings
    np.testing.assert_allclose(shared.tica.cov_0t, uncut.tica.cov_0t, atol=1e-12)


@pytest.mark.parametrize("fork", [_local_processes.CAN_FORK, False])
def test_jobs_take_any_function(runs, tmp_path, monkeypatch, fork):
    monkeypatch.setattr(_local_processes, "CAN_FORK", fork)

    def noted(chunk):
        (tmp_path / str(os.getpid())).touch()
        return chunk.xyz[:, :3]

    assert_same(fit(runs, features=noted, n_jobs=2), fit(runs, features=noted))
    assert len(list(tmp_path.iterdir())) > 1


def test_a_job_that_fails_or_is_killed_leaves_no_process(runs):
    before, own_process = set(multiprocessing.active_children()), os.getpid()

    def deadly(chunk):
        return chunk.xyz if os.getpid() == own_process else os._exit(1)

    with pytest.raises(InputError, match="worker process was killed"):
        fit(runs, features=deadly, n_jobs=2)
    with pytest.raises(InputError, match="Frame 7 .* NaN"):
        fit(runs, features=lambda chunk: np.where(chunk.time == 70, np.nan, 1), n_jobs=2)
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.parametrize(
    "settings", [{"n_jobs": 0}, {"n_jobs": 1.5}, {"n_jobs": 2, "executor": "x"}]
)
def test_bad_numbers_of_jobs_are_refused(runs, settings):
    with pytest.raises(InputError, match="--jobs"):
        fit(runs, **settings)


def test_a_malformed_scheduler_address_is_refused(runs):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
        fit(runs, executor="nonsense://127.0.0.1:1")
