"""Saving and loading a reduced model, as named plain arrays. See docs/saved-models.md."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np

from ..._atomic import atomic_path
from ..._errors import InputError, one_of
from ..._findings import Finding, finding
from ..._limits import MAX_MACROSTATES
from ...core import Array
from ...table_files import read_npz
from ..estimation import MODES
from ..intake import Time, parse_time
from ._diagnostics import Diagnostics
from ._kinetics import Kinetics
from ._partial_kinetics import PartialKinetics
from ._record import Record

# Raised with every change to what is saved. docs/saved-models.md describes each version.
FORMAT_VERSION = 3
_MICRO = ("micro_rates", "micro_populations", "assignments", "memberships", "truncation_matrix")
_OPTIONAL = ("state_names", "micro_frequencies", "corrected_rates")
_MACRO = ("transition_matrix", "rate_matrix", "populations")


def save_arrays(path: str | os.PathLike[str], arrays: Mapping[str, Any]) -> None:
    """Write to exactly this path, whole or not at all."""
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, format_version=np.array(FORMAT_VERSION), **arrays)


@contextmanager
def saved_arrays(path: str | os.PathLike[str]) -> Iterator[dict[str, Array]]:
    """Yield the arrays of a supported version. A fault that the block finds in them is damage."""
    arrays = read_npz(path)
    version = arrays.get("format_version")
    if version is None or version.shape != () or version.dtype.kind not in "iu" or version < 1:
        raise InputError(
            f"{path} is not a saved RGC model, or is damaged: it has no valid format version. "
            "Pass a file from RGCModel.save, or the model.npz in an --out folder."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, which is newer than the version "
            f"{FORMAT_VERSION} that this release reads. Upgrade rgc_deeptime."
        )
    try:
        yield arrays
    except (KeyError, ValueError, TypeError, AttributeError, IndexError, RecursionError) as error:
        cause = error if isinstance(error, ValueError) else "its settings are malformed"
        cause = f"{error} is missing" if isinstance(error, KeyError) else cause
        raise InputError(
            f"{path} is damaged: {cause}. Restore it from a copy, or fit the model again."
        ) from error


def to_arrays(record: Record) -> dict[str, Array]:
    """The arrays to save. None needs pickle."""
    if record.state_labels.dtype == object:
        raise InputError(
            "The state labels are Python objects of mixed types, which cannot be saved without "
            "pickle. Label the states with all integers, all floats or all strings."
        )
    kinetics = record.kinetics
    settings = {
        "method": record.method,
        "timestep": record.timestep.value,
        "time_unit": record.timestep.unit,
        "lagtime": kinetics.lagtime,
        "has_lag": record.has_lag,
        "discrete": kinetics.discrete,
        "reversible": [each.reversible for each in (kinetics, *record.samples)],
        "hidden": record.hidden,
        "unassigned": record.unassigned,
        "diagnostics": asdict(record.diagnostics),
        "findings": [asdict(found) for found in record.findings],
    }
    arrays = {name: getattr(record, name) for name in (*_MICRO, "state_labels")}
    for name in _OPTIONAL:
        if getattr(record, name) is not None:
            arrays[name] = getattr(record, name)
    for name in _MACRO:
        arrays[name] = getattr(kinetics, name)
        drawn = np.array([getattr(sample, name) for sample in record.samples])
        arrays[f"sample_{name}"] = drawn.reshape(len(drawn), *arrays[name].shape)
    text = np.frombuffer(json.dumps(settings).encode("ascii"), dtype=np.uint8)
    return {"settings": text, **arrays}


def from_arrays(arrays: Mapping[str, Array]) -> Record:
    """The record in what :func:`saved_arrays` yields."""
    settings = json.loads(arrays["settings"].tobytes())
    _check_arrays(arrays)
    lagtime, discrete = settings["lagtime"], settings["discrete"]
    if type(lagtime) is not int or lagtime < 1 or type(discrete) is not bool:
        raise ValueError("its lag is malformed")
    timestep: Time = parse_time(f"{settings['timestep']!r} {settings['time_unit']}", "timestep")
    diagnostics: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in settings["diagnostics"].items()
    }
    drawn = (arrays[f"sample_{name}"] for name in _MACRO)
    models = [[arrays[name] for name in _MACRO], *zip(*drawn, strict=True)]
    balanced = settings.get("reversible", [True] * len(models))
    if list(map(type, balanced)) != [bool] * len(models):
        raise ValueError("its note on detailed balance is malformed")
    estimate, *samples = (
        PartialKinetics.where_needed(
            Kinetics(transitions, rates, populations, lagtime, discrete, reversible)
        )
        for (transitions, rates, populations), reversible in zip(models, balanced, strict=True)
    )
    return Record(
        method=settings["method"],
        timestep=timestep,
        has_lag=settings["has_lag"],
        kinetics=estimate,
        samples=tuple(samples),
        state_labels=arrays["state_labels"],
        diagnostics=Diagnostics(**diagnostics),
        findings=saved_findings(settings.get("findings"), diagnostics.get("warnings", ())),
        corrected_rates=arrays.get("corrected_rates"),
        # Format 1 has none of these.
        state_names=arrays.get("state_names"),
        micro_frequencies=None if estimate.reversible else arrays["micro_frequencies"],
        hidden=bool(settings.get("hidden", False)),
        unassigned=one_of(settings.get("unassigned", "break"), "unassigned", MODES),
        **{name: arrays[name] for name in _MICRO},
    )


def saved_findings(
    findings: list[dict[str, str]] | None, warnings: Any = (), notes: Any = ()
) -> tuple[Finding, ...]:
    """The findings in a file. Formats 1 and 2 have none, but the texts of warnings and notes."""
    if findings is not None:
        return tuple(Finding(str(f["code"]), f["level"], str(f["message"])) for f in findings)
    return (
        *(finding("earlier-warning", str(text)) for text in warnings),
        *(finding("earlier-note", str(text)) for text in notes),
    )


def _check_arrays(arrays: Mapping[str, Array]) -> None:
    m, n = arrays["populations"].size, arrays["assignments"].size
    s, k = arrays["sample_populations"].size // max(m, 1), arrays["micro_rates"].size
    shapes = {
        "populations": (m,),
        "transition_matrix": (m, m),
        "rate_matrix": (m, m),
        "sample_populations": (s, m),
        "sample_transition_matrix": (s, m, m),
        "sample_rate_matrix": (s, m, m),
        "micro_rates": (max(k, m),),
        "micro_populations": (n,),
        "memberships": (n, m),
        "truncation_matrix": (m, n),
        "assignments": (n,),
        "state_labels": (n,),
        **({"state_names": (n,)} if "state_names" in arrays else {}),
        **({"micro_frequencies": (k,)} if "micro_frequencies" in arrays else {}),
    }
    if "corrected_rates" in arrays:
        shapes["corrected_rates"] = (max(arrays["corrected_rates"].size, m),)
    for name, shape in shapes.items():
        array = arrays[name]
        kinds = {"assignments": "i", "state_labels": "biufUS", "state_names": "U"}.get(name, "f")
        if array.shape != shape or array.dtype.kind not in kinds:
            raise ValueError(f"{name!r} has the wrong shape or type")
        if kinds == "f" and "rate" not in name and not np.isfinite(array).all():
            raise ValueError(f"{name!r} is not finite")
    used = np.unique(arrays["assignments"])
    if not 2 <= m <= MAX_MACROSTATES or not np.array_equal(used, np.arange(m)):
        raise ValueError("its sets do not match its matrices")
    for name in ("populations", "transition_matrix", "sample_transition_matrix", "memberships"):
        array = arrays[name]
        if array.min(initial=0) < 0 or not np.allclose(array.sum(axis=-1), 1, rtol=0, atol=1e-8):
            raise ValueError(f"{name!r} does not hold probabilities")
