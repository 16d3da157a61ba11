"""On known truth: the intervals of averages and of groups, and the alarm for runs that disagree."""

import warnings
from collections import defaultdict

import numpy as np
from deeptime.markov.msm import MarkovStateModel
from scipy.linalg import expm
from scipy.signal import lfilter

from benchmarks import hidden
from benchmarks.harness import table
from rgc_deeptime import Analysis, InputError

NOISE = 0.5


class System:
    """A random system of ``hidden``. A ``tilt`` raises the first well by so many kT."""

    def __init__(self, seed, tilt=0.0):
        kind = (hidden.wells, hidden.diffusion)[seed % 2]
        rates, self.seen, self.m, _ = kind(np.random.default_rng([seed, 23]))
        rates[: len(rates) // self.m] *= np.exp(tilt)
        rates = rates - np.diag(rates.sum(axis=1))
        self.times = -1 / np.sort(np.linalg.eigvals(rates).real)[::-1][1 : self.m]
        matrix = np.maximum(expm(rates), 0)
        self.msm = MarkovStateModel(matrix / matrix.sum(axis=1, keepdims=True))

    def runs(self, n_runs, length, rng):
        """The hidden states and the labels, of runs that start far from equilibrium."""
        n = self.msm.n_states
        starts = rng.choice(n, n_runs, p=rng.dirichlet(np.full(n, 3.0)))
        paths = [self.msm.simulate(length, start=s, seed=int(rng.integers(2**31))) for s in starts]
        paths, draws = np.array(paths), rng.random((n_runs, length))
        labels = np.empty_like(paths)
        for state, row in enumerate(np.cumsum(self.seen, axis=1)):
            labels[paths == state] = np.searchsorted(row / row[-1], draws[paths == state], "right")
        return paths, list(labels)

    def joint(self, model):
        """The true probability of each macrostate and each hidden state."""
        in_sets = np.array([self.seen[:, labels].sum(axis=1) for labels in model.label_sets])
        return in_sets * self.msm.stationary_distribution


def covered(bounds, truth):
    return np.mean((bounds[0] <= truth) & (truth <= bounds[1]))


def averaged(seed, short):
    """The value has a level for each hidden state, and noise that may be as slow as the system."""
    system, rng = System(seed), np.random.default_rng(seed)
    slowest = system.times[0]
    shape = (300, max(int(slowest / 3), 20)) if short else (2, int(min(40 * slowest, 60_000)))
    paths, labels = system.runs(*shape, rng)
    levels = 2 * np.sin(5 * np.arange(system.msm.n_states) / system.msm.n_states)
    memory = np.exp(-1 / (slowest * rng.choice([0.01, 1])))
    kicks = rng.normal(size=shape) * np.append(1, np.full(shape[1] - 1, np.sqrt(1 - memory**2)))
    result = Analysis(n_macrostates=system.m).fit_fetch(labels)
    found = result.averages(list(levels[paths] + NOISE * lfilter([1], [1, -memory], kicks)))
    joint = system.joint(result.rgc)
    joint = np.vstack([joint, joint.sum(axis=0)])
    means, squares = (joint @ levels**k / joint.sum(axis=1) for k in (1, 2))
    spreads = np.sqrt(squares - means**2 + NOISE**2)
    return {
        "mean in a macrostate": covered(found.means_interval, means[:-1]),
        "spread in a macrostate": covered(found.spreads_interval, spreads[:-1]),
        "equilibrium mean": covered(found.mean_interval, means[-1]),
        "equilibrium spread": covered(found.spread_interval, spreads[-1]),
    }


def alarms(labels, lag, m):
    result = Analysis(lag, n_macrostates=m).fit_fetch(labels)
    return any(found.code == "runs-disagree" for found in result.findings)


def one_system(seed):
    """Runs of 0.1 to 200 slowest timescales, at a lag that may be far too short."""
    system, rng = System(seed), np.random.default_rng(seed)
    length = max(int(system.times[0] * 10 ** rng.uniform(-1, 2.3)), 20)
    n_runs = int(np.clip(10 ** rng.uniform(0.3, 3), 2, max(200_000 // length, 2)))
    lag = int(np.clip(system.times[-1] * 10 ** rng.uniform(-3, -0.5), 1, length // 4))
    return {"false alarms": alarms(system.runs(n_runs, length, rng)[1], lag, system.m)}


def two_systems(seed):
    """Two runs of each, of 100 slowest timescales. One well differs by 2 kT."""
    systems, rng = (System(seed), System(seed, tilt=2)), np.random.default_rng(seed)
    length = int(100 * systems[0].times[0])
    labels = [run for system in systems for run in system.runs(2, length, rng)[1]]
    result = Analysis(n_macrostates=systems[0].m).fit_fetch(labels)
    comparison = result.compare({"a": [0, 1], "b": [2, 3]})
    a, b = (np.log(system.joint(result.rgc).sum(axis=1)) for system in systems)
    bounds = np.array(comparison.free_energy_differences()["b"][1:])
    model = comparison.models["b"]
    return {
        "true alarms": any(found.code == "runs-disagree" for found in result.findings),
        "a group's population": covered(model.confidence_interval("populations"), np.exp(b)),
        "a group's timescale": covered(model.confidence_interval("timescales"), systems[1].times),
        "ΔΔG": covered(bounds[:, 1:], (a - a[0] - b + b[0])[1:]),
    }


def run(n_systems=100, first=1000):
    trials = {
        "two long runs": (lambda seed: averaged(seed, False), n_systems),
        "300 short runs": (lambda seed: averaged(seed, True), n_systems),
        "runs of one system": (one_system, 3 * n_systems),
        "runs of two systems": (two_systems, n_systems // 3),
    }
    results = defaultdict(list)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for data, (trial, n) in trials.items():
            for seed in range(first, first + n):
                try:
                    outcomes = trial(seed)
                except InputError:
                    continue
                for name, value in outcomes.items():
                    results[data, name].append(value)
    rows = [[*key, len(values), f"{np.mean(values):.1%}"] for key, values in results.items()]
    return table(["Data", "95% interval that holds the truth, or alarms", "Systems", "Share"], rows)
