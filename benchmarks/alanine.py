"""Alanine dipeptide: the rate matrix beside MSMBuilder, and the whole job beside two scripts."""

import tempfile

import mdtraj
import numpy as np
from deeptime.clustering import KMeans
from deeptime.decomposition import TICA
from deeptime.markov import TransitionCountEstimator
from scipy.linalg import expm

from benchmarks import models
from benchmarks.harness import in_child, seconds, table, timed, times_as_long
from rgc_deeptime import MaximumLikelihoodRates, Pipeline, datasets


def rates(path, lag):
    """Both fits in one process, on the same labels."""
    from msmbuilder.msm import ContinuousTimeMSM

    dtrajs = list(np.load(path).values())
    counts = TransitionCountEstimator(lag, "sliding").fit_fetch(dtrajs).count_matrix / lag
    estimator = ContinuousTimeMSM(lag_time=lag, ergodic_cutoff="on", verbose=False)
    ours = timed(lambda: MaximumLikelihoodRates(lag).fit_fetch(dtrajs).rate_matrix, repeats=3)
    theirs = timed(lambda: estimator.fit(dtrajs).ratemat_)
    seen = counts > 0
    return [
        (time, np.sum(counts[seen] * np.log(expm(lag * k)[seen]))) for time, k in (ours, theirs)
    ]


def with_rgc(files, top):
    result = Pipeline(30, tica_lag=1, tica_dim=2, clusters=100, progress=False).fit_fetch(
        files, top
    )
    return result.rgc.timescales()[0]


def with_deeptime(files, top):
    features = []
    for file in files:
        run = mdtraj.load(file, top=top)
        angles = np.hstack([mdtraj.compute_phi(run)[1], mdtraj.compute_psi(run)[1]])
        features.append(np.hstack([np.sin(angles), np.cos(angles)]))
    tica = TICA(lagtime=1, dim=2).fit_fetch(features)
    points = [tica.transform(each) for each in features]
    clusters = KMeans(100, max_iter=100, fixed_seed=1).fit_fetch(np.concatenate(points)[::5])
    msm = models.estimated_msm([clusters.transform(each) for each in points], 30)
    msm.pcca(2)
    return msm.timescales(1)[0]


def with_pyemma(files, top):
    import pyemma

    featurizer = pyemma.coordinates.featurizer(top)
    featurizer.add_backbone_torsions(cossin=True, periodic=False)
    tica = pyemma.coordinates.tica(
        pyemma.coordinates.load(files, features=featurizer), lag=1, dim=2
    )
    clusters = pyemma.coordinates.cluster_kmeans(tica, k=100, max_iter=100, stride=5, fixed_seed=1)
    msm = pyemma.msm.estimate_markov_model(clusters.dtrajs, lag=30)
    msm.pcca(2)
    return msm.timescales(1)[0]


def whole_job(*scripts):
    vars(np).setdefault("bool", bool)  # PyEMMA's TICA uses this name, which NumPy 1.26 lacks
    data = datasets.alanine()
    files, top = list(map(str, data.trajectories)), str(data.top)
    return [timed(lambda name=name: globals()[name](files, top), repeats=5) for name in scripts]


def run():
    fits = []
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/labels.npz", *models.alanine_dtrajs())
        for lag in (5, 10, 20, 30):
            (ours, own), (theirs, other) = in_child(rates, f"{folder}/labels.npz", lag, peers=True)
            fits.append(
                [
                    lag,
                    seconds(ours),
                    f"{seconds(theirs)} ({times_as_long(theirs / ours)})",
                    f"{own - other:+.3f}",
                ]
            )
    jobs = []
    for label, script in (
        ("mdtraj, deeptime and PCCA+", "with_deeptime"),
        ("PyEMMA", "with_pyemma"),
    ):
        (ours, own), (theirs, other) = in_child(
            whole_job, "with_rgc", script, peers=label == "PyEMMA"
        )
        jobs.append(
            [
                label,
                seconds(ours),
                f"{seconds(theirs)} ({times_as_long(theirs / ours)})",
                f"{own:.1f}, {other:.1f}",
            ]
        )
    return "\n\n".join(
        [
            table(
                [
                    "Lag (ps)",
                    "`MaximumLikelihoodRates`",
                    "MSMBuilder",
                    "Log-likelihood, ours less theirs",
                ],
                fits,
            ),
            table(["Script", "`Pipeline`", "The script", "t₂ of each (ps)"], jobs),
        ]
    )
