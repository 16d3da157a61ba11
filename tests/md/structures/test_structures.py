import re

import mdtraj as md
import numpy as np
import pytest

from rgc_deeptime import InputError, Pipeline
from tests.md.systems import SETTINGS, boxed, peptide, save_runs


def all_distances(trajectory):
    return md.compute_distances(trajectory, np.column_stack(np.triu_indices(33, 1)), periodic=False)


@pytest.mark.parametrize("method", ["representative_structures", "sample_structures"])
def test_structures_are_whole_aligned_and_from_the_frames_that_they_name(tmp_path, method):
    made = [peptide(n, seed, ligand=True, n_waters=3) for seed, n in enumerate([601, 500])]
    runs = save_runs(tmp_path, [(boxed(t, wrap=True), states) for t, states in made], "trr")
    settings = SETTINGS | {"lag": 3, "stride": 3, "select": "resid 1 to 3"}
    model = Pipeline(**settings).fit_fetch(runs.files, runs.top)
    macrostates = model.transform(runs.files)
    groups = getattr(model, method)(n=4)
    assert list(map(len, groups)) == [4, 4]
    for macrostate, group in enumerate(groups):
        assert group.trajectory.n_atoms == made[0][0].n_atoms
        for structure, source, frame in zip(
            group.trajectory, group.sources, group.frames, strict=True
        ):
            run = runs.files.index(source)
            assert macrostates[run][frame] == macrostate
            original = made[run][0][frame]
            np.testing.assert_allclose(all_distances(structure), all_distances(original), atol=1e-4)
    alphas = np.concatenate([group.trajectory.xyz[:, 1:30:6] for group in groups])
    assert np.ptp(alphas.mean(axis=1), axis=0).max() < 1e-4


def test_representatives_come_from_the_largest_coefficient(model):
    for row, group in zip(
        model.rgc.truncation_matrix, model.representative_structures(), strict=True
    ):
        places = zip(map(model.sources.index, group.sources), group.frames, strict=True)
        found = {model.dtrajs[run][frame] for run, frame in places}
        assert found == {model.rgc.state_labels[row.argmax()]}


def test_samples_follow_the_populations_and_skip_trimmed_states():
    trajectory, states = peptide(601)
    trajectory.xyz[:, 0, 0] += states
    trajectory.xyz[600, 0, 0] = 3
    pipeline = Pipeline(**SETTINGS | {"tica_dim": 1}, features=lambda chunk: chunk.xyz[:, 0, 0])
    model = pipeline.fit_fetch(trajectory)
    assert model.rgc.transform(model.dtrajs)[0][-1] == -1
    for members, group in zip(model.rgc.sets, model.sample_structures(4000), strict=True):
        shares = np.bincount(model.dtrajs[0][group.frames], minlength=8) / 4000
        expected = np.zeros(8)
        expected[model.rgc.state_labels[members]] = model.rgc.micro_populations[members]
        np.testing.assert_allclose(shares, expected / expected.sum(), atol=0.03)
        assert 600 not in group.frames


def test_samples_repeat_unless_the_seed_changes(model):
    first, again, other = (model.sample_structures(seed=s)[0].frames.tolist() for s in (None, 0, 1))
    assert first == again != other


@pytest.mark.parametrize("n", [1, 3])
def test_the_pdb_file_records_each_source_and_frame(model, tmp_path, n):
    group = model.sample_structures(n)[1]
    group.save(tmp_path / "état.pdb")
    assert [file.name for file in tmp_path.iterdir()] == ["état.pdb"]
    text = (tmp_path / "état.pdb").read_text(encoding="utf-8")
    assert re.findall(r"(?m)^REMARK 250 MODEL (\d+) FRAME (\d+) OF (.*)$", text) == [
        (str(i + 1), str(group.frames[i]), group.sources[i]) for i in range(n)
    ]
    assert re.findall(r"(?m)^MODEL +(\d+)", text) in ([], [str(i + 1) for i in range(n)])
    np.testing.assert_allclose(md.load(tmp_path / "état.pdb").xyz, group.trajectory.xyz, atol=1e-4)
    with pytest.raises(InputError, match="does not end in .pdb"):
        group.save(tmp_path / "state.xtc")


def test_a_replaced_or_missing_file_is_not_read_as_the_old_one(tmp_path):
    runs = save_runs(tmp_path, [peptide()])
    model = Pipeline(**SETTINGS).fit_fetch(runs.files, runs.top)
    peptide(seed=1)[0].save(runs.files[0])
    with pytest.raises(InputError, match="run-0.xtc has changed"):
        model.sample_structures()
    (tmp_path / "run-0.xtc").unlink()
    with pytest.raises(InputError, match="no file .*run-0.xtc"):
        model.ramachandran()


def test_ramachandran_angles_belong_to_one_residue_and_match_the_dtrajs(runs):
    model = Pipeline(**SETTINGS, stride=2).fit_fetch(runs.files, runs.top)
    assert model.n_ramachandran_residues == 3
    trajectory = md.load(runs.files[1], top=runs.top)[::2]
    phi, psi = md.compute_phi(trajectory)[1][:, 1], md.compute_psi(trajectory)[1][:, 2]
    np.testing.assert_allclose(model.ramachandran(1)[1], np.degrees([phi, psi]).T)
    with pytest.raises(InputError, match="3 residues have both"):
        model.ramachandran(3)
