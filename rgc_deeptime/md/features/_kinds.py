"""Which atoms, pairs and angles each kind of feature takes from a topology."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mdtraj
import numpy as np
from mdtraj.geometry import dihedral
from scipy.spatial import KDTree

from ..._errors import InputError
from ..._limits import MAX_FEATURES
from ..reading import (
    Frames,
    alpha_carbons,
    find_molecules,
    heavy_atoms,
    make_whole,
    residue_numbers,
    select_atoms,
    solute_atoms,
)
from ._featurizers import (
    Angles,
    Contacts,
    Dihedrals,
    Distances,
    Featurizer,
    Positions,
    UserFunction,
)

_ALL_CONTACTS_UP_TO = 3_000
_NEARBY = 0.8
_OWN = "Any molecule works with features of your own: a function, or an .npy file for each run."


@dataclass(frozen=True)
class _Request:
    topology: mdtraj.Topology
    select: Any
    selected: np.ndarray
    reference: Frames
    doubts: list[str]

    def refuse(self, lack: str, remedy: str) -> InputError:
        place = "The topology" if self.select is None else f"The selection {self.select!r}"
        return InputError(f"{place} has {lack}. {remedy} {_OWN}")


def build_featurizer(
    features: Any, select: Any, topology: mdtraj.Topology, head: Frames, doubts: list[str]
) -> tuple[Featurizer, int]:
    """The featurizer and its number of features, tried on ``head``, the first few frames."""
    selected = select_atoms(topology, select)
    featurizer: Featurizer
    if callable(features):
        part = topology if select is None else topology.subset(selected)
        featurizer = UserFunction(selected, features, part)
    else:
        featurizer = BUILDERS[features](
            _Request(topology, select, selected, head.rows([0]), doubts)
        )
    values = featurizer(head.atoms(featurizer.atoms), set())
    check_feature_count(values.shape[1])
    if callable(features) and len(values) > 1:
        again = featurizer(head.rows(slice(1, None)).atoms(selected), set())
        if again.shape != values[1:].shape or not np.allclose(
            again, values[1:], rtol=1e-3, atol=1e-4, equal_nan=True
        ):
            doubts.append(
                "The feature function gives other values for the same frame when its chunk starts "
                "elsewhere. It must treat each frame on its own: superpose on a fixed reference, "
                "not on a frame of the trajectory that it is given."
            )
    return featurizer, values.shape[1]


def check_feature_count(n_features: int) -> None:
    if n_features > MAX_FEATURES:
        raise InputError(
            f"There are {n_features:,} features, above the limit of {MAX_FEATURES:,} for TICA. "
            "Select fewer residues (select, --select), or use features that grow more slowly "
            "with size, such as 'contacts' or 'dihedrals'."
        )


def phi_psi_quartets(topology: mdtraj.Topology) -> np.ndarray:
    """Shape (n, 2, 4): the atoms of φ and ψ, for each residue that has both."""
    phi, psi = dihedral.indices_phi(topology), dihedral.indices_psi(topology)
    _, in_phi, in_psi = np.intersect1d(phi[:, 2], psi[:, 1], return_indices=True)
    return np.stack([phi[in_phi], psi[in_psi]], axis=1)


def angles_of(quartets: np.ndarray, kind: type[Angles] = Angles) -> Angles:
    atoms = np.unique(quartets)
    return kind(atoms, np.searchsorted(atoms, quartets))


def _dihedrals(request: _Request, names: tuple[str, ...], what: str) -> Featurizer:
    quartets = np.concatenate(
        [getattr(dihedral, f"indices_{name}")(request.topology) for name in names]
    )
    quartets = quartets[np.isin(quartets[:, 1:3], request.selected).all(axis=1)]
    if not len(quartets):
        raise request.refuse(
            f"no {what} dihedrals",
            f"They need the {what} atoms of a protein, under their standard names. For a Cα-only "
            "model, use the features 'ca-positions' or 'ca-distances'; for several molecules, "
            "'contacts'.",
        )
    return angles_of(quartets, Dihedrals)


def _alpha_trace(request: _Request) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All Cα atoms of the selected molecules, their molecules, and which of them are selected."""
    trace = alpha_carbons(request.topology)
    chosen = np.intersect1d(trace, request.selected)
    if len(chosen) < 3:
        raise request.refuse(
            f"{len(chosen)} Cα atoms (named CA), and these features need at least 3",
            "Select more of a protein, or for beads with other names, use 'contacts'.",
        )
    molecules = find_molecules(request.topology, request.reference)
    trace = trace[np.isin(molecules[trace], molecules[chosen])]
    return trace, molecules[trace], np.searchsorted(trace, chosen)


