"""``features="auto"``: the kinds of features that hold the slowest processes, by their score."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.extmath import randomized_svd

from .._errors import InputError
from .._findings import Finding, finding
from .._limits import MAX_FEATURES
from ..core import blas_threads
from ._comparison import RANK, Pairs, Sample, draw_sample
from .features import KINDS, Combined, Legend, build_features
from .running import MANY_FEATURES, Ensemble, Passes, Runner

# The sample has a pair of frames for this many frames, so scoring all kinds costs less than one ...
_FRAMES_PER_PAIR = 30
# ... but enough pairs to score and, where that allows, at most so many times features (200 MB).
_FEWEST_PAIRS, _MOST_VALUES = 2_000, 10_000_000
# Each kind is scored on this many combinations of its features, so that none wins by its size.
_COMBINATIONS = 15
# Every third block of the sample finds those combinations, and is not scored.
_BLOCKS, _EVERY = 60, 3
# The share of the sample that is cut off each end of a length, so that wild values steer nothing.
_CLIPPED = 0.002


def choose_kinds(
    ensemble: Ensemble,
    select: Any,
    lag: int,
    stride: int,
    chunk_size: int | None,
    seed: int,
    runner: Runner,
    findings: list[Finding],
) -> tuple[list[str], dict[str, Any] | None]:
    """The kinds to use, and the table of their scores, if there was a choice and enough data.

    The first kind that suits the system stays unless another is clearly better. Further kinds join
    it for as long as the union is clearly better again. ``lag`` counts strided frames.
    """
    suitable = _suitable_kinds(ensemble, select)
    chosen = tuple(suitable)[:1]
    if len(suitable) == 1:
        findings.append(finding("features", f"Only the features '{chosen[0]}' suit this system."))
        return list(chosen), None
    widths = {kind: legend.n_features for kind, (_, legend) in suitable.items()}
    lengths, width = ensemble.lengths(stride), sum(widths.values())
    n_pairs = max(min(sum(lengths) // _FRAMES_PER_PAIR, _MOST_VALUES // width), _FEWEST_PAIRS)
    sample = draw_sample(lengths, lag, n_pairs, seed)
    if sample is None:
        message = (
            f"There are too few frames to compare kinds of features, so '{chosen[0]}' are used. "
            f"Give more frames, or choose among {', '.join(suitable)} yourself."
        )
        findings.append(finding("settings-adjusted", message))
        return list(chosen), None

    featurizer = Combined.of([featurizer for featurizer, _ in suitable.values()])
    passes = Passes.over(ensemble.sources, featurizer, width, runner, stride, chunk_size)
    parts = np.split(passes.take(sample.frames), np.cumsum(list(widths.values()))[:-1], axis=1)
    with blas_threads(False):
        guide, sample = _set_aside(sample)
        slow = {
            kind: _slow_combinations(part, suitable[kind][1], guide)
            for kind, part in zip(suitable, parts, strict=True)
        }
        scores: dict[tuple[str, ...], np.ndarray] = {}
        deciding = 0
        rivals: list[tuple[str, ...]] = [(kind,) for kind in suitable]
        while rivals:
            scores |= {
                kinds: sample.scores(np.hstack([slow[k] for k in kinds])) for kinds in rivals
            }
            better = sample.clearly_better(
                scores[chosen], {kinds: scores[kinds] for kinds in rivals}
            )
            if better:
                chosen, deciding = better
            elif len(rivals[0]) > 1:
                break
            room = MAX_FEATURES - sum(widths[kind] for kind in chosen)
            rivals = [
                tuple(kind for kind in suitable if kind in (*chosen, added))
                for added in suitable
                if added not in chosen and widths[added] <= room
            ]
    table = _table(scores, chosen, deciding, list(sample.pairs)[deciding] * stride)
    findings.append(_choice_finding(table))
    return list(chosen), table


def _suitable_kinds(ensemble: Ensemble, select: Any) -> dict[str, tuple[Any, Legend]]:
    """The featurizer and legend of each kind that the system has, in the order of ``KINDS``."""
    system, suitable = ensemble.system, {}
    for kind in KINDS:
        with suppress(InputError):
            suitable[kind] = build_features(kind, select, system, system.reference, [])[:2]
    if not suitable:  # The default's refusal says why, be it the selection or the molecule.
        build_features(KINDS[0], select, system, system.reference, [])
    # So many distances cost much, and show little that positions and contacts do not.
    if "ca-distances" in suitable and suitable["ca-distances"][1].n_features > MANY_FEATURES:
        del suitable["ca-distances"]
    return suitable


def _set_aside(sample: Sample) -> tuple[Pairs, Sample]:
    """Some blocks of the pairs at the shortest lag, and the sample without those blocks."""
    aside = np.arange(len(sample.frames)) * _BLOCKS // len(sample.frames) % _EVERY == 0
    shortest = next(iter(sample.pairs.values()))
    rest = {
        lag: Pairs(*(part[~aside[pairs.starts]] for part in pairs))
        for lag, pairs in sample.pairs.items()
    }
    return Pairs(*(part[aside[shortest.starts]] for part in shortest)), replace(sample, pairs=rest)


def _slow_combinations(values: np.ndarray, legend: Legend, guide: Pairs) -> np.ndarray:
    """Principal components of the features, each weighted by its own correlation over the lag.

    Thousands of features would overfit the sample. With these weights one slow side chain stands
    out among hundreds of fast ones, and many features of one process take up only one component.
    """
    if legend.units[0] == "nm":
        values = values.clip(*np.quantile(values, [_CLIPPED, 1 - _CLIPPED], axis=0))
    if values.shape[1] <= _COMBINATIONS:
        return values
    values = values - values.mean(axis=0)
    early, late = values[guide.starts], values[guide.ends]
    variances = np.mean(np.square(values), axis=0)
    variances[variances == 0] = np.inf
    correlations = np.mean(early * late, axis=0) / variances
    weights = correlations.clip(0, 1) / np.sqrt(variances)
    axes = randomized_svd(early * weights, _COMBINATIONS, n_iter=2, random_state=0)[2]
    return values @ (axes * weights).T


def _table(
    scores: dict[tuple[str, ...], np.ndarray], chosen: tuple[str, ...], index: int, lag: int
) -> dict[str, Any]:
    """The scores at the lag that decided last, ready for JSON."""
    candidates = [
        {
            "features": ",".join(kinds),
            "mean": float(own[index].mean()),
            "std": float(own[index].std(ddof=1)),
        }
        for kinds, own in scores.items()
    ]
    return {"lag": lag, "rank": RANK, "chosen": ",".join(chosen), "candidates": candidates}


def _choice_finding(table: dict[str, Any]) -> Finding:
    listed = "; ".join(
        f"{row['features']} {row['mean']:.2f} ± {row['std']:.2f}" for row in table["candidates"]
    )
    return finding(
        "features",
        f"The features '{table['chosen']}' were chosen, as no others have a clearly higher "
        f"held-out VAMP-2 score. The scores at a lag of {table['lag']} frames are: {listed}.",
    )
