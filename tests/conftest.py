"""Fixtures for what a user's machine may lack: the public data, the peers, a browser."""

import importlib.util
import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from rgc_deeptime.datasets._registry import ORIGINS

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def lacking(what, reason):
    """Skip, unless RGC_REQUIRE (a comma-separated list) says that ``what`` must be there."""
    if what in os.environ.get("RGC_REQUIRE", "").split(","):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session", autouse=True)
def own_temporary_folder(tmp_path_factory):
    """Runs name what killed runs left in the temporary folder, so the tests have their own."""
    os.environ["TMPDIR"] = tempfile.tempdir = str(tmp_path_factory.mktemp("tmp"))


@pytest.fixture
def float_draws(monkeypatch):
    """The peers' OOM estimators give a float as the number of draws, which NumPy 1.26.0 refuses."""
    multinomial = np.random.multinomial
    monkeypatch.setattr(np.random, "multinomial", lambda n, p: multinomial(int(n), p))


@pytest.fixture(scope="session")
def data_dir():
    if not os.environ.get("RGC_DATA_DIR"):
        lacking("data", "needs the public data: set RGC_DATA_DIR (see docs/data.md)")
    folder = Path(os.environ["RGC_DATA_DIR"])
    for name in (name for origin in ORIGINS for name in origin.checksums):
        if not (folder / name).is_file():  # it would be downloaded
            lacking("data", f"needs {name} in RGC_DATA_DIR (see docs/data.md)")
    return folder


@pytest.fixture(scope="session")
def molecules_dir(data_dir):
    if not (data_dir / "molecules").is_dir():
        lacking("data", "needs molecules/ in RGC_DATA_DIR (see docs/data.md)")
    return data_dir / "molecules"


@pytest.fixture(scope="session")
def peers(tmp_path_factory):
    # On import, PyEMMA would ask its server for the latest version.
    folder = tmp_path_factory.mktemp("pyemma")
    (folder / "pyemma.cfg").write_text(
        "[pyemma]\ncheck_version = False\nshow_progress_bars = False\n"
    )
    os.environ["PYEMMA_CFG_DIR"] = str(folder)
    for name in ("pyemma", "msmbuilder"):
        if importlib.util.find_spec(name) is None:
            lacking("peers", "needs PyEMMA and MSMBuilder (see docs/development.md)")


@pytest.fixture(scope="session")
def bpti(data_dir):
    return np.loadtxt(data_dir / "bpti" / "BPTI.dtraj", dtype=int)


@pytest.fixture(scope="session")
def hp35(data_dir):
    (path,) = (data_dir / "hp35").glob("hp35*")
    return np.loadtxt(path, dtype=int)


@pytest.fixture(scope="session")
def reference(data_dir):
    """What MSMBuilder 3.8.6 gives on alanine dipeptide. It has no public address."""
    path = data_dir / "reference" / "alanine-msmbuilder.npz"
    if not path.exists():
        lacking("data", f"needs MSMBuilder's results in {path} (see docs/data.md)")
    with np.load(path) as arrays:
        return dict(arrays)


@pytest.fixture(scope="session")
def alanine_dtrajs(reference):
    return [reference[f"dtraj{index}"].astype(int) for index in range(10)]
