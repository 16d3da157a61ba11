"""Files as LAMMPS, CHARMM and Amber write them, and under the names that people give them."""

import bz2
import gzip
import os
import shutil
import struct
from importlib.util import find_spec
from pathlib import Path

import mdtraj as md
import numpy as np
import pytest
from scipy.linalg import sqrtm

from rgc_deeptime import InputError, Pipeline, datasets
from rgc_deeptime.md.reading import Input, Run, _endings, inspect_coordinates, load_topology
from tests.md.systems import SETTINGS, assert_same, boxed, features_of, in_box, peptide, save_runs

SLANTED = np.array([[3.0, 0, 0], [-0.8, 3.1, 0], [0.9, 0.7, 2.8]])


def read(path, top=None):
    given = Input(str(path), str(path))
    top = load_topology(top or path)
    source = inspect_coordinates(given, top.hints(), top.name)
    assert not source.cut_short
    return Run.whole(source).first_frames(source.n_frames).trajectory(top.topology)


@pytest.mark.parametrize("box", [3 * np.eye(3), SLANTED])
@pytest.mark.parametrize("columns", ["x y z", "xs ys zs", "xsu ysu zsu"])
def test_scaled_lammps_coordinates_are_those_in_angstroms(tmp_path, columns, box):
    trajectory, corner = in_box(peptide(4)[0], box), np.array([-7.0, 2, 5])
    (_, _, _), (xy, _, _), (xz, yz, _) = cell = 10 * box
    tilts = np.array([[0, xy, xz, xy + xz], [0, yz, 0, 0], [0] * 4])
    rows = [corner + tilts.min(axis=1), corner + np.diag(cell) + tilts.max(axis=1), [xy, xz, yz]]
    with (tmp_path / "run.lammpstrj").open("w") as file:
        for xyz in 10 * trajectory.xyz:
            file.write("ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n30\n")
            file.write(f"ITEM: BOX BOUNDS {'xy xz yz ' * bool(xy)}pp pp pp\n")
            np.savetxt(file, np.transpose(rows[: 2 + bool(xy)]))
            file.write(f"ITEM: ATOMS id type {columns}\n")
            values = xyz @ np.linalg.inv(cell) if "s" in columns else xyz + corner
            np.savetxt(file, np.column_stack([np.arange(1, 31), np.ones(30), values]), "%.9g")
    found = read(tmp_path / "run.lammpstrj", trajectory.top)
    np.testing.assert_allclose(found.xyz, trajectory.xyz + corner / 10, atol=1e-5)
    np.testing.assert_allclose(found.unitcell_vectors[3], box, atol=1e-5)


def test_lammps_walls_that_are_not_periodic_make_no_box(tmp_path):
    path, trajectory = tmp_path / "run.lammpstrj", boxed(peptide(2)[0])
    trajectory.save(str(path))
    path.write_text(path.read_text().replace("pp pp pp", "ss ss ff"))
    assert read(path, trajectory.top).unitcell_vectors is None


def rewrite_cells(path, trajectory, record, version):
    data = bytearray(path.read_bytes())
    size = 56 + 3 * (8 + 4 * trajectory.n_atoms)
    for start in range(len(data) - size * len(trajectory), len(data), size):
        struct.pack_into("<6d", data, start + 4, *record)
    struct.pack_into("<i", data, 84, version)
    path.write_bytes(data)


EVEN = np.linalg.cholesky(0.5 + 0.5 * np.eye(3))


@pytest.mark.parametrize(
    ("box", "version", "axes"),
    [
        (SLANTED, 24, "usual"),
        (SLANTED, 36, "symmetric"),
        (3 * EVEN, 24, "symmetric"),
        (21 * EVEN, 36, "symmetric"),
        (21 * EVEN, 36, "usual"),
        (np.array([[3, 0, 0], [0.15, 3, 0], [0, 0, 3]]), 36, "symmetric"),
    ],
)
def test_a_charmm_cell_is_a_shape_matrix(tmp_path, box, version, axes):
    whole, shape = peptide(40)[0], sqrtm(box @ box.T).real
    wrapped = in_box(whole, shape if axes == "symmetric" else box)
    wrapped.save(str(path := tmp_path / "run.dcd"))
    rewrite_cells(path, wrapped, 10 * shape[np.tril_indices(3)], version)
    found = read(path, whole.top)
    np.testing.assert_allclose(found.unitcell_vectors[-1], box, atol=1e-4)
    np.testing.assert_allclose(features_of(found), features_of(whole), atol=5e-3)


