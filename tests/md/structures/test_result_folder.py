"""Structures in the result folder: of mutants, for restarts, and in the viewers' scripts."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import mdtraj as md
import numpy as np
import pytest
from click.testing import CliRunner

from rgc_deeptime import Pipeline, plots, write_results
from rgc_deeptime.cli import main
from rgc_deeptime.md import readable_distinctions
from tests.md.systems import SETTINGS, boxed, peptide

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


def mutant(trajectory):
    """Serine 3 becomes an alanine."""
    result = trajectory.atom_slice(trajectory.top.select("not (resid 2 and name OG)"))
    result.top.residue(2).name = "ALA"
    return result


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A wild type in water, and a mutant with a ligand that seldom keeps the second shape."""
    folder = tmp_path_factory.mktemp("study")
    wild, wild_states = peptide(3000, 0, n_waters=3)
    other, states = peptide(6000, 1, ligand=True)
    ages = np.arange(len(states)) - np.maximum.accumulate(np.arange(len(states)) * (states == 0))
    other, states = mutant(other[ages < 10]), states[ages < 10]
    other.time = np.arange(len(other), dtype=np.float32) * 10
    runs = {"wt": boxed(wild, (60, 60, 90), 4.0), "mut": boxed(other)}
    for name, run in runs.items():
        run.save(folder / f"{name}.trr")
        run[0].save(folder / f"{name}.pdb")
    command = ["run", "--lag", 2, "--stride", 2, "--skip", 10, "--clusters", 8, "-n", 2, "--json"]
    for name in runs:
        command += [folder / f"{name}.trr", "--top", folder / f"{name}.pdb"]
        command += ["--group", f"{name}={name}.trr"]
    command += ["--restart-frames", 12, "--out", folder / "out"]
    printed = CliRunner().invoke(main, list(map(str, command)), catch_exceptions=False)
    assert printed.exit_code == 0, printed.stderr
    return folder / "out", json.loads(printed.stdout), list(runs.values()), [wild_states, states]


def test_a_mutant_is_compared_on_the_atoms_that_all_share(study):
    _, found, runs, states = study
    shares = [each.mean() for each in states]
    assert shares[0] > 2 * shares[1]
    assert [group["populations"][1] for group in found["groups"].values()] == pytest.approx(
        shares, abs=0.03
    )
    result = Pipeline(**SETTINGS).fit_fetch(runs)
    models = result.compare({"wt": [0], "mut": [1]}).models.values()
    assert [model.populations[1] for model in models] == pytest.approx(shares, abs=0.03)


def test_restart_frames_have_their_own_atoms_and_their_box(study):
    out, found, runs, _ = study
    assert {each["trajectory"] for each in found["restart_frames"]} == {0, 1}
    for each in found["restart_frames"]:
        written, original = md.load(out / each["file"]), runs[each["trajectory"]][each["frame"]]
        assert [a.name for a in written.top.atoms] == [a.name for a in original.top.atoms]
        np.testing.assert_allclose(written.xyz, original.xyz, atol=1e-4)
        np.testing.assert_allclose(written.unitcell_vectors, original.unitcell_vectors, atol=1e-3)


def test_the_pymol_script_loads_each_macrostate_in_its_colour(study):
    script = (study[0] / "structures" / "view.pml").read_text("ascii")
    files = re.findall(r'folder, "(.*?)"', script)
    assert sorted(files) == sorted(Path(each["file"]).name for each in study[1]["structures"])
    colors = re.findall(r"color 0x(\w+), macrostate_(\d)", script)
    assert colors == [(color[1:], str(i)) for i, color in enumerate(plots.macrostate_colors(2))]


@pytest.mark.skipif(not shutil.which("tclsh"), reason="needs Tcl")
def test_the_vmd_script_is_tcl_that_finds_its_files_from_anywhere(study, tmp_path):
    """VMD's own commands only print their words here."""
    script = "proc unknown args { puts [join $args |] }\nsource [lindex $argv 0]"
    (tmp_path / "vmd.tcl").write_text(script)
    command = ["tclsh", "vmd.tcl", study[0] / "structures" / "view.tcl"]
    calls = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    files = [call.split("|")[2] for call in calls if call.startswith("mol|new|")]
    assert len(set(files)) == 4
    assert all(Path(file).is_file() for file in files)
    assert "color|change|rgb|17|0.000|0.447|0.698" in calls


def test_distances_stand_in_for_cartesian_coordinates(tmp_path):
    run, states = peptide(1500)
    result = Pipeline(**SETTINGS, features="ca-positions").fit_fetch(run)
    best = readable_distinctions(result)[0][0]
    residues = re.fullmatch(r"distance\(SER (\d), SER (\d)\)", best.name).groups()
    atoms = [run.top.select(f"resSeq {residue} and name CA")[0] for residue in residues]
    lengths = md.compute_distances(run, [atoms])[:, 0]
    exact = lengths[states == 0].mean(), lengths[states == 1].mean()
    assert (best.mean, best.other_mean) == pytest.approx(exact, abs=0.002)
    write_results(result, tmp_path)
    for name in ("report.html", "features.csv"):
        assert not re.search(r"\b[xyz]\(SER", (tmp_path / name).read_text("utf-8"))
