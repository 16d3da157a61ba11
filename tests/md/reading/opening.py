"""Opening runs as a pipeline does, without the cost of a model."""

from types import SimpleNamespace

import numpy as np

from rgc_deeptime._findings import is_warning
from rgc_deeptime.md._opening import open_runs
from rgc_deeptime.md.running import Runner

_DEFAULTS = {
    "features": "dihedrals",
    "join_parts": False,
    "skip": 0,
    "needs_time": False,
    **dict.fromkeys(("select", "columns", "angles", "timestep")),
}


def opened(trajectories, top=None, **settings):
    """``runs`` has each run's coordinates or features, and ``said`` the messages by code."""
    findings = []
    ensemble, step = open_runs(
        trajectories, top, Runner(progress=None), findings, **_DEFAULTS | settings
    )
    runs = [
        np.concatenate([getattr(c, "xyz", c) for _, c in run.chunks(np.arange(run.n_frames))])
        for run in ensemble.sources
    ]
    return SimpleNamespace(
        ensemble=ensemble,
        runs=runs,
        lengths=list(map(len, runs)),
        step=str(step),
        names=ensemble.columns and list(ensemble.columns.names),
        said={f.code: " ".join(g.message for g in findings if g.code == f.code) for f in findings},
        warned={found.code for found in findings if is_warning(found)},
    )


def assert_runs(found, expected, atol=6e-4):
    assert found.lengths == list(map(len, expected))
    for run, truth in zip(found.runs, expected, strict=True):
        np.testing.assert_allclose(run, getattr(truth, "xyz", truth), atol=atol)


def input_warnings(model):
    """The codes of a model's warnings about its files, as opposed to its statistics."""
    of_files = (
        "runs-c",
        "runs-n",
        "frames-",
        "timestep-",
        "uneven-",
        "layout-",
        "atoms-",
        "angles",
    )
    return [f.code for f in model.findings if is_warning(f) and f.code.startswith(of_files)]
