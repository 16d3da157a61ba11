"""Files as GROMACS, CHARMM and Amber wrote them."""

import mdtraj as md
import numpy as np
import pytest

from rgc_deeptime import Pipeline
from rgc_deeptime.md.reading import Input, Run, inspect_coordinates, load_topology

from .systems import agreement, feature_set, features_of, hops

FILES = {
    "dimer": ("YiiP_lipids.xtc", "YiiP_lipids.gro.gz"),
    "kinase": ("adk_oplsaa.xtc", "adk_oplsaa.gro"),
    "hairpin": ("tz2.truncoct.nc", "tz2.truncoct.parm7.bz2"),
    "rna": ("1k5i_c36.pdb.gz", "1k5i_c36.pdb.gz"),
    "bilayer": ("martini_dppc_chol_bilayer.gro", "martini_dppc_chol_bilayer.gro"),
}


@pytest.fixture(scope="module")
def real(molecules_dir):
    loaded = {}

    def load(name):
        if name not in loaded:
            path, top = (str(molecules_dir / file) for file in FILES[name])
            top, given = load_topology(top), Input(path, path)
            source = inspect_coordinates(given, top.hints(), top.name)
            loaded[name] = Run.whole(source).first_frames(3).trajectory(top.topology)
        return loaded[name]

    return load


@pytest.mark.parametrize(
    ("name", "n_angles", "sentence"),
    [
        (
            "dimer",
            1124,
            "2 protein chains (564 residues); left out 276 lipids (POPE, POPG) and 8 ions (ZNM)",
        ),
        ("kinase", 426, "1 protein chain (214 residues); left out 4 ions (NA+) and 11,084 waters"),
        ("hairpin", 23, "1 protein chain (12 residues); left out 1,869 waters"),
        ("rna", 157, "1 nucleic acid chain (23 residues); left out 22 ions (POT) and 5,722 waters"),
    ],
)
def test_what_is_found(real, name, n_angles, sentence):
    found = feature_set(real(name))
    assert (len(found.legend.names), str(found.notes[0])) == (n_angles, f"Found {sentence}.")


def test_a_martini_bilayer_is_all_lipid(real):
    found = feature_set(real("bilayer"), "contacts", "resid 0 to 9")
    assert str(found.notes[0]) == "Found 450 lipids (DPPC, CHOL)."


def test_the_dimers_angles_are_mdtrajs_less_the_two_between_its_chains(real):
    dimer = real("dimer")
    angles = np.hstack([md.compute_phi(dimer)[1], md.compute_psi(dimer)[1]])
    expected = np.sin(np.delete(angles, [281, 563 + 281], axis=1))
    np.testing.assert_allclose(features_of(dimer)[:, ::2], expected, atol=1e-4)
    names = feature_set(dimer, "contacts").legend.names
    assert len(names) < 10_000 and not any("POP" in name or "ZNM" in name for name in names)


def test_the_kinases_contacts_are_mdtrajs(real):
    kinase = real("kinase")[0]
    names = feature_set(kinase, "contacts").legend.names[::9]
    pairs = [[int(side.split()[1]) - 1 for side in name[:-1].split(",")] for name in names]
    distances = md.compute_contacts(kinase, pairs, "closest-heavy")[0]
    found = features_of(kinase, "contacts")[:, ::9]
    np.testing.assert_allclose(found, 1 / (1 + (distances / 0.45) ** 6), atol=1e-4)


def test_the_rna_stem_has_the_torsions_of_an_a_form_helix(real):
    rna = real("rna")
    names, values = feature_set(rna).legend.names, features_of(rna)[0]
    angles = np.degrees(np.arctan2(values[::2], values[1::2])) % 360
    usual = {"α": 295, "β": 173, "γ": 54, "δ": 80, "ε": 210, "ζ": 287, "χ": 199}
    for symbol, angle in usual.items():
        assert np.median(angles[np.char.startswith(names, symbol)]) == pytest.approx(angle, abs=15)
    for select, name in [(None, "C4'"), ("name P", "P")]:
        atoms = np.array([atom.index for atom in rna.top.atoms_by_name(name)])
        expected = md.compute_distances(
            rna, atoms[np.column_stack(np.triu_indices(len(atoms), 2))], False
        )
        np.testing.assert_allclose(features_of(rna, "ca-distances", select), expected, atol=1e-5)


@pytest.mark.filterwarnings("ignore:TICA has only")
def test_an_exported_membrane_dimer_reads_back_with_its_chains_and_lipids(real, tmp_path):
    dimer, states = real("dimer"), hops(200, 0)
    some = dimer.atom_slice(dimer.top.select("(protein and name N CA C) or resid 564 572 847"))[
        states
    ]
    some.xyz += np.random.default_rng(0).normal(0, 0.002, some.xyz.shape)
    some.time = np.arange(200)
    model = Pipeline(2, select="resid 0 to 9", n_macrostates=2).fit_fetch(some)
    assert agreement(model.rgc.transform(model.dtrajs), [states]) == 1
    for solute_only, others in [(False, ["ZNM", "POPE", "POPG"]), (True, [])]:
        group = model.representative_structures(2, solute_only=solute_only)[0]
        group.save(tmp_path / "state.pdb")
        back = md.load(str(tmp_path / "state.pdb"))
        chains = [(chain.chain_id, chain.n_residues) for chain in back.top.chains]
        assert chains[:2] == [("A", 282), ("B", 282)]
        assert [residue.name for residue in back.top.residues][564:] == others
        np.testing.assert_allclose(back.xyz, group.trajectory.xyz, atol=1e-4)
