import json

import numpy as np
import pytest
from click.testing import CliRunner

from rgc_deeptime import (
    RGC,
    InputError,
    MaximumLikelihoodTransitions,
    Pipeline,
    datasets,
    load,
    write_results,
)
from rgc_deeptime.cli import main
from tests import models

WALK = models.simulate(models.blocks([3, 2], leak=0.01, seed=0), 20_000)


def test_a_pipeline_gets_the_folder_of_the_command(tmp_path):
    sample = datasets.alanine_sample()
    result = Pipeline("30 ps", clusters=20).fit_fetch(sample.trajectories[0], sample.top)
    ours = write_results(result, tmp_path / "python")
    command = ["run", sample.trajectories[0], "--top", sample.top, "--lag", "30ps"]
    command += ["--clusters", "20", "--out", tmp_path / "command", "--json"]
    theirs = json.loads(CliRunner().invoke(main, list(map(str, command))).stdout)
    del theirs["settings"]["top"]
    assert ours == theirs == json.loads((tmp_path / "python" / "summary.json").read_text())


def test_a_model_is_written_with_or_without_its_trajectories(tmp_path):
    model = RGC().fit_fetch(models.deeptime_msm(WALK, 2))
    assert "chapman_kolmogorov" not in write_results(model, tmp_path)
    assert load(tmp_path / "model.npz").timescales() == model.timescales()
    with pytest.raises(InputError, match="overwrite=True"):
        write_results(model, tmp_path)
    found = write_results(model, tmp_path, dtrajs=WALK, overwrite=True)
    assert found["chapman_kolmogorov"]["passed"]
    assert all((tmp_path / name).is_file() for name in found["files"])
    with pytest.raises(TypeError, match="Pass an RGCModel"):
        write_results(model.msm, tmp_path)


def test_a_model_whose_labels_have_gaps_is_written_without_its_microstate_model(tmp_path):
    walk = 3 * WALK + 1
    model = RGC().fit_fetch(MaximumLikelihoodTransitions(2).fit_fetch(walk))
    found = write_results(model, tmp_path, dtrajs=walk)
    assert (found["verdict"]["level"], found["core_to_core_mfpt"]) == ("sound", None)


@pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")
def test_data_with_no_slow_process_get_a_report_that_says_so(tmp_path):
    dtraj = np.random.default_rng(3).integers(0, 2, 2000)
    dtraj[1::2] = 1 - dtraj[::2]
    model = RGC().fit_fetch(models.deeptime_msm(dtraj, 1))
    assert write_results(model, tmp_path, dtrajs=dtraj)["verdict"]["level"] == "unsound"
