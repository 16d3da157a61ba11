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
from tests.md.systems import SETTINGS, assert_same, peptide, save_runs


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


def test_a_malformed_scheduler_address_is_refused(runs):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
        fit(runs, executor="nonsense://127.0.0.1:1")
