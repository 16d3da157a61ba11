"""A pipeline's own stages as named plain arrays, beside those of its reduced model.

See docs/saved-models.md.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from typing import Any

import mdtraj
import numpy as np
from deeptime.clustering import KMeansModel

from .._errors import whole_number
from .._provenance import Provenance, Stretch
from ..analysis import AnalysisSettings
from ..markov.intake import parse_time
from ..markov.reduced import saved_findings
from ._discretization import Discretization
from ._sampling import Sampling
from ._tica import tica_model
from .features import BUILT_IN, Combined, Featurizer, Legend, UserFunction
from .reading import FeatureColumns, Frames, Top

Arrays = Mapping[str, np.ndarray]

# What held for every pipeline before a file could say otherwise.
_BEFORE_FORMAT_3 = {
    "tica_scaling": "kinetic_map",
    "has_limits": False,
    "wild_frames": [],
    "feature_scores": None,
}


def stages_to_arrays(
    microstates: Discretization, settings: AnalysisSettings
) -> dict[str, np.ndarray]:
    tica, featurizer, top = microstates.tica, microstates.featurizer, microstates.top
    dim, centres = tica.output_dimension, microstates.clustering.cluster_centers
    arrays = {
        "tica_mean": tica.mean_0,
        "tica_values": tica.singular_values[:dim],
        "tica_vectors": tica.instantaneous_coefficients[:, :dim],
        "cluster_centers": centres,
        "cluster_sums": microstates.sums,
        "dtrajs": np.concatenate(microstates.dtrajs).astype(np.min_scalar_type(len(centres))),
        **{f"legend_{name}": part for name, part in microstates.legend._asdict().items()},
    }
    if microstates.limits is not None:
        arrays["feature_limits"] = microstates.limits
    parts: tuple[Featurizer, ...] = ()
    if featurizer is not None and top is not None:
        arrays |= {"feature_atoms": featurizer.atoms, **_topology_arrays("topology", top.topology)}
    if isinstance(featurizer, UserFunction):
        arrays |= _topology_arrays("function", featurizer.topology)
        frames, arrays["probe_values"] = featurizer.probe
        arrays |= {f"probe_{n}": part for n, part in frames._asdict().items() if part is not None}
    elif isinstance(featurizer, Combined):
        parts = featurizer.parts
        for index, part in enumerate(parts):
            arrays |= {
                f"part{index}_{each.name}": getattr(part, each.name) for each in fields(part)
            }
    described = {
        "sources": microstates.names,
        "settings": microstates.settings,
        "findings": [asdict(found) for found in microstates.findings],
        "provenances": list(map(_as_rows, microstates.provenances)),
        "inputs": list(map(_as_rows, microstates.inputs)),
        "parts": [type(part).__name__ for part in parts],
        "columns": microstates.columns,
        "box_angles": top and top.angles,
        "tica_lag": tica.cov.lagtime,
        "tica_scaling": tica.scaling,
        "has_limits": microstates.limits is not None,
        "wild_frames": microstates.wild_frames,
        "feature_scores": microstates.feature_scores,
        "kinetics": asdict(settings) | {"timestep": None, "sampling": asdict(microstates.sampling)},
    }
    text = json.dumps(described, default=lambda value: value.tolist()).encode("ascii")
    return {"pipeline": np.frombuffer(text, dtype=np.uint8), **arrays}


def stages_from_arrays(
    arrays: Arrays, function: Callable[..., Any] | None
) -> tuple[Discretization, AnalysisSettings]:
    """The reverse. A fault in the arrays raises what ``saved_arrays`` reports as damage."""
    described = _BEFORE_FORMAT_3 | json.loads(arrays["pipeline"].tobytes())
    if described["tica_scaling"] not in ("kinetic_map", None):
        raise ValueError("its TICA model has an unknown scaling")
    legend = Legend(
        *(
            _checked(arrays, f"legend_{n}", k, -1)
            for n, k in zip(Legend._fields, "UUi", strict=True)
        )
    )
    if len(set(map(len, legend))) > 1:
        raise ValueError("its names of features do not match their units")
    n = legend.n_features
    values = _checked(arrays, "tica_values", "f", -1)
    centres = _checked(arrays, "cluster_centers", "f", -1, len(values))
    tica = tica_model(
        _checked(arrays, "tica_mean", "f", n),
        values,
        _checked(arrays, "tica_vectors", "f", n, len(values)),
        whole_number(described["tica_lag"], "its TICA lag", 1),
        len(values),
        described["tica_scaling"],
    )
    settings = described["kinetics"]
    timestep, stride, lengths = (settings["sampling"][each.name] for each in fields(Sampling))
    sampling = Sampling(
        parse_time(f"{timestep['value']!r} {timestep['unit']}", "its timestep"),
        whole_number(stride, "its stride", 1),
        [whole_number(length, "a trajectory's length", 1) for length in lengths],
    )
    labels = _checked(arrays, "dtrajs", "u", sum(sampling.lengths)).astype(np.int32)
    in_model = _checked(arrays, "state_labels", "i", -1)
    if max(labels.max(), in_model.max()) >= len(centres) or len(described["sources"]) != len(
        lengths
    ):
        raise ValueError("its trajectories do not match its clusters")
    wild_frames = np.array(described["wild_frames"], dtype=int).ravel()
    if np.any((wild_frames < 0) | (wild_frames >= len(labels))):
        raise ValueError("its wild frames are not among its frames")
    top = featurizer = columns = None
    if described["settings"]["features"] is not None:
        angles = described["box_angles"] and np.array(described["box_angles"], float).reshape(3)
        top = Top(_topology("topology", arrays), "that of the model", angles)
        featurizer = _featurizer(arrays, described["parts"], function, top.topology.n_atoms, n)
    elif described["columns"] is not None:
        columns = FeatureColumns(*map(tuple, described["columns"]))
        if not all(map(np.array_equal, Legend.of_columns(columns), legend)):
            raise ValueError("its columns do not match its features")
    microstates = Discretization(
        names=list(map(str, described["sources"])),
        top=top,
        featurizer=featurizer,
        columns=columns,
        legend=legend,
        limits=_checked(arrays, "feature_limits", "f", 2, n) if described["has_limits"] else None,
        tica=tica,
        clustering=KMeansModel(centres, "euclidean"),
        dtrajs=np.split(labels, np.cumsum(sampling.lengths)[:-1]),
        wild_frames=wild_frames,
        sums=_checked(arrays, "cluster_sums", "f", 2, len(centres), n),
        settings={"skip": 0, **described["settings"]},
        feature_scores=described["feature_scores"],
        sampling=sampling,
        provenances=_provenances(described, sampling),
        inputs=list(map(_from_rows, described.get("inputs", ()))),
        findings=saved_findings(
            described.get("findings"), described.get("warnings", ()), described.get("notes", ())
        ),
    )
    if settings["lag"] is not None:
        whole_number(settings["lag"], "its lag", 1)
    del settings["sampling"]
    # Format 2 had no memory correction.
    settings = {"memory_correction": False, **settings, "timestep": sampling.timestep * stride}
    return microstates, AnalysisSettings(**settings)


def _as_rows(provenance: Provenance) -> list[tuple[Any, ...]]:
    return [
        (path, key, n_frames, frames.start, frames.stop, frames.step)
        for path, key, n_frames, frames in provenance.stretches
    ]


def _from_rows(rows: list[list[Any]]) -> Provenance:
    stretches = [
        Stretch(str(path), str(key), int(n_frames), range(*frames))
        for path, key, n_frames, *frames in rows
    ]
    return Provenance(tuple(stretches))


def _provenances(described: dict[str, Any], sampling: Sampling) -> list[Provenance]:
    if "provenances" not in described:  # In format 2, each run is a whole file.
        return [
            Provenance.whole(str(name), length * sampling.stride).thinned(0, sampling.stride)
            for name, length in zip(described["sources"], sampling.lengths, strict=True)
        ]
    found = list(map(_from_rows, described["provenances"]))
    if list(map(len, found)) != sampling.lengths:
        raise ValueError("its frames do not match its trajectories")
    return found


def _checked(arrays: Arrays, name: str, kinds: str, *shape: int) -> np.ndarray:
    """A size of −1 stands for any. Integers are indices or counts, and so not negative."""
    array = arrays[name]
    fits = all(wanted in (size, -1) for size, wanted in zip(array.shape, shape, strict=False))
    if not fits or array.ndim != len(shape) or array.dtype.kind not in kinds:
        raise ValueError(f"{name!r} has the wrong shape or type")
    if (array.dtype.kind == "f" and not np.isfinite(array).all()) or (
        array.dtype.kind == "i" and array.min(initial=0) < 0
    ):
        raise ValueError(f"{name!r} has impossible values")
    return array


def _featurizer(
    arrays: Arrays, kinds: list[str], function: Any, n_atoms: int, n_features: int
) -> Featurizer:
    atoms = _checked(arrays, "feature_atoms", "i", -1)
    if atoms.max() >= n_atoms:
        raise ValueError("its features use atoms that it lacks")
    if "probe_values" in arrays:
        xyz = _checked(arrays, "probe_xyz", "f", -1, len(atoms), 3)
        frames = Frames(xyz, *(arrays.get(f"probe_{name}") for name in Frames._fields[1:]))
        values = arrays["probe_values"].reshape(len(xyz), n_features)
        return UserFunction(atoms, function, _topology("function", arrays), (frames, values))
    parts = []
    for index, kind in enumerate(map(BUILT_IN.__getitem__, kinds)):
        names = [f"part{index}_{each.name}" for each in fields(kind)]
        parts.append(kind(*(_checked(arrays, n, "if", *arrays[n].shape) for n in names)))
    if not np.array_equal(Combined.of(parts).atoms, np.arange(len(atoms))):
        raise ValueError("its features do not match their atoms")
    featurizer = Combined(atoms, tuple(parts))
    trial = np.random.default_rng(0).random((1, len(atoms), 3), dtype=np.float32)
    box = 9 * np.eye(3, dtype=np.float32)[None]
    if featurizer(Frames(trial, box), set()).shape != (1, n_features):
        raise ValueError("its features do not match its TICA model")
    return featurizer


def _topology_arrays(prefix: str, topology: mdtraj.Topology) -> dict[str, np.ndarray]:
    atoms, residues = (
        sorted(items, key=lambda item: item.index) for items in (topology.atoms, topology.residues)
    )
    described = {
        "chains": [chain.chain_id for chain in topology.chains],
        "residues": [(r.name, r.chain.index, int(r.resSeq), r.segment_id) for r in residues],
        "atoms": [(a.name, getattr(a.element, "symbol", "VS"), a.residue.index) for a in atoms],
        "bonds": [(bond[0].index, bond[1].index) for bond in topology.bonds],
    }
    text = json.dumps(described, separators=(",", ":")).encode("ascii")
    return {prefix: np.frombuffer(text, dtype=np.uint8)}


def _topology(prefix: str, arrays: Arrays) -> mdtraj.Topology:
    described, topology = json.loads(arrays[prefix].tobytes()), mdtraj.Topology()
    chains = [topology.add_chain(letter) for letter in described["chains"]]
    residues = [
        topology.add_residue(str(name), chains[chain], int(number), segment)
        for name, chain, number, segment in described["residues"]
    ]
    atoms = [
        topology.add_atom(str(name), mdtraj.element.get_by_symbol(symbol), residues[residue])
        for name, symbol, residue in described["atoms"]
    ]
    for first, second in described["bonds"]:
        topology.add_bond(atoms[first], atoms[second])
    return topology