@pytest.mark.parametrize("axes", ["usual", "symmetric"])
def test_the_axes_of_a_slightly_slanted_charmm_cell_are_told_apart(tmp_path, axes):
    sample = datasets.alanine_sample()
    whole = md.load(str(sample.trajectories[0]), top=str(sample.top))[:300]
    box = np.array(md.utils.lengths_and_angles_to_box_vectors(3, 3, 3, 80, 85, 75), dtype=float)
    shape = sqrtm(box @ box.T).real
    wrapped = in_box(whole, shape if axes == "symmetric" else box)
    wrapped.save(str(path := tmp_path / "run.dcd"))
    rewrite_cells(path, wrapped, 10 * shape[np.tril_indices(3)], 36)
    np.testing.assert_allclose(features_of(read(path, whole.top)), features_of(whole), atol=5e-3)


@pytest.mark.parametrize("version", [24, 36])
@pytest.mark.parametrize(
    ("length", "slant", "angle"), [(100, 90, 90), (400, 90, 90), (60, -1 / 3, 109.4712)]
)
def test_a_dcd_cell_with_angles_is_no_shape_matrix(tmp_path, version, length, slant, angle):
    trajectory = boxed(peptide(2)[0])
    trajectory.save(str(path := tmp_path / "run.dcd"))
    rewrite_cells(path, trajectory, [length, slant, length, slant, slant, length], version)
    np.testing.assert_allclose(read(path, trajectory.top).unitcell_angles, angle, rtol=1e-5)


def test_charmms_own_triclinic_water(molecules_dir):
    folder = molecules_dir
    found = read(folder / "tip125_tric_C36.dcd", folder / "tip125_tric_C36.psf")
    assert found.unitcell_lengths[0] == pytest.approx([3.54, 3.51, 3.42], abs=0.006)
    assert found.unitcell_angles[0] == pytest.approx([91.3, 61.7, 44.4], abs=0.06)
    oxygens = 3 * np.column_stack(np.triu_indices(125, 1))
    assert md.compute_distances(found, oxygens).min() > 0.24


def save_mdcrd(trajectory, path):
    with md.open(str(path), "w") as file:
        file.write(10 * trajectory.xyz, 10 * trajectory.unitcell_lengths)


@pytest.mark.parametrize("angles_in", ["topology", "box line"])
def test_mdcrd_in_a_truncated_octahedron(tmp_path, angles_in):
    whole = peptide(12)[0]
    wrapped = boxed(whole, [109.471] * 3, wrap=True)
    save_mdcrd(wrapped, path := tmp_path / "run.mdcrd")
    wrapped[0].save(str(tmp_path / "top.pdb"))
    top = tmp_path / "top.pdb"
    if angles_in == "box line":
        lines, top = path.read_text().splitlines(), whole.top
        lines[10::10] = [line + " 109.471" * 3 for line in lines[10::10]]
        path.write_text("\n".join(lines) + "\n")
    found = read(path.rename(tmp_path / "run.trj"), top)
    np.testing.assert_allclose(found.unitcell_angles, 109.471, atol=0.01)
    np.testing.assert_allclose(features_of(found), features_of(whole), atol=0.03)


def test_an_amber_topology_gives_its_angles_to_mdcrd(molecules_dir, tmp_path):
    packed = molecules_dir / "tz2.truncoct.parm7.bz2"
    (tmp_path / "tz2.top").write_bytes(bz2.decompress(packed.read_bytes()))
    netcdf = shutil.copy(molecules_dir / "tz2.truncoct.nc", tmp_path / "binary.mdcrd")
    expected = read(netcdf, packed)[:2]
    save_mdcrd(expected, tmp_path / "run.mdcrd")
    found = read(tmp_path / "run.mdcrd", tmp_path / "tz2.top")
    np.testing.assert_allclose(found.unitcell_vectors, expected.unitcell_vectors, atol=1e-3)