def _ca_positions(request: _Request) -> Featurizer:
    trace, molecules, chosen = _alpha_trace(request)
    whole, _ = make_whole(request.reference.atoms(trace), molecules)
    return Positions(trace, molecules, chosen, whole.take(chosen, axis=1))


def _ca_distances(request: _Request) -> Featurizer:
    trace, molecules, chosen = _alpha_trace(request)
    bonded = (np.diff(chosen) == 1) & (np.diff(molecules[chosen]) == 0)
    check_feature_count(len(chosen) * (len(chosen) - 1) // 2 - int(bonded.sum()))
    return Distances(trace, molecules, chosen[_distant_pairs(chosen, molecules[chosen], 2)])


def _contacts(request: _Request) -> Featurizer:
    topology = request.topology
    selected = solute_atoms(topology) if request.select is None else request.selected
    atoms = np.intersect1d(selected, heavy_atoms(topology))
    residues, first, owners = np.unique(
        residue_numbers(topology)[atoms], return_index=True, return_inverse=True
    )
    check_feature_count(len(residues))
    molecules = find_molecules(topology, request.reference)
    pairs = _distant_pairs(residues, molecules[atoms[first]], 3)
    if len(pairs) > _ALL_CONTACTS_UP_TO:
        xyz = make_whole(request.reference, molecules)[0][0, atoms]
        keep = np.zeros((len(residues), len(residues)), dtype=bool)
        keep[tuple(owners[KDTree(xyz).query_pairs(_NEARBY, output_type="ndarray").T])] = True
        _, molecule_of, sizes = np.unique(
            molecules[atoms[first]], return_inverse=True, return_counts=True
        )
        keep[sizes[molecule_of] == 1] = True
        n_all, pairs = len(pairs), pairs[(keep | keep.T)[tuple(pairs.T)]]
        if len(pairs) < n_all:
            request.doubts.append(
                f"Of {n_all:,} pairs of residues, the contacts follow {len(pairs):,}: those within "
                f"{_NEARBY} nm in the first frame, and those with a ligand. To follow them all, "
                f"select residues that make at most {_ALL_CONTACTS_UP_TO:,} pairs."
            )
    if not len(pairs):
        raise request.refuse(
            "no two residues that are at least three apart in a chain, or in different molecules",
            "Select more residues, or for a short peptide, use the features 'dihedrals'.",
        )
    check_feature_count(len(pairs))
    members = [np.flatnonzero(owners == owner) for owner in range(len(residues))]
    runs = [np.stack(np.meshgrid(members[i], members[j]), axis=2).reshape(-1, 2) for i, j in pairs]
    starts = np.cumsum([0, *map(len, runs[:-1])])
    return Contacts(atoms, np.concatenate(runs, dtype=np.int32), starts)


def _distant_pairs(places: np.ndarray, molecules: np.ndarray, separation: int) -> np.ndarray:
    """Index pairs that are in different molecules, or at least ``separation`` places apart."""
    distant = (places >= places[:, None] + separation) | (molecules != molecules[:, None])
    return np.argwhere(np.triu(distant))


BUILDERS: dict[str, Callable[[_Request], Featurizer]] = {
    "dihedrals": lambda request: _dihedrals(request, ("phi", "psi"), "backbone"),
    "sidechain-dihedrals": lambda request: _dihedrals(
        request, ("chi1", "chi2", "chi3", "chi4"), "side-chain"
    ),
    "ca-positions": _ca_positions,
    "ca-distances": _ca_distances,
    "contacts": _contacts,
}
