"""From a discrete trajectory to M macrostates, beside MPP, BACE and a hidden Markov model.

Each method gives the set of each label, its transition matrix, and its own prediction for the
probability of each set after each number of lags.
"""

import csv
import warnings
from functools import cache, partial

import numpy as np

from benchmarks import models
from benchmarks.harness import ROOT, in_child, seconds, table, timed
from rgc_deeptime import RGC, Analysis, MaximumLikelihoodTransitions, datasets, validation

PACKAGES = ("mpp-lumping",)
CASES = {"BPTI": (700, (2, 3, 5)), "HP35": (50, (2, 4, 8))}
MEASURES = ("time", "timescale error", "metastability", "propagation error", "against the data")
FRAMES_FOR_HMM = 150_000


@cache
def labels(name):
    (dtraj,) = getattr(datasets, name.lower())().dtrajs
    return np.unique(dtraj, return_inverse=True)[1]


def rgc(name, lag, m):
    def fit():
        return RGC(m).fit_fetch(MaximumLikelihoodTransitions(lag).fit_fetch(labels(name)))

    time, model = timed(fit, repeats=3)
    return time, model.assignments, model.coarse_grained_transition_matrix, None


def corrected(name, lag, m):
    """With the memory correction, and its predictions, which allow for the initial drop."""
    analysis = Analysis(lag, n_macrostates=m, memory_correction=True)
    time, result = timed(lambda: analysis.fit_fetch(labels(name)))
    model = result.rgc

    def predict(steps):
        return validation.chapman_kolmogorov(model, labels(name), steps).predicted

    return time, model.assignments, model.coarse_grained_transition_matrix, predict


def _mpp(dtraj, lag, q_min):
    from MPP import Lumping

    lumping = Lumping(dtraj, lag, np.ones((len(dtraj), 1)), q_min=q_min, quiet=True)
    lumping.run_mpp()
    return lumping


@cache
def _thresholds(name, lag):
    """MPP takes a least metastability, not M. Each merge of two populous sets is one choice."""
    lumping = _mpp(labels(name), lag, 0.5)
    merges, sizes = lumping.Z[0], lumping.full_pop[0]
    populous = sizes[merges[:, :2].astype(int)].min(axis=1) >= lumping.pop_thr * sizes[-1]
    return np.sort(merges[populous, 2])[::-1]


def mpp(name, lag, m):
    q_min = _thresholds(name, lag)[m - 2 : m].mean()
    time, lumping = timed(lambda: _mpp(labels(name), lag, q_min))
    return time, lumping.macrostate_map[0], lumping.macrostate_tmat[0], None


def _bace(name, lag, m):
    """BACE gives only sets, so a model is estimated on them, as its manual says."""
    from msmbuilder.lumping import BACE
    from msmbuilder.msm import MarkovStateModel

    dtraj, options = labels(name), {"lag_time": lag, "verbose": False}

    def fit():
        lumper = BACE(m, filter=0, **options).fit([dtraj])
        sets = lumper.map_dict[m][[lumper.mapping_[label] for label in range(dtraj.max() + 1)]]
        return sets, MarkovStateModel(**options).fit([sets[dtraj]]).transmat_

    time, (sets, matrix) = timed(fit)
    return time, sets.tolist(), matrix.tolist()


def bace(name, lag, m):
    time, sets, matrix = in_child(_bace, name, lag, m, peers=True)
    return time, np.array(sets), np.array(matrix), None


