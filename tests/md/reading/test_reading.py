import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import mdtraj as md
import numpy as np
import pytest

from rgc_deeptime import InputError, Pipeline, RGCWarning
from rgc_deeptime.md.reading._frames import Hints
from rgc_deeptime.md.reading._inputs import Input
from rgc_deeptime.md.reading._trajectory_inputs import inspect_coordinates
from tests.md.systems import SETTINGS, assert_same, boxed, peptide, save_runs

H5 = pytest.param("h5", marks=pytest.mark.skipif(not find_spec("tables"), reason="needs PyTables"))
STREAMED = ["xtc", "trr", "dcd", "gro", "lammpstrj", "xyz", "mdcrd"]


def inspect(path, n_atoms=30):
    return inspect_coordinates(Input(str(path), str(path)), Hints(n_atoms), "top.pdb")


def cut(path, n_bytes):
    os.truncate(path, Path(path).stat().st_size - n_bytes)


@pytest.mark.filterwarnings("ignore:Casting")
@pytest.mark.parametrize("kind", [*STREAMED, "nc", H5, "pdb", "xyz.gz", "dtr"])
def test_every_format_gives_the_frames_asked_for(tmp_path, kind):
    trajectory = boxed(peptide(20)[0])
    trajectory.save(str(tmp_path / f"run.{kind}"))
    source = inspect((tmp_path / f"run.{kind}").rename(tmp_path / f"été 1.{kind}"))
    assert (source.n_frames, source.cut_short) == (20, False)
    stamped = kind in ("xtc", "trr", "gro", "nc", "h5", "dtr")
    assert (source.spacing and source.spacing.unit and source.spacing.ps) == (
        10 if stamped else None
    )
    for numbers, chunk_size in [(np.arange(0, 20, 3), 7), (np.array([4, 5, 19]), 2)]:
        chunks = list(source.chunks(numbers, chunk_size))
        xyz = np.concatenate([frames.xyz for frames in chunks])
        np.testing.assert_allclose(xyz, trajectory.xyz[numbers], atol=6e-4)
        if "xyz" not in kind:
            np.testing.assert_allclose(chunks[0].box[0], 3 * np.eye(3), atol=1e-3)


@pytest.mark.parametrize("kind", ["xtc", "trr", "dcd", "nc"])
def test_a_large_system_is_strided_by_seeking(tmp_path, kind):
    trajectory = peptide(25, n_waters=1000)[0]
    trajectory.save(str(tmp_path / f"run.{kind}"))
    source = inspect(tmp_path / f"run.{kind}", trajectory.n_atoms)
    chunks = [frames.xyz for frames in source.chunks(np.arange(0, 25, 10))]
    assert len(chunks) == 3
    np.testing.assert_allclose(np.concatenate(chunks), trajectory.xyz[::10], atol=6e-4)


@pytest.mark.parametrize("kind", STREAMED)
@pytest.mark.parametrize("n_bytes", [3, 90])
def test_a_partial_last_frame_is_found_in_every_format(tmp_path, kind, n_bytes):
    path = tmp_path / f"run.{kind}"
    boxed(peptide(20)[0]).save(str(path))
    cut(path, n_bytes)
    source = inspect(path)
    assert (source.n_frames, source.cut_short) == (19, True)


def test_a_partial_frame_is_found_in_an_xtc_of_few_atoms(tmp_path):
    peptide(20, n_residues=1)[0].save(str(tmp_path / "run.xtc"))
    cut(tmp_path / "run.xtc", 10)
    source = inspect(tmp_path / "run.xtc", 6)
    assert (source.n_frames, source.cut_short) == (19, True)


@pytest.mark.parametrize("kind", ["nc", "pdb"])
def test_a_cut_file_that_mdtraj_may_not_open_has_its_frame_named(tmp_path, kind):
    path = tmp_path / f"run.{kind}"
    peptide(20)[0].save(str(path))
    cut(path, 200)
    if kind == "nc" and find_spec("netCDF4"):
        assert (inspect(path).n_frames, inspect(path).cut_short) == (19, True)
    else:
        with pytest.raises(InputError, match=f"frame 19 of .*run.{kind}"):
            inspect(path)


@pytest.mark.parametrize("kind", ["xtc", "dcd"])
def test_a_crashed_run_is_used_up_to_its_last_whole_frame(tmp_path, kind):
    runs = save_runs(tmp_path, [peptide(seed=0), peptide(seed=1)], kind)
    cut(runs.files[1], 50)
    with pytest.warns(RGCWarning, match=f"run-1.{kind} is cut short.* frame 599"):
        model = Pipeline(**SETTINGS).fit_fetch(runs.files, top=runs.top)
    assert list(map(len, model.dtrajs)) == [600, 599]
    assert "frame 599" in model.warnings[0]


def test_damage_inside_a_file_is_an_error_that_names_the_frame(tmp_path):
    runs = save_runs(tmp_path, [peptide(100)], "xyz")
    lines = Path(runs.files[0]).read_text().splitlines(keepends=True)
    lines[32 * 57 + 5] = "C what is this\n"
    Path(runs.files[0]).write_text("".join(lines))
    with pytest.raises(InputError, match="frame 57 of .*run-0.xyz"):
        Pipeline(**SETTINGS).fit(runs.files, top=runs.top)


