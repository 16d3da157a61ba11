"""Which atoms, pairs and angles each kind of feature takes from a system."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._errors import InputError, one_of
from ..._findings import Finding, finding
from ..._limits import MAX_FEATURES
from ..._wording import counted, listed
from ..reading import (
    Frames,
    System,
    corrected_topology,
    lacks_chains,
    make_whole,
    select_atoms,
)
from ._featurizers import (
    Angles,
    Combined,
    Contacts,
    Dihedrals,
    Distances,
    Featurizer,
    Positions,
    UserFunction,
)
from ._inventory import blind_spots, inventory
from ._legend import DEGREES, Legend, residue_labels
from ._torsions import Torsion, backbone_torsions, side_chain_torsions

# About 80 residues. Beyond that most pairs never touch, and only slow TICA down.
_ALL_CONTACTS_UP_TO = 3_000
# In nm: how near a pair must be at first, from the widest reach to that of a contact itself.
_NEARBY = (0.8, 0.6, 0.45)
# Several distances for each residue of a large protein, at a cost to TICA of seconds.
_THINNED_PAIRS = 2_000
_OWN = "Any molecule works with features of your own: a function, or a table for each run."


class FeatureSet(NamedTuple):
    """How to compute features, what they are, and what to tell the user of them."""

    featurizer: Featurizer | None
    legend: Legend
    notes: list[Finding]


class _Built(NamedTuple):
    featurizer: Featurizer
    legend: Legend
    phrase: str


@dataclass(frozen=True)
class _Request:
    system: System
    select: Any
    selected: np.ndarray
    labels: list[str]
    findings: list[Finding]

    def refuse(self, lack: str, remedy: str) -> InputError:
        place = "The topology" if self.select is None else f"The selection {self.select!r}"
        return InputError(f"{place} has {lack}. {remedy} {_OWN}")


def parse_kinds(features: Any) -> list[str]:
    """The distinct names in a list, or in a string with commas."""
    names = features.split(",") if isinstance(features, str) else features
    if not isinstance(names, list | tuple) or not names:
        names = [features]
    names = [name.strip() if isinstance(name, str) else name for name in names]
    setting = "features, unless it is 'auto' or a function,"
    return list(dict.fromkeys(one_of(name, setting, BUILDERS) for name in names))


def build_features(
    features: Any, select: Any, system: System, head: Frames, findings: list[Finding]
) -> FeatureSet:
    """A user's function is tried on ``head``, the first few frames."""
    selected = select_atoms(system, select)
    if callable(features):
        return _of_function(features, selected, system, head, findings)
    kinds = parse_kinds(features)
    request = _Request(system, select, selected, residue_labels(system), findings)
    parts = [BUILDERS[kind](request) for kind in kinds]
    featurizer = Combined.of([part.featurizer for part in parts])
    legend = Legend.stacked([part.legend for part in parts])
    check_feature_count(legend.n_features)
    used = np.intersect1d(featurizer.atoms, selected)
    sentence = f"The features are {listed([part.phrase for part in parts], most=len(parts))}."
    notes = [inventory(system, used), finding("features", sentence)]
    notes += blind_spots(system, kinds, used, select is not None)
    return FeatureSet(featurizer, legend, notes)


def _of_function(
    function: Any, selected: np.ndarray, system: System, head: Frames, findings: list[Finding]
) -> FeatureSet:
    topology = system.topology
    if lacks_chains(system):
        topology = corrected_topology(system, selected)
    elif len(selected) < topology.n_atoms:
        topology = topology.subset(selected)
    featurizer = UserFunction(selected, function, topology)
    values = featurizer(head.atoms(selected), set())
    check_feature_count(values.shape[1])
    featurizer = replace(featurizer, probe=(head.atoms(selected), values))
    if len(values) > 1 and not featurizer.gives_as_before(slice(1, None)):
        findings.append(
            finding(
                "feature-function",
                "The feature function gives other values for the same frame when its chunk starts "
                "elsewhere. It must treat each frame on its own: superpose on a fixed reference, "
                "not on a frame of the trajectory that it is given.",
            )
        )
    sentence = f"The feature function gives {counted(values.shape[1], 'feature')}."
    notes = [inventory(system, selected), finding("features", sentence)]
    return FeatureSet(featurizer, Legend.numbered(values.shape[1]), notes)