def hmm(name, lag, m):
    from deeptime.markov.hmm import MaximumLikelihoodHMM, init

    dtraj = labels(name)
    stride = max(len(dtraj) // FRAMES_FOR_HMM, 1)

    def fit():
        start = init.discrete.metastable_from_data(dtraj, m, lag)
        return MaximumLikelihoodHMM(start, stride=stride, lagtime=lag).fit_fetch(dtraj)

    time, model = timed(fit)
    hidden, outputs = model.transition_model, model.output_probabilities
    joint = hidden.stationary_distribution[:, None] * outputs
    sets = joint.argmax(axis=0)
    to_sets = outputs @ np.eye(m)[sets]
    from_sets = (joint @ np.eye(m)[sets]).T
    from_sets /= np.maximum(from_sets.sum(axis=1, keepdims=True), 1e-300)

    def predict(steps):
        return from_sets @ powers(hidden.transition_matrix, steps) @ to_sets

    return time, sets, hidden.transition_matrix, predict


def powers(matrix, steps):
    return np.array([np.linalg.matrix_power(matrix, k) for k in steps])


METHODS = {
    "RGC": rgc,
    "RGC, corrected": corrected,
    "MPP": mpp,
    "BACE": bace,
    "Hidden Markov model": hmm,
}


def judged(dtraj, msm, sets, matrix, predict):
    """All ``MEASURES`` but the time. Without ``predict``, the matrix's powers are predicted."""
    m, lag, power = len(matrix), msm.lagtime, np.linalg.matrix_power
    predict = predict or partial(powers, matrix)
    exact, own = (
        np.sort(np.linalg.eigvals(each).real)[::-1][1:m] for each in (msm.transition_matrix, matrix)
    )
    member, filled = np.eye(m)[sets], np.unique(sets)
    starts = (member.T * msm.stationary_distribution)[filled]
    starts /= starts.sum(axis=1, keepdims=True)

    def projected(k):
        return starts @ power(msm.transition_matrix, k) @ member

    def counted(k):
        path = sets[dtraj].astype(int)
        counts = np.bincount(m * path[: -k * lag] + path[k * lag :], minlength=m * m).reshape(m, m)
        counts = (counts + counts.T)[filled]
        return counts / counts.sum(axis=1, keepdims=True)

    def error(truth, n_timescales):
        steps = np.unique(np.round(np.geomspace(1, -n_timescales / np.log(exact[0]), 14)))
        steps = steps.astype(int)
        return np.abs(predict(steps)[:, filled] - [truth(k) for k in steps]).max()

    return (
        np.abs(np.log(exact) / np.log(np.maximum(own, 1e-300)) - 1).max(),
        np.diag(projected(1)[:, filled]).mean(),
        error(projected, 5),
        error(counted, 1),
    )


def run():
    rows, raw = [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, (lag, sizes) in CASES.items():
            msm = models.estimated_msm(labels(name), lag)
            for m in sizes:
                results = []
                for method in METHODS.values():
                    time, sets, matrix, predict = method(name, lag, m)
                    assert len(matrix) == m
                    results.append((time, *judged(labels(name), msm, sets, matrix, predict)))
                raw += [
                    [name, m, *each] for each in zip(METHODS, *np.transpose(results), strict=True)
                ]
                rows.append([name, m, *(cell(results, index) for index in range(len(MEASURES)))])
    with (ROOT / "benchmarks" / "lumpers.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["system", "M", "method", *MEASURES])
        writer.writerows([*row[:3], *(f"{value:.4g}" for value in row[3:])] for row in raw)
    return table(["System", "M", *(name.capitalize() for name in MEASURES)], rows)


def cell(results, index):
    """Ours without and with the correction, then the best peer: in bold if it beats both."""
    sign, style = (
        -1 if MEASURES[index] == "metastability" else 1,
        seconds if index == 0 else "{:.3f}".format,
    )
    plain, with_memory, *theirs = (each[index] for each in results)
    ours = sign * min(sign * plain, sign * with_memory)
    best = int(np.argmin(sign * np.array(theirs)))
    rival = f"{('MPP', 'BACE', 'HMM')[best]} {style(theirs[best])}"
    wins = sign * theirs[best] < sign * ours and style(theirs[best]) != style(ours)
    return f"{style(plain)} / {style(with_memory)}, {f'**{rival}**' if wins else rival}"
