"""What is found in a system, whatever its names and chains, and the features that follow."""

import mdtraj as md
import numpy as np
import pytest

from rgc_deeptime import Pipeline
from rgc_deeptime.md.reading import Frames, Kind, find_system, select_atoms
from tests.md.systems import SETTINGS, agreement, build, feature_set, features_of, peptide


def system_of(trajectory):
    return find_system(trajectory.top, Frames.of(trajectory))


def as_gro(trajectory, folder):
    trajectory[0].save(str(folder / "top.gro"))
    return md.Trajectory(trajectory.xyz, md.load_topology(str(folder / "top.gro")))


def names_of(trajectory, features="dihedrals", select=None):
    return feature_set(trajectory, features, select).legend.names.tolist()


@pytest.mark.parametrize("features", ["dihedrals", "ca-distances", "contacts"])
def test_two_chains_in_a_gro_file_have_the_features_of_a_pdb_file(tmp_path, features):
    dimer = peptide(20, n_chains=2)[0]
    gro = as_gro(dimer, tmp_path)
    assert gro.n_chains == 1
    np.testing.assert_array_equal(features_of(gro, features), features_of(dimer, features))
    assert names_of(gro, features) == names_of(dimer, features)
    assert select_atoms(system_of(gro), "chainid 1").tolist() == list(range(30, 60))


def test_a_chain_that_only_slides_is_no_slow_process(tmp_path):
    dimer, states = peptide(n_chains=2)
    dimer.xyz[300:, 30:, 2] += 2
    model = Pipeline(**SETTINGS).fit_fetch(as_gro(dimer, tmp_path))
    assert agreement(model.rgc.transform(model.dtrajs), [states]) == 1
    assert model.notes[0] == "Found 2 protein chains (10 residues)."
    assert (
        "cannot see how the chains lie to each other: the features 'dihedrals,c" in model.notes[2]
    )


def test_no_angle_spans_a_missing_loop():
    whole = peptide(5, n_residues=8)[0]
    gapped = whole.atom_slice(whole.top.select("not resid 3 4"))
    assert names_of(gapped) == [
        *(f"φ(SER {number})" for number in (2, 3, 7, 8)),
        *(f"ψ(SER {number})" for number in (1, 2, 6, 7)),
    ]
    assert feature_set(gapped).notes[0].message == "Found 1 protein chain (6 residues, 1 gap)."


def test_a_cyclic_peptide_has_the_angles_that_close_it():
    turns = 2 * np.pi * np.arange(18) / 18
    xyz = np.column_stack([0.38 * np.cos(turns), 0.38 * np.sin(turns), 0.05 * (np.arange(18) % 2)])
    ring = build([[f"GLY {number} N CA C" for number in range(1, 7)]], xyz)
    closing = md.compute_dihedrals(ring, [[17, 0, 1, 2], [15, 16, 17, 0]])[0]
    np.testing.assert_allclose(features_of(ring)[0, [0, 22]], np.sin(closing), atol=1e-6)
    assert len(names_of(ring, "contacts")) == 3


@pytest.mark.parametrize(
    "residues",
    [
        ["ACE 1 CH3 C", "ALA 2 N CA C", "NME 3 N CH3"],
        ["BUT 1 CA C", "XYZ 2 N CA C", "NHE 3 N HN1"],
        ["ALA 2 CAY CY N CA C NT CAT"],
        ["ALAD 2 CL CLP NL CA CRP NR CR"],
    ],
)
def test_caps_of_any_name_give_their_angles(residues):
    zigzag = np.column_stack([0.12 * np.arange(7), np.random.default_rng(0).random((7, 2)) / 12])
    capped = build([residues], zigzag)
    expected = md.compute_dihedrals(capped, [[1, 2, 3, 4], [2, 3, 4, 5]])
    np.testing.assert_allclose(features_of(capped)[:, ::2], np.sin(expected), atol=1e-6)


def test_amino_acids_are_known_by_their_atoms():
    trajectory = peptide(3, ligand=True, n_waters=2)[0]
    expected = features_of(trajectory, select="protein")
    for residue, name in zip(
        trajectory.top.residues, ["NALA", "ASH", "HISE", "CYS2", "LYSN"], strict=False
    ):
        residue.name = name
    np.testing.assert_array_equal(features_of(trajectory, select="protein"), expected)
    assert len(select_atoms(system_of(trajectory), "protein and backbone")) == 20


TAILS = " ".join([*(f"C2{i}" for i in range(10)), "O1", *(f"C3{i}" for i in range(10))])


