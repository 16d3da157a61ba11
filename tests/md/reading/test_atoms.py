"""Every input is read by its own topology."""

import mdtraj as md
import numpy as np
import pytest

from rgc_deeptime import InputError, Pipeline
from tests.md.reading.opening import assert_runs, opened
from tests.md.systems import SETTINGS, assert_same, build, peptide

SERINE = "N CA CB OG C O"


def reordered(trajectory, order):
    """The same atoms, with those of each residue in this order."""
    residues = [
        f"{r.name} {r.resSeq} " + " ".join(r.atom(n).name for n in order)
        for r in trajectory.top.residues
    ]
    atoms = [r.atom(n).index for r in trajectory.top.residues for n in order]
    result = build([residues], trajectory.xyz[:, atoms])
    for atom in result.top.atoms:
        atom.element = md.element.get_by_symbol(atom.name[0])
    result.time = trajectory.time
    return result


def molecule(*chains):
    """Each residue is written as its name, its number and its atoms. Atom i lies at 0.15 i nm."""
    n_atoms = sum(len(residue.split()) - 2 for chain in chains for residue in chain)
    xyz = np.zeros((3, n_atoms, 3)) + 1
    xyz[:, :, 0] = 0.15 * np.arange(n_atoms)
    return build(chains, xyz)


def chain(sequence, first=1):
    side = {"GLY": "", "ALA": "CB", "SER": "CB OG", "CYS": "CB SG", "VAL": "CB CG1"}
    return [f"{name} {n} N CA C O {side[name]}" for n, name in enumerate(sequence.split(), first)]


def places_in_second(first, second):
    found = opened([first, second])
    return np.rint(found.runs[1][0, :, 0] / 0.15).astype(int).tolist(), found


@pytest.mark.parametrize("kind", ["pdb", "gro", None])
@pytest.mark.parametrize("with_top", [False, True])
def test_atoms_in_another_order_are_matched_by_name(tmp_path, kind, with_top):
    made = [peptide(20, seed)[0] for seed in range(3)]
    given = [made[0], reordered(made[1], [5, 1, 0, 4, 3, 2]), made[2]]
    if kind:
        for number, trajectory in enumerate(given):
            trajectory.save(str(tmp_path / f"{number}.{kind}"))
    found = opened(tmp_path if kind else given, made[0].top if with_top else None)
    assert_runs(found, made)
    assert (found.warned, "matched" in found.said["system"]) == (set(), True)
    own = found.ensemble.full_frame(1, 7)
    assert [atom.name for atom in own.top.atoms] == [atom.name for atom in given[1].top.atoms]
    np.testing.assert_allclose(own.xyz[0], given[1].xyz[7], atol=6e-4)


def test_a_model_is_the_same_and_assigns_alike_in_any_order_of_atoms():
    made = [peptide(seed=seed)[0] for seed in range(2)]
    other = reordered(made[1], [4, 5, 0, 1, 2, 3])
    model = Pipeline(**SETTINGS).fit_fetch(made)
    assert_same(Pipeline(**SETTINGS).fit_fetch([made[0], other]), model)
    np.testing.assert_array_equal(model.transform([made[0], other]), model.transform(made))


def test_each_entry_may_have_its_own_topology(tmp_path):
    dry, wet = peptide(20)[0], peptide(20, 1, ligand=True, n_waters=3)[0]
    dry.save(first := str(tmp_path / "apo.xtc"))
    wet.save(second := str(tmp_path / "holo.xtc"))
    found = opened([second, first], [wet.top, dry.top])
    assert_runs(found, [wet.atom_slice(range(30)), dry])
    assert "3 of LIG, 9 of HOH" in found.said["system"]
    assert found.ensemble.full_frame(0, 0).n_atoms == wet.n_atoms
    with pytest.raises(InputError, match="3 topologies .* for 2 trajectories"):
        opened([first, second], [dry.top] * 3)


@pytest.mark.parametrize("own_chain", [True, False])
@pytest.mark.parametrize("sequence", ["GLY ALA GLY SER", "ALA GLY GLY SER", "GLY GLY GLY GLY"])
def test_a_free_glycine_before_the_protein_shifts_nothing(own_chain, sequence):
    protein, free = chain(sequence), ["GLY 1 N CA C O OXT"]
    second = molecule(free, protein) if own_chain else molecule(free + protein)
    places, _ = places_in_second(first := molecule(protein), second)
    assert places == list(range(5, 5 + first.n_atoms))


def test_a_model_finds_its_protein_behind_a_free_amino_acid(model):
    trajectory = peptide(seed=7)[0]
    free = molecule([f"SER 1 {SERINE} OXT"])
    free = md.Trajectory(np.repeat(free.xyz[:1], 600, axis=0) + 3, free.top)
    np.testing.assert_array_equal(
        model.transform(free.stack(trajectory)), model.transform(trajectory)
    )


def test_chains_are_matched_by_sequence_whatever_their_order_and_numbers():
    a, b = "GLY ALA SER", "SER SER GLY CYS"
    places, _ = places_in_second(molecule(chain(a), chain(b, 4)), molecule(chain(b), chain(a, 5)))
    assert places == [*range(22, 37), *range(22)]


def test_a_mutant_that_lacks_an_end_shares_the_rest():
    wild = molecule(chain("ALA GLY SER SER VAL ALA CYS GLY"))
    places, found = places_in_second(wild, molecule(chain("GLY SER CYS VAL ALA CYS GLY")))
    assert places == [*range(15), *range(16, 37)]
    assert "CYS3 for SER4" in found.said["system"]
    assert [r.name for r in found.ensemble.top.topology.residues][:3] == ["GLY", "SER", "SER"]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ([*chain("ALA GLY"), "SER 3 N CA C O CB OX"], "<trajectory 1> lacks atom SER3-OG"),
        ([*chain("ALA GLY"), "SER 3 N CA C O CB OG P"], "also has atom SER3-P"),
        (chain("ALA VAL CYS"), "another sequence, from atom GLY2-N"),
    ],
)
def test_the_first_atom_that_differs_is_named(second, message):
    with pytest.raises(InputError, match=message):
        opened([molecule(chain("ALA GLY SER")), molecule(second)])


def test_a_given_topology_overrules_names_that_match_nothing_but_is_doubted():
    named = molecule(chain("ALA GLY"))
    nameless = molecule(["UNK 1 " + " ".join(f"X{n}" for n in range(named.n_atoms))])
    found = opened(nameless, named.top)
    assert (found.warned, found.ensemble.top.topology) == ({"atoms-ambiguous"}, named.top)
