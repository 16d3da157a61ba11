"""What macOS, Windows and batch systems do differently, run on any POSIX system."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pytest

from rgc_deeptime.md.running import _local_processes, open_runner

SPAWNED = """
import multiprocessing, os, joblib
multiprocessing.set_start_method("spawn")
from rgc_deeptime.md.running import _local_processes, open_runner
_local_processes.CAN_FORK = False

class Refused(Exception):
    pass

def refuse():
    raise Refused("no")

with open_runner(None, 2, False, []) as runner:  # There is no __main__ guard.
    workers = {pid for _ in range(3) for pid in runner.run("", [lambda: os.getpid()] * 4)}
    try:
        list(runner.run("", [refuse] * 2))
    except Refused:
        print("refused")
print(os.getpid() not in workers, len(workers) <= 2, multiprocessing.active_children())
print(joblib.Parallel(2)(joblib.delayed(abs)(-n) for n in range(3)))
"""


def test_spawned_workers_serve_every_pass_and_leave_joblib_working(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SPAWNED)
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    assert run.stdout.splitlines() == ["refused", "True True []", "[0, 1, 2]"], run.stderr


def in_two_jobs():
    findings = []
    with open_runner(None, 2, False, findings) as runner:
        return set(runner.run("", [os.getpid] * 3)) == {os.getpid()}, findings


def test_a_daemonic_worker_does_the_work_itself_and_says_so():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        alone, findings = pool.apply(in_two_jobs)
    assert alone
    assert [(found.code, found.level) for found in findings] == [("execution", "note")]
    assert in_two_jobs() == (False, [])


class TwoArguments(Exception):
    def __init__(self, atom, reason):
        super().__init__(f"atom {atom} is {reason}")


class HoldsALock(Exception):
    def __init__(self, *_):
        super().__init__("atom 7 is lost")
        self.lock = threading.Lock()


def fail(kind):
    raise kind(7, "lost")


@pytest.mark.parametrize("where", ["forked", "spawned", "given"])
def test_an_error_that_cannot_be_pickled_keeps_its_text(where, monkeypatch):
    monkeypatch.setattr(_local_processes, "CAN_FORK", where == "forked")
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        executor, n_jobs = (pool, 1) if where == "given" else (None, 2)
        with open_runner(executor, n_jobs, False, []) as runner:
            for kind in (TwoArguments, HoldsALock):
                # Once Dask is loaded, it makes more exceptions fit to be pickled.
                with pytest.raises((RuntimeError, kind), match="atom 7 is lost"):
                    list(runner.run("", [partial(fail, kind)] * 2))
            with pytest.raises(KeyError):
                list(runner.run("", [partial(fail, KeyError)] * 2))


TERMINATED = """
import os, signal, sys
from rgc_deeptime import Pipeline
from rgc_deeptime.md.running import _local_processes
_local_processes.CAN_FORK, parent = sys.argv[1] == "forked", os.getpid()

def features(chunk):
    if os.getpid() != parent:
        print("scratch:", *os.listdir(os.environ["TMPDIR"]), flush=True)
        os.kill(parent, signal.SIGTERM)
    return chunk.xyz

Pipeline(2, features=features, n_jobs=2).fit(sys.argv[3:], top=sys.argv[2])
"""


@pytest.mark.parametrize("workers", ["forked", "spawned"])
def test_a_terminated_pipeline_leaves_no_file_and_no_worker(runs, tmp_path, workers):
    command = [sys.executable, "-c", TERMINATED, workers, runs.top, *runs.files]
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    # The pipes close only once the workers have ended too.
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert run.returncode == -signal.SIGTERM, run.stderr
    assert "scratch: rgc-" in run.stdout
    assert not list(tmp_path.iterdir())


TERMINATED_WHILE_REMOVING = """
import shutil, signal
from rgc_deeptime._scratch import scratch_folder

def interrupted(*arguments, rmtree=shutil.rmtree, **options):
    shutil.rmtree = rmtree
    signal.raise_signal(signal.SIGTERM)

with scratch_folder() as folder:
    (folder / "features.bin").touch()
    shutil.rmtree = interrupted
"""


def test_a_signal_during_the_removal_leaves_no_file(tmp_path):
    command = [sys.executable, "-c", TERMINATED_WHILE_REMOVING]
    run = subprocess.run(command, env={**os.environ, "TMPDIR": str(tmp_path)}, timeout=300)
    assert run.returncode == -signal.SIGTERM
    assert not list(tmp_path.iterdir())