@pytest.mark.parametrize(
    ("residue", "copies", "kind"),
    [
        ("T3P O H1 H2", 2, Kind.WATER),
        ("SPC OW HW1 HW2", 2, Kind.WATER),
        ("T4P OW HW1 HW2 MW", 2, Kind.WATER),
        ("TIP5 OH2 H1 H2 LP1 LP2", 2, Kind.WATER),
        ("OPC O H1 H2 EPW", 2, Kind.WATER),
        ("W W", 2, Kind.WATER),
        ("PW W WP WM", 2, Kind.WATER),
        ("CA CA", 2, Kind.ION),
        ("ION CA", 2, Kind.ION),
        ("ZNM ZND DM1 DM2 DM3 DM4", 2, Kind.ION),
        ("CLA CLA", 2, Kind.ION),
        (f"XYZ P {TAILS}", 1, Kind.LIPID),
        ("XYZ NC3 PO4 GL1 C1A D2A C1B C2B", 1, Kind.LIPID),
        ("CDL2 GL0 PO41 C1A1 D2A1 C1B1 C2B1", 1, Kind.LIPID),
        ("INH C1A C2A N1 C3A C4A O2 C1B", 1, Kind.LIGAND),
        ("URE C O N1 N2", 30, Kind.SOLVENT),
        ("BNZ C1 C2 C3 C4 C5 C6", 4, Kind.LIGAND),
        ("ATP P O5' C5' C4' C3' O3'", 2, Kind.LIGAND),
        ("GLU N CA C O OXT", 2, Kind.LIGAND),
    ],
)
def test_only_ligands_join_the_protein_in_default_features(residue, copies, kind):
    protein, (name, atoms) = peptide(1)[0], residue.split(" ", 1)
    places = np.array(np.meshgrid(np.arange(len(atoms.split())), np.arange(copies), [1]))
    others = build(
        [[f"{name} {i} {atoms}" for i in range(copies)]], places.reshape(3, -1).T * [0.15, 1, 1]
    )
    both = protein.stack(others)
    assert set(system_of(both).kinds[5:]) == {kind}
    extra = len(names_of(both, "contacts")) - len(names_of(protein, "contacts"))
    assert extra == (kind == Kind.LIGAND) * (5 * copies + copies * (copies - 1) // 2)
    assert (
        f"cannot see where the ligand {name} is" in feature_set(both).notes[-1].message
    ) == bool(extra)


def test_neighbours_that_share_a_name_and_a_number_stay_two_residues(tmp_path):
    trajectory = peptide()[0]
    trajectory.top.residue(2).resSeq = 2
    merged = as_gro(trajectory, tmp_path)
    assert merged.n_residues == 4
    found, expected = (Pipeline(**SETTINGS).fit_fetch(each) for each in (merged, trajectory))
    assert found.notes == expected.notes
    np.testing.assert_array_equal(found.projections[0], expected.projections[0])


@pytest.mark.parametrize("prime", ["'", "*"])
@pytest.mark.parametrize(
    "names", [("DG5", "DT", "DA", "DC3"), ("GUA", "THY", "ADE", "CYT"), ("DGUA", "DTHY", "X", "DC")]
)
def test_two_strands_of_dna_in_a_gro_file_have_their_own_torsions(tmp_path, names, prime):
    bases = ["N9 C4 C2 N1", "N1 C2 C4"] * 2
    sugar = "P O5' C5' C4' O4' C1' {} C3' O3'".replace("'", prime)
    residues = [f"{names[i % 4]} {i + 1} {sugar.format(bases[i % 4])}" for i in range(8)]
    xyz = np.random.default_rng(0).uniform(0, 0.1, (1, 92, 3))
    xyz[0, :, 0] = 0.05 * np.arange(92) + (np.arange(92) >= 46)
    dna = as_gro(build([residues], xyz), tmp_path)
    assert feature_set(dna).notes[0].message == "Found 2 nucleic acid chains (8 residues)."
    found = names_of(dna)
    counts = [sum(name[0] == symbol for name in found) for symbol in "αβγδεζχ"]
    assert counts == [6, 8, 8, 8, 6, 6, 8]
    chi = md.compute_dihedrals(dna, [[4, 5, 6, 7], [16, 17, 18, 19]])[0]
    np.testing.assert_allclose(features_of(dna)[0, -16:-12:2], np.sin(chi), atol=1e-4)


def test_a_ligand_with_the_atom_names_of_an_amino_acid_is_no_broken_backbone():
    protein, states = peptide()
    xyz = np.tile([[0, 1, 0], [0.4, 1, 0], [0.8, 1, 0], [0.8, 1.1, 0]], (len(states), 1, 1))
    model = Pipeline(**SETTINGS).fit_fetch(protein.stack(build([["UNK 1 N C9 CA C"]], xyz)))
    assert model.notes[0] == "Found 1 protein chain (5 residues) and 1 ligand (UNK)."


def test_a_trace_that_is_written_as_one_residue_is_a_chain():
    protein = peptide()[0]
    trace = protein.atom_slice(protein.top.select("name CA"))
    pipeline = Pipeline(**SETTINGS, features="ca-distances")
    merged = pipeline.fit_fetch(build([["MOL 1" + 5 * " CA"]], trace.xyz))
    np.testing.assert_array_equal(merged.projections[0], pipeline.fit_fetch(trace).projections[0])


def test_many_small_molecules_in_water_are_the_solute():
    residues = [*(f"URE {i} C O N1 N2" for i in range(30)), "HOH 30 O H1 H2"]
    assert len(names_of(build([residues], np.arange(369).reshape(1, -1, 3)), "contacts")) == 435


def test_martini_beads_stand_in_for_alpha_carbons():
    trajectory, states = peptide(n_residues=7)
    atoms = trajectory.top.select("name CA CB")
    residues = [f"SER {number} BB SC1" for number in range(1, 8)]
    beads = build([residues], trajectory.xyz[:, atoms])
    expected = md.compute_dihedrals(beads, 2 * (np.arange(4)[:, None] + np.arange(4)))
    np.testing.assert_allclose(features_of(beads)[:, ::2], np.sin(expected), atol=1e-6)
    for features in ("ca-positions", "ca-distances"):
        np.testing.assert_array_equal(
            features_of(beads, features), features_of(trajectory, features)
        )
    model = Pipeline(**SETTINGS).fit_fetch(beads)
    assert model.feature_names[:2] == ["sin θ(SER 2)", "cos θ(SER 2)"]
    assert agreement(model.rgc.transform(model.dtrajs), [states]) == 1


def test_the_go_sites_of_martini_are_no_second_chain():
    xyz = peptide(3, n_residues=6)[0].xyz[:, 1::6]
    beads, sites = ([f"SER {number} {name}" for number in range(6)] for name in ("BB", "CA"))
    found = features_of(build([beads + sites], np.hstack([xyz, xyz])), "ca-distances")
    np.testing.assert_array_equal(found, features_of(build([beads], xyz), "ca-distances"))


def test_the_distances_of_a_large_protein_are_thinned_evenly():
    trajectory = peptide(2, n_residues=200)[0]
    found = feature_set(trajectory, "ca-distances")
    assert "2,000 of the 19,701 Cα distances, evenly thinned" in found.notes[1].message
    pairs = np.array([name[13:-1].split(", SER ") for name in found.legend.names], dtype=int) - 1
    assert 10 <= np.bincount(pairs.ravel()).min() <= np.bincount(pairs.ravel()).max() <= 35
    expected = md.compute_distances(trajectory, 6 * pairs + 1)
    np.testing.assert_allclose(features_of(trajectory, "ca-distances"), expected)


def test_chains_that_are_apart_at_first_keep_some_contacts():
    dimer = peptide(1, n_residues=60, n_chains=2)[0]
    dimer.xyz[:, 360:, 1] += 3
    assert sum("/A" in name and "/B" in name for name in names_of(dimer, "contacts")) == 2000


def test_several_kinds_stand_side_by_side_and_none_swamps_the_others():
    trajectory, _ = peptide(ligand=True)
    kinds = ["dihedrals", "contacts"]
    expected = np.hstack([features_of(trajectory, kind) for kind in kinds])
    np.testing.assert_array_equal(features_of(trajectory, kinds), expected)
    # The ligand's one move changes its contacts by less than a thousandth.
    moved = np.arange(600) >= 300
    trajectory.xyz[:, 30:] = trajectory.xyz[0, 30:] + np.outer(1.2 + moved, [0, 0, 1])[:, None]
    pipeline = Pipeline(**SETTINGS, features="dihedrals, contacts", select="resid 1 2 5")
    model = pipeline.fit_fetch(trajectory)
    assert abs(np.corrcoef(model.projections[0][:, 0], moved)[0, 1]) > 0.99
    assert model.settings["features"] == "dihedrals,contacts"
    assert model.feature_names[-1] == "contact(SER 3, LIG 6)"
