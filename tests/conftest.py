"""Fixtures for what a user's machine may lack: the public data, the peers, a browser."""

import importlib.util
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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


@pytest.fixture(scope="session")
def data_dir():
    if not os.environ.get("RGC_DATA_DIR"):
        lacking("data", "needs the public data: set RGC_DATA_DIR (see docs/data.md)")
    return Path(os.environ["RGC_DATA_DIR"])


@pytest.fixture(scope="session")
def peers():
    for name in ("pyemma", "msmbuilder"):
        if importlib.util.find_spec(name) is None:
            lacking("peers", "needs PyEMMA and MSMBuilder (see docs/development.md)")
