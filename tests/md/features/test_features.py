import mdtraj as md
import numpy as np
import pytest

from rgc_deeptime import InputError, Pipeline, RGCWarning
from rgc_deeptime.md.features._kinds import BUILDERS
from tests.md.systems import SETTINGS, agreement, boxed, features_of, peptide


@pytest.mark.parametrize("features", BUILDERS)
def test_every_kind_finds_the_two_shapes_of_a_solvated_complex(features):
    trajectory, states = peptide(n_chains=2, ligand=True, n_waters=5)
    wrapped = boxed(trajectory, wrap=True)
    model = Pipeline(**SETTINGS, features=features).fit_fetch(wrapped)
    assert agreement([model.transform(wrapped)], [states]) == 1


@pytest.mark.parametrize("angles", [(90, 90, 90), (60, 60, 90)])
@pytest.mark.parametrize("features", BUILDERS)
def test_a_molecule_split_by_the_box_has_the_features_of_the_whole_one(features, angles):
    trajectory = peptide(30, n_residues=6, n_chains=2, ligand=True, n_waters=3)[0]
    whole = boxed(trajectory, angles)
    split = boxed(trajectory, angles, wrap=True)
    assert np.ptp(md.compute_distances(split, [[0, 20]], periodic=False)) > 1
    expected, found = features_of(whole, features), features_of(split, features)
    if features == "ca-positions":
        expected, found = (x.reshape(30, -1, 3) - x[0, :3] for x in (expected, found))
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_distances_within_a_chain_may_exceed_half_the_box():
    trajectory = peptide(10, n_residues=8)[0]
    ends = md.compute_distances(trajectory, [[1, 43]])
    assert ends.min() > 2
    found = features_of(boxed(trajectory, wrap=True), "ca-distances", "resid 0 1 7")
    np.testing.assert_allclose(found[:, :1], ends, atol=1e-5)


def test_a_placeholder_box_is_ignored():
    trajectory = peptide(10)[0]
    np.testing.assert_array_equal(
        features_of(boxed(trajectory, size=0.1), "dihedrals"), features_of(trajectory, "dihedrals")
    )


def test_chains_half_a_box_apart_get_a_warning_for_positions():
    trajectory = boxed(peptide(n_chains=2)[0])
    trajectory.xyz[:, 30:, 1] += 0.9
    with pytest.warns(RGCWarning, match="half a periodic box apart"):
        Pipeline(**SETTINGS, features="ca-positions").fit(trajectory)


def test_dihedrals_are_the_sines_and_cosines_of_the_selected_residues():
    trajectory = peptide(10)[0]
    phi, psi = md.compute_phi(trajectory)[1][:, 1], md.compute_psi(trajectory)[1][:, 2]
    expected = np.column_stack([np.sin(phi), np.cos(phi), np.sin(psi), np.cos(psi)])
    np.testing.assert_allclose(features_of(trajectory, "dihedrals", "resid 2"), expected, atol=1e-6)
    chi = md.compute_chi1(trajectory)[1]
    np.testing.assert_allclose(
        features_of(trajectory, "sidechain-dihedrals")[:, ::2], np.sin(chi), atol=1e-6
    )


def test_positions_ignore_rotation_and_calcium():
    trajectory = peptide(10, n_waters=2)[0]
    expected = features_of(trajectory, "ca-positions")
    assert expected.shape == (10, 15)
    trajectory.xyz[1:] = trajectory.xyz[1:][:, :, [1, 2, 0]] + 2
    np.testing.assert_allclose(features_of(trajectory, "ca-positions"), expected, atol=1e-3)


def test_contacts_include_the_ligand_and_not_the_solvent():
    trajectory = peptide(10, ligand=True, n_waters=4)[0]
    pairs = [(0, 3), (0, 4), (0, 5), (1, 4), (1, 5), (2, 5), (3, 5), (4, 5)]
    distances = md.compute_contacts(trajectory, pairs, scheme="closest-heavy")[0]
    expected = 1 / (1 + (distances / 0.45) ** 6)
    np.testing.assert_allclose(features_of(trajectory, "contacts"), expected, rtol=1e-5)


def test_contacts_of_a_large_protein_are_narrowed_with_a_warning():
    trajectory = peptide(3, n_residues=200, ligand=True)[0]
    findings = []
    found = features_of(trajectory, "contacts", findings=findings)
    assert 200 < found.shape[1] <= 200 + 197
    assert f"follow {found.shape[1]}" in findings[0].message


def test_a_function_gets_the_selected_atoms_and_matches_ready_features():
    trajectory = peptide()[0]

    def ends(chunk):
        assert [atom.name for atom in chunk.top.atoms] == ["CA"] * 5
        return md.compute_distances(chunk, [[0, 4], [1, 3]])

    model = Pipeline(**SETTINGS, features=ends, select="name CA", chunk_size=64).fit_fetch(
        trajectory
    )
    ready = Pipeline(**SETTINGS).fit_fetch(md.compute_distances(trajectory, [[1, 25], [7, 19]]))
    np.testing.assert_array_equal(model.dtrajs, ready.dtrajs)
    assert model.settings["features"] == "ends"


def test_a_function_that_depends_on_its_chunk_gets_a_warning():
    with pytest.warns(RGCWarning, match="each frame on its own"):
        Pipeline(**SETTINGS, features=lambda t: t.xyz - t.xyz[0]).fit(peptide()[0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"select": "resname XYZ"}, "matches no atom.*SER"),
        ({"select": "(protein and"}, "Cannot read the selection"),
        ({"select": [0, 99]}, "indices from 0 to 29"),
        ({"select": "name CA"}, "selection 'name CA' has no backbone dihedrals"),
        ({"select": "resid 1", "features": "ca-positions"}, "1 Cα atoms"),
        ({"select": "resid 1 2", "features": "contacts"}, "no two residues"),
        ({"features": "torsions"}, "one of 'dihedrals'"),
        ({"features": md.compute_phi}, "returned a tuple"),
        ({"features": lambda t: np.ones(7)}, r"shape \(7,\) for 3 frames"),
        ({"features": lambda t: np.ones(len(t))}, "same in every frame"),
        ({"features": lambda t: np.where(t.time == 70, np.nan, 1)}, "Frame 7 .* NaN"),
    ],
)
def test_features_that_cannot_be_had_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Pipeline(2, **settings).fit(peptide(50)[0])


def test_dihedrals_of_a_ca_only_model_are_refused_with_the_alternatives():
    trajectory = peptide(50)[0]
    with pytest.raises(InputError, match="no backbone dihedrals.*Cα-only.*'ca-positions'"):
        Pipeline(2).fit(trajectory.atom_slice(trajectory.top.select("name CA")))
