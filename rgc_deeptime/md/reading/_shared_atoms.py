"""The topology of each input, and the atoms that all of them share."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError
from ..._findings import Finding, finding
from ...table_files import in_brief
from ._inputs import Input
from ._matching import AtomMatch, match_atoms
from ._topology import Top, fingerprint, holds_topology, load_topology


class SharedAtoms(NamedTuple):
    """``top`` has the shared atoms. The lists have an entry for each input.

    ``tops`` are the inputs' own topologies. ``places`` says where the shared atoms are in them,
    and is None where they are all there is, in the same order.
    """

    top: Top
    tops: list[Top]
    places: list[np.ndarray | None]


def atoms_in_common(inputs: list[Input], top: Any, findings: list[Finding]) -> SharedAtoms:
    """In the order and with the names of ``top`` or, without one, of the first input."""
    tops, given = _topologies(inputs, top, None, findings)
    reference = given[0] or tops[0]
    matches = _matches(reference, tops, findings)
    for own, match in matches.items():
        if match.fault:
            raise InputError(
                f"{own.name} {match.fault}, unlike {reference.name}, so their atoms cannot be "
                "matched. Give trajectories of the same molecule, with the same atom names."
            )
    shared = np.flatnonzero(np.all([match.places >= 0 for match in matches.values()], axis=0))
    if not len(shared):
        raise InputError("The inputs have no atom in common. Give trajectories of one molecule.")
    places = {own: _unless_all(match.places[shared], own) for own, match in matches.items()}
    for own, match in matches.items():
        if places[own] is not None:
            findings.append(finding("system", _described(own, reference, match, shared)))
    if len(shared) < reference.topology.n_atoms:
        reference = Top(reference.topology.subset(shared), reference.name, reference.angles)
    return SharedAtoms(reference, tops, [places[own] for own in tops])


def atoms_of_model(
    inputs: list[Input], top: Any, model: Top, needed: np.ndarray, findings: list[Finding]
) -> SharedAtoms:
    """The atoms of a model's topology in other inputs, which must have those that are ``needed``.

    Any atom stands in for one that is missing and not needed.
    """
    tops, _ = _topologies(inputs, top, model, findings)
    matches = _matches(model, tops, findings)
    for own, match in matches.items():
        lost = [model.topology.atom(index) for index in needed[match.places[needed] < 0][:1]]
        # A model that was fitted to mutants has no side chain where they differ.
        mutated = [
            f"has another sequence, with {yours} for {mine}"
            for mine, yours in match.substitutions
            if any(match.places[atom.index] < 0 for atom in mine.atoms)
        ]
        if lost or mutated:
            unmatched = lost and all(match.places[atom.index] < 0 for atom in lost[0].residue.atoms)
            cause = (
                mutated[0] if mutated else (unmatched and match.fault) or f"lacks atom {lost[0]}"
            )
            raise InputError(
                f"{own.name} {cause}, so its features cannot be those of the model. "
                "Give trajectories of the same molecule, with the same atom names."
            )
    return SharedAtoms(model, tops, [_unless_all(matches[own].places, own) for own in tops])


def _topologies(
    inputs: list[Input], top: Any, fallback: Top | None, findings: list[Finding]
) -> tuple[list[Top], list[Top | None]]:
    """The topology by which each input is read, and the one that the user gave for it."""
    loaded: dict[object, Top] = {}

    def load(origin: Any, name: str) -> Top:
        if (key := fingerprint(origin)) not in loaded:
            loaded[key] = load_topology(origin, name)
        return loaded[key]

    tops: list[Top] = []
    given = []
    for each in inputs:
        entry = top[each.entry] if isinstance(top, list | tuple) else top
        given.append(None if entry is None else load(entry, "top"))
        if holds_topology(each):
            own = load(each.origin, each.name)
            tops.append(_own_or_given(own, given[-1], findings) if given[-1] else own)
        elif usual := given[-1] or fallback or next(iter(tops), None):
            tops.append(usual)
        else:
            raise InputError(
                f"{each.name} holds no topology. Give top (--top), such as a PDB file."
            )
    return tops, given


def _own_or_given(own: Top, given: Top, findings: list[Finding]) -> Top:
    """A file may have lost its names. If so, the user's word on the order of atoms stands."""
    if own is given or own.topology.n_atoms != given.topology.n_atoms:
        return own
    match = match_atoms(given.topology, own.topology)
    if match.fault:
        message = (
            f"{own.name} {match.fault}, unlike {given.name}. Its atoms are taken to be in the "
            "order of the latter. If they are not, give them the same names."
        )
        findings.append(finding("atoms-ambiguous", message))
    return given if match.fault or _unless_all(match.places, own) is None else own


def _matches(reference: Top, tops: list[Top], findings: list[Finding]) -> dict[Top, AtomMatch]:
    matches = {}
    for own in dict.fromkeys(tops):
        if own is reference:
            matches[own] = AtomMatch(np.arange(own.topology.n_atoms))
        else:
            matches[own] = match_atoms(reference.topology, own.topology)
        if residue := matches[own].unsure:
            message = (
                f"Atoms of {residue} in {own.name} share a name, so they are matched to those of "
                f"{reference.name} by their order. Give each atom of a residue its own name."
            )
            findings.append(finding("atoms-ambiguous", message))
    return matches


def _unless_all(places: np.ndarray, own: Top) -> np.ndarray | None:
    return None if np.array_equal(places, np.arange(own.topology.n_atoms)) else places


def _described(own: Top, reference: Top, match: AtomMatch, shared: np.ndarray) -> str:
    sentences = []
    if own is not reference:
        sentences.append(f"The atoms of {own.name} are matched to {reference.name} by name.")
    if changes := [f"{yours} for {mine}" for mine, yours in match.substitutions]:
        sentences.append(f"It has {in_brief(changes)}, where only the backbone and Cβ are used.")
    spare = np.setdiff1d(np.arange(own.topology.n_atoms), match.places[shared])
    if counts := Counter(own.topology.atom(index).residue.name for index in spare.tolist()):
        kinds = in_brief([f"{count:,} of {name}" for name, count in counts.items()])
        sentences.append(f"Atoms of {own.name} that not all inputs have are left out: {kinds}.")
    return " ".join(sentences)