def check_feature_count(n_features: int) -> None:
    """Refuse more features than TICA can take."""
    if n_features > MAX_FEATURES:
        raise InputError(
            f"There are {n_features:,} features, above the limit of {MAX_FEATURES:,} for TICA. "
            "Select fewer residues (select, --select), or use features that grow more slowly "
            "with size, such as 'contacts' or 'dihedrals'."
        )


def angles_of(quartets: np.ndarray, kind: type[Angles] = Angles) -> Angles:
    """The featurizer of the torsions of these atoms, which have the shape (n, 4)."""
    atoms = np.unique(quartets)
    return kind(atoms, np.searchsorted(atoms, quartets))


def _dihedrals(request: _Request, torsions: list[Torsion], what: str) -> _Built:
    selected = set(request.selected.tolist())
    torsions = [torsion for torsion in torsions if selected.issuperset(torsion.atoms[1:3])]
    if not torsions:
        polymers = "a protein or a nucleic acid" if what == "backbone" else "a protein"
        raise request.refuse(
            f"no {what} dihedrals",
            f"They need the {what} atoms of {polymers}, under their standard names. For a Cα-only "
            "model, use the features 'ca-positions' or 'ca-distances'; for several molecules, "
            "'contacts'.",
        )
    names = [f"{torsion.symbol}({request.labels[torsion.residue]})" for torsion in torsions]
    symbols = ", ".join(dict.fromkeys(torsion.symbol for torsion in torsions))
    return _Built(
        angles_of(np.array([torsion.atoms for torsion in torsions]), Dihedrals),
        Legend.of(names, DEGREES),
        f"the sines and cosines of {counted(len(names), f'{what} dihedral')} ({symbols})",
    )


def _alpha_trace(request: _Request) -> tuple[np.ndarray, np.ndarray, str]:
    """All Cα atoms or stand-ins of the selected molecules, which are selected, and their name."""
    system = request.system
    trace = np.sort(system.trace)
    chosen = np.intersect1d(trace, request.selected)
    if not len(chosen):  # A selection of phosphorus atoms lets those stand in.
        nucleotides = request.selected[system.traces[system.residues[request.selected]] >= 0]
        chosen = nucleotides[[system.topology.atom(int(a)).name == "P" for a in nucleotides]]
        trace = np.union1d(trace, chosen)
    if len(chosen) < 3:
        raise request.refuse(
            f"{len(chosen)} Cα atoms (or BB beads, or C4' atoms), and these features need 3",
            "Select more of a chain, or for beads with other names, use 'contacts'.",
        )
    trace = trace[np.isin(system.molecules_of(trace), system.molecules_of(chosen))]
    names = dict.fromkeys(system.topology.atom(atom).name for atom in chosen.tolist())
    return trace, np.searchsorted(trace, chosen), " and ".join(names).replace("CA", "Cα")


def _ca_positions(request: _Request) -> _Built:
    system, (trace, chosen, name) = request.system, _alpha_trace(request)
    molecules = system.molecules_of(trace)
    whole, _ = make_whole(system.reference.atoms(trace), molecules)
    labels = (request.labels[residue] for residue in system.residues[trace[chosen]])
    return _Built(
        Positions(trace, molecules, chosen, whole[0, chosen]),
        Legend.of([f"{axis}({label})" for label in labels for axis in "xyz"], "nm"),
        f"the superposed positions of {len(chosen):,} {name} atoms",
    )


def _ca_distances(request: _Request) -> _Built:
    system, (trace, chosen, name) = request.system, _alpha_trace(request)
    residues = system.residues[trace[chosen]]
    pairs = _distant_pairs(system, residues, 2)
    phrase = counted(len(pairs), f"{name} distance")
    if len(pairs) > MAX_FEATURES:
        phrase = f"{_THINNED_PAIRS:,} of the {phrase}, evenly thinned"
        pairs = _thinned(pairs)
    return _Built(
        Distances(trace, system.molecules_of(trace), chosen[pairs]),
        _pair_legend(request, "distance", residues[pairs], "nm"),
        phrase,
    )


