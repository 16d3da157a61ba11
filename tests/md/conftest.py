import warnings

import pytest

from rgc_deeptime import Pipeline

from .systems import SETTINGS, peptide, save_runs


@pytest.fixture(autouse=True)
def short_runs_are_meant():
    warnings.filterwarnings("ignore", "Some (results|timescales) .* fewer|The spectral gap")
    warnings.filterwarnings("ignore", ".*'netCDF4' Python package")


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    """Three XTC files of a two-state peptide, 10 ps a frame. Tests must not change them."""
    return save_runs(tmp_path_factory.mktemp("runs"), [peptide(seed=seed) for seed in range(3)])


@pytest.fixture(scope="session")
def model(runs):
    return Pipeline(**SETTINGS).fit_fetch(runs.files, top=runs.top)
