from itertools import combinations, product

import mdtraj as md
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from rgc_deeptime.md.features import superposed
from rgc_deeptime.md.reading import Frames, make_whole, nearest_image
from tests.md.systems import build, features_of, in_box, peptide

DODECAHEDRON = np.array([[8, 0, 0], [0, 8, 0], [4, 4, 5.657]])


def brute_force(vectors, box, reach):
    cells = np.array(list(product(range(-reach, reach + 1), repeat=3))) @ box
    near = vectors - np.rint(vectors @ np.linalg.inv(box)) @ box
    return np.linalg.norm(near[..., None, :] + cells, axis=-1).min(axis=-1)


@given(st.integers(0, 10**6))
def test_the_nearest_image_is_that_of_a_search_in_any_box(seed):
    rng = np.random.default_rng(seed)
    boxes = np.tril(rng.uniform(-5, 5, (2, 3, 3)), -1) + rng.uniform(2, 6, (2, 3, 1)) * np.eye(3)
    boxes = boxes @ Rotation.random(random_state=seed).as_matrix()
    vectors = rng.normal(0, 9, (2, 12, 3))
    for box, own, found in zip(boxes, vectors, nearest_image(vectors, boxes), strict=True):
        np.testing.assert_allclose(np.linalg.norm(found, axis=1), brute_force(own, box, 8))
        cells = (own - found) @ np.linalg.inv(box)
        np.testing.assert_allclose(cells, np.rint(cells), atol=1e-9)


def tumbling(chains, box, n_frames=150):
    """A rigid complex of Cα chains, turned at random and wrapped atom by atom."""
    rigid = build([[f"ALA {i} CA" for i in range(len(xyz))] for xyz in chains], np.vstack(chains))
    turns = Rotation.random(n_frames, random_state=1).as_matrix()
    return in_box(md.Trajectory(rigid.xyz @ turns, rigid.top), box), rigid


def helix(n, rise=0.15):
    turns = np.radians(100) * np.arange(n)
    return np.column_stack([0.23 * np.cos(turns), 0.23 * np.sin(turns), rise * np.arange(n)])


def test_a_tumbling_dimer_keeps_its_separation_in_a_dodecahedron():
    trajectory, _ = tumbling([helix(20), helix(20) + np.array([3.3, 0, 0])], DODECAHEDRON)
    centres = features_of(trajectory, "ca-positions").reshape(-1, 2, 20, 3).mean(axis=2)
    np.testing.assert_allclose(np.linalg.norm(np.diff(centres, axis=1), axis=2), 3.3, atol=1e-3)


ROD = np.outer(np.arange(8), [0, 0, 0.38])
TADPOLE = np.vstack([helix(40, 0.01), ROD + np.array([0.1, -0.1, 0.65])])


@pytest.mark.parametrize(
    "chains",
    [
        [helix(20), helix(20) + np.array([0, 0, 3.4])],
        [helix(12) + np.array([0, 0, 2.2 * place]) for place in (0, 2, 1)],
        [TADPOLE, (TADPOLE - [0, 0, 7.2])[::-1] * [1, 1, -1]],
    ],
    ids=["end to end", "three in a row", "centres more than half a box apart"],
)
def test_distances_are_those_within_a_complex_wider_than_half_the_box(chains):
    trajectory, rigid = tumbling(chains, 1.15 * DODECAHEDRON)
    expected = features_of(rigid, "ca-distances")
    assert expected.max() > 6
    np.testing.assert_allclose(features_of(trajectory, "ca-distances") - expected, 0, atol=1e-4)


@pytest.mark.parametrize("axis", [*np.eye(3), np.array([0.6, 0, 0.8])])
def test_a_frame_that_is_turned_half_way_round_is_superposed(axis):
    trajectory = peptide(1)[0]
    turned = trajectory.xyz @ (2 * np.outer(axis, axis) - np.eye(3))
    both = md.Trajectory(np.vstack([trajectory.xyz, turned]), trajectory.top)
    np.testing.assert_allclose(*features_of(both, "ca-positions"), atol=1e-5)


def test_a_mirror_image_is_turned_but_not_reflected():
    xyz = np.random.default_rng(0).normal(size=(9, 3))
    xyz -= xyz.mean(axis=0)
    expected = Rotation.align_vectors(xyz, -xyz)[0].apply(-xyz)
    np.testing.assert_allclose(superposed(-xyz[None], xyz)[0], expected, atol=1e-5)


@pytest.mark.parametrize("size", [0.25, 0.5])
def test_contacts_take_the_nearest_image_of_every_atom(size):
    trajectory = in_box(peptide(6, n_residues=8, ligand=True)[0], size * DODECAHEDRON)
    members = [[a.index for a in r.atoms if a.name != "H1"] for r in trajectory.top.residues]
    box, xyz, shortest = trajectory.unitcell_vectors[0], trajectory.xyz, []
    for i, j in (p for p in combinations(range(9), 2) if p[1] - p[0] > 2 or p[1] == 8):
        vectors = xyz[:, members[i], None] - xyz[:, None, members[j]]
        shortest.append(brute_force(vectors, box, 2).min(axis=(1, 2)))
    expected = 1 / (1 + (np.transpose(shortest) / 0.45) ** 6)
    np.testing.assert_allclose(features_of(trajectory, "contacts"), expected, atol=1e-3, rtol=0)


@pytest.mark.parametrize(("size", "doubtful"), [(7.6, True), (8.5, False)])
def test_a_complex_that_touches_its_own_image_too_is_a_toss_up(size, doubtful):
    xyz = np.zeros((1, 24, 3), dtype=np.float32)
    xyz[0, :, 0] = 0.3 * np.arange(24) + 0.3 * (np.arange(24) >= 12)
    frames = Frames((xyz + 2) % size, size * np.eye(3)[None])
    whole, ambiguous = make_whole(frames, np.arange(24) // 12)
    assert ambiguous == doubtful
    assert doubtful or np.ptp(whole[0, :, 0]) == pytest.approx(7.2, abs=1e-4)