@pytest.mark.parametrize(("value", "cause"), [(np.nan, "NaN"), (0, "every atom at the origin")])
def test_a_frame_without_coordinates_is_named_by_its_true_number(tmp_path, value, cause):
    trajectory, states = peptide()
    trajectory.xyz[124] = value
    runs = save_runs(tmp_path, [peptide(), (trajectory, states)], "trr")
    with pytest.raises(InputError, match=f"Frame 124 of .*run-1.trr has {cause}"):
        Pipeline(**SETTINGS, stride=2, chunk_size=50).fit(runs.files, top=runs.top)


def test_a_wrong_topology_is_refused_before_any_features_are_computed(tmp_path, runs):
    peptide(5)[0].atom_slice(range(22)).save(str(tmp_path / "other.dcd"))
    calls = []
    with pytest.raises(InputError, match=r"other.dcd has 22 atoms.*top.pdb, has 30"):
        Pipeline(2, features=calls.append).fit([*runs.files, tmp_path / "other.dcd"], top=runs.top)
    assert not calls


def test_patterns_and_folders_are_in_natural_order(tmp_path, runs):
    names = ["a/traj-2.xtc", "a/traj-10.xtc", "b/traj-2.xtc"]
    for name, file in zip(names, runs.files, strict=True):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(file, tmp_path / name)
    top = shutil.copy(runs.top, tmp_path / "a")
    for given in (tmp_path / "*" / "t*", [tmp_path / "a", str(tmp_path / "b")]):
        model = Pipeline(**SETTINGS).fit_fetch(given, top=top)
        assert model.sources == [str(tmp_path / name) for name in names]


def test_a_topology_file_that_is_also_a_run_is_kept(tmp_path):
    runs = save_runs(tmp_path, [peptide(100, seed=0), peptide(100, seed=1)], "gro")
    model = Pipeline(**SETTINGS).fit_fetch(tmp_path / "*.gro", top=runs.files[0])
    assert model.sources == runs.files


def test_a_file_given_twice_counts_once(runs, model):
    with pytest.warns(RGCWarning, match="run-0.xtc is given more than once"):
        again = Pipeline(**SETTINGS).fit_fetch([*runs.files, runs.files[0]], top=runs.top)
    assert_same(again, model)


def test_trajectory_objects_give_the_result_of_their_files_and_are_not_changed(runs):
    loaded = [md.load(file, top=runs.top) for file in runs.files]
    before = loaded[1].xyz.copy()
    pipeline = Pipeline(**SETTINGS, features="ca-positions")
    assert_same(pipeline.fit_fetch(loaded), pipeline.fit_fetch(runs.files, runs.top))
    np.testing.assert_array_equal(loaded[1].xyz, before)


@pytest.mark.parametrize(
    ("files", "given", "message"),
    [
        ([], "run.xtc", "no file .*run.xtc"),
        ([], "*.xtc", "matches the pattern"),
        (["notes.txt"], ".", "holds no trajectory files"),
        (["notes.txt"], "notes.txt", "ending of .*notes.txt"),
        (["run.xtc", "run.trr"], ".", "holds .trr and .xtc files"),
        (["run.xtc"], "run.xtc", "Cannot read .*run.xtc"),
        (["run.dcd"], "run.dcd", "Cannot read .*run.dcd"),
        (["run.npy"], "run.npy", "Cannot read features from .*run.npy"),
    ],
)
def test_unusable_paths_are_named(tmp_path, runs, files, given, message):
    for name in files:
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=message):
        Pipeline(2).fit(tmp_path / given, top=runs.top)


@pytest.mark.parametrize(
    ("top", "message"),
    [(None, "holds no topology"), ("absent.pdb", "no topology file"), (3, "top must be")],
)
def test_a_missing_topology_is_named(runs, top, message):
    with pytest.raises(InputError, match=message):
        Pipeline(2).fit(runs.files, top=top)


def test_nothing_is_printed_when_there_is_no_terminal(tmp_path):
    runs = save_runs(tmp_path, [peptide(seed=0), peptide(seed=1)], "dcd")
    script = (
        "import sys; from rgc_deeptime import Pipeline; print('before');"
        f"model = Pipeline(**{SETTINGS}).fit_fetch(sys.argv[2:], top=sys.argv[1]);"
        "model.sample_structures(); print('after')"
    )
    command = [sys.executable, "-c", script, runs.top, *runs.files]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == "before\nafter\n"
    assert "Featurizing" not in done.stderr


@pytest.mark.parametrize("refused", [["symlink_to"], ["symlink_to", "hardlink_to"]])
def test_a_file_is_read_without_the_right_to_make_links(tmp_path, runs, monkeypatch, refused):
    def refuse(*arguments):
        raise OSError("A required privilege is not held by the client")

    for name in refused:
        monkeypatch.setattr(Path, name, refuse)
    assert inspect(shutil.copy(runs.files[0], tmp_path / "été.XTC")).n_frames == 600
