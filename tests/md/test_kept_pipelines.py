"""What sets the macrostates apart, and a pipeline that is saved and loaded."""

import subprocess
import sys
from pathlib import Path

import mdtraj as md
import numpy as np
import pytest
from scipy.stats import circmean, circstd

from rgc_deeptime import InputError, Pipeline, PipelineModel, RGCModel, RGCWarning, load

from .systems import SETTINGS, agreement, assert_same, boxed, hops, peptide, save_runs


def reloaded(model, folder, **options):
    model.save(folder / "pipeline.npz")
    return load(folder / "pipeline.npz", **options)


def test_distinguishing_features_have_the_statistics_of_the_frames():
    trajectory = peptide()[0]
    model = Pipeline(**SETTINGS, features="dihedrals,ca-distances").fit_fetch(trajectory)
    for fitted in (model, model.reestimate(n_macrostates=3, lag=1)):
        states = fitted.transform(trajectory)
        for state, entries in enumerate(fitted.distinguishing_features(99)):
            assert len(entries) == 8 + 6
            assert entries == sorted(entries, key=lambda entry: -entry.separation)
            named = {entry.name: entry for entry in entries}
            sides = states == state, states != state
            psi = np.degrees(md.compute_psi(trajectory)[1][:, 1].astype(float))
            expected = [f(psi[side], 180, -180) for side in sides for f in (circmean, circstd)]
            entry = named["ψ(SER 2)"]
            assert (entry.unit, [*entry[1:3], *entry[4:6]]) == (
                "°",
                pytest.approx(expected, abs=1e-3),
            )
            ends = md.compute_distances(trajectory, [[1, 25]]).astype(float)
            expected = [f(ends[side]) for side in sides for f in (np.mean, np.std)]
            entry = named["distance(SER 1, SER 5)"]
            assert (entry.unit, [*entry[1:3], *entry[4:6]]) == ("nm", pytest.approx(expected))


def test_the_feature_that_carries_the_states_comes_first_whatever_its_scale():
    noise = np.random.default_rng(0).normal(size=(900, 3))
    array = (noise + np.outer(hops(900, 0), [1, 9, 0])) * [50, 0.1, 1] + 1e6
    found = Pipeline(**SETTINGS).fit_fetch(array).distinguishing_features(2)
    assert [[entry.name for entry in entries] for entries in found] == [
        ["feature 1", "feature 0"]
    ] * 2


@pytest.mark.parametrize("features", ["dihedrals", "ca-positions,ca-distances,contacts"])
def test_a_loaded_pipeline_assigns_as_before_without_its_files(tmp_path, features):
    trajectory, states = peptide(ligand=True, n_waters=2)
    runs = save_runs(tmp_path, [(boxed(trajectory, wrap=True), states)])
    settings = SETTINGS | {"stride": np.int64(2), "features": features, "n_samples": 3}
    model = Pipeline(**settings).fit_fetch(runs.files, runs.top)
    Path(runs.files[0]).unlink(), Path(runs.top).unlink()
    loaded = reloaded(reloaded(model, tmp_path), tmp_path)
    assert isinstance(loaded, PipelineModel)
    peptide(seed=4, ligand=True, n_waters=2)[0].save(new := str(tmp_path / "new.xtc"))
    for given in (new, peptide(seed=5, ligand=True, n_waters=7)[0]):
        np.testing.assert_array_equal(loaded.transform(given), model.transform(given))
    for name in ("settings", "notes", "warnings", "sources", "feature_names"):
        assert getattr(loaded, name) == getattr(model, name)
    assert loaded.distinguishing_features() == model.distinguishing_features()
    np.testing.assert_array_equal(loaded.msm.transition_matrix, model.msm.transition_matrix)
    assert loaded.reestimate(lag=4).rgc.timescales() == model.reestimate(lag=4).rgc.timescales()
    assert not loaded.has_structures
    for lost in (loaded.sample_structures, loaded.ramachandran, lambda: loaded.projections):
        with pytest.raises(InputError, match="loaded from a file, which does not hold"):
            lost()


def test_a_loaded_pipeline_reads_tables_by_their_columns(tmp_path):
    values = np.random.default_rng(0).normal(size=(900, 2)) + np.outer(hops(900, 0), [90, 0])
    np.savetxt(tmp_path / "old.dat", values, header="angle x")
    np.savetxt(tmp_path / "new.dat", values[:, ::-1], header="x angle")
    model = Pipeline(**SETTINGS, angles="angle").fit_fetch(tmp_path / "old.dat")
    found = reloaded(model, tmp_path).transform(tmp_path / "new.dat")
    np.testing.assert_array_equal(found, model.rgc.transform(model.dtrajs)[0])
    assert model.distinguishing_features()[1][0].mean == pytest.approx(90, abs=0.3)


def test_a_feature_function_is_needed_again_and_is_recognised(tmp_path, runs, model):
    def psi(chunk):
        return np.sin(md.compute_psi(chunk)[1])

    own = Pipeline(**SETTINGS, features=psi, select="resid 1 to 4").fit_fetch(runs.files, runs.top)
    loaded = reloaded(own, tmp_path, features=psi)
    np.testing.assert_array_equal(loaded.transform(runs.files), own.transform(runs.files))
    with pytest.raises(InputError, match=r"function psi.*load\(path, features="):
        reloaded(own, tmp_path)
    with pytest.warns(RGCWarning, match="other features than psi"):
        reloaded(own, tmp_path, features=lambda chunk: -psi(chunk))
    with pytest.raises(InputError, match="not fitted with a feature function"):
        reloaded(model, tmp_path, features=psi)
    assert_same(own, own.copy())


def test_every_missing_or_misshapen_array_is_damage(tmp_path, model):
    model.save(path := tmp_path / "pipeline.npz")
    with np.load(path) as file:
        arrays = dict(file)
    model.rgc.save(path)
    with np.load(path) as file:
        own = arrays.keys() - file.keys()
    for name in own:
        array = arrays[name]
        faults = [{name: array[:-1]}, {} if name != "pipeline" else {name: array[:0]}]
        faults += [{name: array * np.nan}] if array.dtype.kind == "f" else []
        faults += [{name: -1 - array}] if array.dtype.kind == "i" else []
        for fault in faults:
            np.savez(path, **{key: arrays[key] for key in arrays.keys() - {name}}, **fault)
            with pytest.raises(InputError, match="is damaged"):
                load(path)


@pytest.mark.parametrize(("version", "scaling", "skip"), [(2, "kinetic_map", 0), (3, None, 10)])
def test_a_pipeline_of_each_format_keeps_opening(version, scaling, skip):
    model = load(Path(__file__).parent / f"pipeline-format-{version}.npz")
    trajectory, states = peptide(seed=3, ligand=True)
    assert agreement([model.transform(trajectory)], [states]) == 1
    assert (model.settings["tica_scaling"], model.settings["skip"]) == (scaling, skip)
    assert np.flatnonzero(model.frame_weights()[0])[0] == skip


def test_loading_a_reduced_model_needs_no_mdtraj(tmp_path, model):
    model.rgc.save(tmp_path / "model.npz")
    assert isinstance(load(tmp_path / "model.npz"), RGCModel)
    code = "import sys, rgc_deeptime as r; r.load(sys.argv[1]); print('mdtraj' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "model.npz"])
    assert printed.strip() == b"False"
