"""From opened runs to microstates: the features, TICA and k-means, pass by pass."""

import os
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._findings import Finding, distinct, finding
from .._wording import counted
from ..validation import is_auto
from ._clustering import fit_clusters
from ._discretization import Discretization
from ._feature_choice import choose_kinds
from ._sampling import Sampling
from ._scaling import choose_space
from ._tica import fit_tica
from ._wild_values import find_wild_values, neighbours, wild_finding
from .features import (
    DEGREES,
    Combined,
    FeatureSet,
    Legend,
    build_features,
    check_feature_count,
    parse_kinds,
)
from .running import Ensemble, Moments, Passes, Runner, feature_slots


@dataclass(frozen=True)
class DiscretizationSettings:
    """Those of ``Pipeline``, checked and with their defaults. The lag counts strided frames."""

    features: Any
    select: Any
    join_parts: bool
    skip: str | int
    tica_lag: int
    tica_dim: int | None
    tica_scaling: str | None
    n_clusters: int
    seed: int
    work_dir: str | os.PathLike[str] | None
    chunk_size: int | None


def discretize(
    ensemble: Ensemble,
    sampling: Sampling,
    settings: DiscretizationSettings,
    runner: Runner,
    findings: list[Finding],
) -> Discretization:
    """The passes over the features: to fit TICA, to project on it, and to assign."""
    features, scores, stride = settings.features, None, sampling.stride
    if ensemble.top is not None and is_auto(features):
        features, scores = choose_kinds(
            ensemble,
            settings.select,
            settings.tica_lag,
            stride,
            settings.chunk_size,
            settings.seed,
            runner,
            findings,
        )
    feature_set = _feature_set(ensemble, features, settings.select, findings)
    featurizer, legend, notes = feature_set
    findings += notes
    arrays = featurizer is None and ensemble.columns is None
    with (
        nullcontext(lambda *_: None)
        if arrays
        else feature_slots(settings.work_dir, featurizer, stride, findings)
    ) as slot_for:
        passes = Passes.over(
            ensemble.sources,
            featurizer,
            legend.n_features,
            runner,
            stride,
            settings.chunk_size,
            slot_for,
        )
        passes, moments, limits, wild_frames = _tamed_moments(
            passes, settings.tica_lag, feature_set, findings
        )
        if settings.work_dir is not None and not passes.all_kept:
            message = (
                f"The workers do not see the work_dir {settings.work_dir}, so features are not "
                "kept and each file is read again in every pass. Put it on a shared file system."
            )
            findings.append(finding("work-dir", message))
        own_units = callable(features) or (featurizer is None and len(legend.names) == 1)
        groups = None if arrays or own_units else np.repeat(legend.groups, legend.widths)
        tica = fit_tica(moments, settings.tica_lag, settings.tica_dim, groups, findings)
        del moments  # It may take gigabytes.
        tica = choose_space(
            tica,
            passes,
            settings.tica_scaling,
            settings.tica_dim is not None,
            settings.n_clusters,
            settings.seed,
            findings,
        )
        projections, _ = passes.projections(tica, findings)
        clustering = fit_clusters(projections, settings.n_clusters, settings.seed, findings)
        dtrajs, sums = passes.assignments(projections, clustering, tica.mean_0)
    used = _input_settings(ensemble, features, settings)
    message = (
        f"The microstates are {clustering.n_clusters} clusters on "
        f"{counted(tica.output_dimension, 'TICA component')} of the "
        f"{used['features'] or 'given features'}."
    )
    findings.append(finding("features", message))
    return Discretization(
        names=[source.name for source in ensemble.sources],
        top=ensemble.top,
        featurizer=featurizer,
        columns=ensemble.columns,
        legend=legend,
        limits=limits,
        tica=tica,
        clustering=clustering,
        dtrajs=dtrajs,
        wild_frames=wild_frames,
        sums=sums,
        settings=used,
        feature_scores=scores,
        sampling=sampling,
        provenances=[source.provenance.thinned(0, stride) for source in ensemble.sources],
        inputs=ensemble.inputs,
        findings=distinct(findings),
        ensemble=ensemble if featurizer else None,
        projections=projections,
    )


def _feature_set(
    ensemble: Ensemble, features: Any, select: Any, findings: list[Finding]
) -> FeatureSet:
    first = ensemble.sources[0]
    if ensemble.top is not None:
        head = first.first_frames(3) if callable(features) else ensemble.system.reference
        return build_features(features, select, ensemble.system, head, findings)
    check_feature_count(first.width)
    columns = ensemble.columns
    legend = Legend.of_columns(columns) if columns else Legend.numbered(first.width)
    return FeatureSet(None, legend, [])


def _tamed_moments(
    passes: Passes, lag: int, feature_set: FeatureSet, findings: list[Finding]
) -> tuple[Passes, Moments, np.ndarray | None, np.ndarray]:
    """Passes with no wild frames, their moments, the features' limits, and the wild frames."""
    featurizer, legend, _ = feature_set
    moments, ranges = passes.moments(lag, findings)
    # Sines, cosines and contacts are bounded, and every value that they can take is a real shape.
    unbounded = (
        legend.units == "nm" if isinstance(featurizer, Combined) else legend.units != DEGREES
    )
    if not unbounded.any():
        return passes, moments, None, np.empty(0, dtype=int)
    watched = np.repeat(unbounded, legend.widths)
    wild, limits = find_wild_values(passes, moments, ranges, watched, legend, findings)
    if len(wild.frames):
        findings.append(wild_finding(passes, wild, legend))
        passes = passes.replacing(wild.frames, neighbours(wild.frames, passes.starts))
        del moments
        moments, _ = passes.moments(lag, findings)
    return passes, moments, limits, wild.frames


def _input_settings(
    ensemble: Ensemble, features: Any, settings: DiscretizationSettings
) -> dict[str, Any]:
    """The part of ``PipelineModel.settings`` that says what was read."""
    name, select = None, settings.select
    if callable(features):
        name = getattr(features, "__name__", type(features).__name__)
    elif ensemble.top is not None:
        name = ",".join(parse_kinds(features))
    if not (select is None or isinstance(select, str)):
        select = np.unique(select).tolist()
    skip = str(settings.skip).strip()
    used = {
        "features": name,
        "select": select,
        "join_parts": settings.join_parts,
        "skip": int(skip) if skip.isdecimal() else skip,
    }
    if ensemble.columns:
        names, periods = ensemble.columns
        angles = [name for name, period in zip(names, periods, strict=True) if period]
        used |= {"columns": list(names), "angles": angles or None}
    return used