def _contacts(request: _Request) -> _Built:
    system = request.system
    atoms = system.solute if request.select is None else request.selected
    atoms = atoms[system.heavy[atoms]]
    residues, starts = np.unique(system.residues[atoms], return_index=True)
    check_feature_count(len(residues))
    pairs = _distant_pairs(system, residues, 3)
    if not len(pairs):
        raise request.refuse(
            "no two residues that are at least three apart in a chain, or in different molecules",
            "Select more residues, or for a short peptide, use the features 'dihedrals'.",
        )
    if len(pairs) > _ALL_CONTACTS_UP_TO:
        pairs = _likely_contacts(request, atoms, residues, pairs)
    check_feature_count(len(pairs))
    return _Built(
        Contacts(atoms, starts, pairs),
        _pair_legend(request, "contact", residues[pairs], ""),
        f"{counted(len(pairs), 'contact')} between residues",
    )


def _likely_contacts(
    request: _Request, atoms: np.ndarray, residues: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """The pairs that are near at first or have a ligand, and some of chains that are apart."""
    system = request.system
    tree = KDTree(system.whole(system.reference)[0, atoms])
    owners = np.searchsorted(residues, system.residues[atoms])
    loose = ~system.polymer[residues][pairs].all(axis=1)
    first, second = system.chains[residues][pairs].T
    couples = first * (system.chains[-1] + 1) + second
    for reach in _NEARBY:
        near = np.zeros((len(residues), len(residues)), dtype=bool)
        near[tuple(owners[tree.query_pairs(reach, output_type="ndarray").T])] = True
        keep = near[tuple(pairs.T)] | loose
        apart = _thinned(np.flatnonzero((first != second) & ~np.isin(couples, couples[keep])))
        keep[apart] = True
        if keep.sum() <= MAX_FEATURES:
            break
    if not keep.all():
        which = [f"those within {reach} nm in the first frame"]
        if loose.any():
            which.append("those with a ligand")
        if len(apart):
            which.append("an even choice between chains that are apart")
        request.findings.append(
            finding(
                "settings-adjusted",
                f"Of {len(pairs):,} pairs of residues, the contacts follow {keep.sum():,}: "
                f"{listed(which)}. To follow them all, select residues that make at most "
                f"{_ALL_CONTACTS_UP_TO:,} pairs.",
            )
        )
    return pairs[keep]


def _distant_pairs(system: System, residues: np.ndarray, separation: int) -> np.ndarray:
    """Index pairs that are in different molecules, or at least ``separation`` residues apart."""
    molecules = system.molecules[residues]
    distant = (residues >= residues[:, None] + separation) | (molecules != molecules[:, None])
    ahead = residues
    for _ in range(separation - 1):  # The ends of a cyclic chain are neighbours too.
        ahead = np.where(ahead < 0, -1, system.following[ahead])
        distant &= residues[:, None] != ahead
    return np.argwhere(np.triu(distant, 1))


def _thinned(pairs: np.ndarray) -> np.ndarray:
    picks = np.linspace(0, len(pairs) - 1, min(len(pairs), _THINNED_PAIRS))
    return pairs[np.rint(picks).astype(int)]


def _pair_legend(request: _Request, what: str, residues: np.ndarray, unit: str) -> Legend:
    labels = request.labels
    return Legend.of([f"{what}({labels[i]}, {labels[j]})" for i, j in residues.tolist()], unit)


BUILDERS: dict[str, Callable[[_Request], _Built]] = {
    "dihedrals": lambda request: _dihedrals(request, backbone_torsions(request.system), "backbone"),
    "sidechain-dihedrals": lambda request: _dihedrals(
        request, side_chain_torsions(request.system), "side-chain"
    ),
    "ca-positions": _ca_positions,
    "ca-distances": _ca_distances,
    "contacts": _contacts,
}
KINDS = tuple(BUILDERS)
"""From the default on, in the order in which ``features="auto"`` prefers them."""
