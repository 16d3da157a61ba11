"""Groups, averages and restart frames of a pipeline go by the user's own files and frames."""

from types import SimpleNamespace

import mdtraj as md
import numpy as np
import pytest

from rgc_deeptime import Pipeline, load
from rgc_deeptime.md.structures import restart_structure
from tests.md.systems import SETTINGS, boxed, peptide

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    """A run that the skip empties, and a mutant between the two parts of a run, the later first."""
    folder = tmp_path_factory.mktemp("runs")
    (wild, shapes), (mutant, own) = peptide(2_000, 1), peptide(1_500, 2)
    mutant = mutant.atom_slice(mutant.top.select("not (resid 2 and name OG)"))
    mutant.top.residue(2).name = "ALA"
    made = {
        "short": peptide(20, 3),
        "md.part2": (wild[1_000:], shapes[1_000:]),
        "mutant": (mutant, own),
        "md.part1": (wild[:1_001], shapes[:1_001]),
    }
    files, tops = ([str(folder / f"{name}.{end}") for name in made] for end in ("xtc", "pdb"))
    for file, top, (trajectory, _) in zip(files, tops, made.values(), strict=True):
        boxed(trajectory).save(file)
        trajectory[0].save(top)
    fitted = Pipeline(**SETTINGS, stride=2, skip=31, join_parts=True).fit_fetch(files, tops)
    fitted.save(folder / "pipeline.npz")
    return SimpleNamespace(
        files=files,
        tops=tops,
        shapes=[each for _, each in made.values()],
        models={"fitted": fitted, "loaded": load(folder / "pipeline.npz")},
    )


@pytest.mark.parametrize("kind", ["fitted", "loaded"])
def test_trajectories_keep_their_places_through_joins_and_the_skip(given, kind):
    model = given.models[kind]
    weights = model.frame_weights()
    assert list(map(len, weights)) == list(map(len, given.shapes))
    assert [np.flatnonzero(each)[:2].tolist() for each in weights] == [[], [1, 3], *[[31, 33]] * 2]
    assert model.averages(given.shapes).means.tolist() == [0, 1]
    mutant = model.compare({"wild": [1, 3], "mutant": [2]}).models["mutant"]
    assert mutant.populations[1] == pytest.approx(given.shapes[2][31:].mean(), abs=0.02)
    assert all(weights[index][frame] for index, frame in model.restart_frames(30))


def test_a_restart_is_the_frame_of_its_file_with_its_own_atoms_and_box(given):
    model = given.models["fitted"]
    pairs = zip(model.restart_frames(10), model._restart_positions(10), strict=True)
    for (index, frame), (run, place) in pairs:
        found = restart_structure(model._ensemble(), run, place * model.stride).trajectory
        truth = md.load_frame(given.files[index], frame, top=given.tops[index])
        np.testing.assert_array_equal(found.xyz, truth.xyz)
        np.testing.assert_allclose(found.unitcell_vectors, truth.unitcell_vectors, atol=1e-6)