@pytest.mark.filterwarnings("ignore:Casting")
@pytest.mark.parametrize("kind", ["gro", "pdb", "lammpstrj", "mdcrd", "xyz"])
@pytest.mark.parametrize(
    ("ending", "pack"), [("", bytes), (".gz", gzip.compress), (".bz2", bz2.compress)]
)
def test_text_may_be_packed_and_named_in_capitals(tmp_path, kind, ending, pack):
    trajectory = boxed(peptide(5)[0])
    trajectory.save(str(plain := tmp_path / f"plain.{kind}"))
    (path := tmp_path / f"RUN.{kind.upper()}{ending}").write_bytes(pack(plain.read_bytes()))
    found = read(path, None if kind in ("gro", "pdb") else trajectory.top)
    np.testing.assert_allclose(found.xyz, trajectory.xyz, atol=6e-4)


@pytest.mark.skipif(not find_spec("tables"), reason="needs PyTables")
def test_hdf5_under_its_long_ending(tmp_path):
    trajectory = peptide(5)[0]
    trajectory.save(str(tmp_path / "run.h5"))
    found = read((tmp_path / "run.h5").rename(tmp_path / "run.hdf5"))
    np.testing.assert_array_equal(found.xyz, trajectory.xyz)


def test_a_cut_gro_file_is_its_own_topology(tmp_path):
    [file] = save_runs(tmp_path, [peptide(200)], "gro").files
    os.truncate(file, Path(file).stat().st_size - 500)
    with pytest.warns(UserWarning, match="cut short or damaged at frame 199"):
        assert len(Pipeline(**SETTINGS).fit_fetch(file).dtrajs[0]) == 199


@pytest.mark.parametrize("as_top", [True, False])
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("md.tpr", "gmx editconf -f .*md.tpr -o md.gro"),
        ("md.tng", "gmx trjconv -f .*md.tng -o md.xtc"),
        ("in.data", "MDAnalysis.*in.data in.pdb"),
        ("a.mol2", "pip install pandas"),
        ("md.xtc.gz", "gunzip .*md.xtc.gz"),
    ],
)
def test_what_cannot_be_read_gets_its_remedy(tmp_path, runs, monkeypatch, name, message, as_top):
    monkeypatch.setattr(_endings, "find_spec", lambda package: None)
    (path := tmp_path / name).write_text("1 2 3\n")
    with pytest.raises(InputError, match=message):
        Pipeline(2).fit(*((runs.files, path) if as_top else (path, runs.top)))


def test_a_gromacs_top_file_is_not_taken_for_ambers(tmp_path, runs):
    (tmp_path / "topol.top").write_text("[ system ]\n")
    with pytest.raises(InputError, match="GROMACS.*GRO or PDB"):
        Pipeline(2).fit(runs.files, tmp_path / "topol.top")


@pytest.mark.parametrize("scale", [0.1, 10])
@pytest.mark.parametrize("atoms", ["all", "name CA"])
def test_coordinates_in_a_wrong_unit_are_stopped(tmp_path, scale, atoms):
    made = [peptide(50, seed)[0] for seed in range(2)]
    made = [(each.atom_slice(each.top.select(atoms)), None) for each in made]
    made[1][0].xyz *= scale
    runs = save_runs(tmp_path, made)
    with pytest.raises(InputError, match="run-1.xtc, backbone bonds are typically"):
        Pipeline(2, features="ca-positions").fit(runs.files, runs.top)


def test_a_molecule_that_is_split_by_a_lost_box_is_stopped():
    trajectory = boxed(peptide(50)[0], wrap=True)
    with pytest.raises(InputError, match=r"bond of atoms \d+ and \d+ is [\d.]+ nm"):
        Pipeline(2).fit(md.Trajectory(trajectory.xyz, trajectory.top))


def test_a_packed_topology_gives_the_same_model(tmp_path, runs, model):
    (tmp_path / "TOP.PDB.bz2").write_bytes(bz2.compress(Path(runs.top).read_bytes()))
    assert_same(Pipeline(**SETTINGS).fit_fetch(runs.files, tmp_path / "TOP.PDB.bz2"), model)
