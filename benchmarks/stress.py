"""Random models, each checked against every guarantee of the default method."""

import re
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import oracle
from benchmarks.harness import n_cores, table
from benchmarks.models import boltzmann, from_links, grid_links
from rgc_deeptime import RGC, InputError, RateModel

PACKAGES = ("mpmath",)
EXACT = 1e-8
GRAPHS = ("chain", "lattice", "blocks", "scale-free")


def random_links(graph, rng):
    n = int(rng.integers(31, 320))
    if graph == "chain":
        return np.arange(n - 1), np.arange(1, n)
    if graph == "lattice":
        return grid_links(int(n**0.5) + 1)
    if graph == "blocks":
        block = np.sort(rng.integers(0, rng.integers(2, 12), n))
        chance = np.where(block[:, None] == block, 0.3, 0.002)
        extra = np.nonzero(rng.random((n, n)) < chance)
        return np.append(np.arange(n - 1), extra[0]), np.append(np.arange(1, n), extra[1])
    ends = [0, 1]  # preferential attachment: pick an end of a random link
    for state in range(2, n):
        for target in rng.choice(ends, rng.integers(1, 3)):
            ends += [state, target]
    return np.array(ends[::2]), np.array(ends[1::2])


def random_model(seed):
    rng = np.random.default_rng(seed)
    graph = GRAPHS[seed % len(GRAPHS)]
    sources, targets = random_links(graph, rng)
    n = max(sources.max(), targets.max()) + 1
    # Either a rugged landscape, or a smooth one in which whole regions are rare.
    energies = rng.random(n) if rng.random() < 0.5 else np.cumsum(rng.normal(size=n))
    energies *= rng.choice([1, 3, 10, 20]) * np.log(10) / np.ptp(energies)
    weights = 10 ** -rng.uniform(0, rng.choice([0.5, 2, 4]), len(sources))
    discrete = rng.random() < 0.5
    matrix = from_links(sources, targets, energies, weights, discrete)
    matrix = matrix if rng.random() < 0.5 else matrix.toarray()
    return graph, matrix, boltzmann(energies), discrete, int(rng.integers(2, 31))


def timescales(matrix, discrete, k):
    decays = oracle.decays(matrix)[:k]
    return -1 / np.log1p(-decays) if discrete else 1 / decays


def timescale_error(model, matrix, discrete):
    """Of the reduced matrix itself, and of the timescales that the model gives."""
    k = model.n_metastable - 1
    reduced = model.coarse_grained_transition_matrix if discrete else model.rate_matrix
    found = np.array([timescales(reduced, discrete, k), model.timescales()])
    return np.abs(found / timescales(matrix, discrete, k) - 1).max()


def faults(model, populations, discrete):
    """The other guarantees that the model breaks, as judged from its matrices alone."""
    m = model.n_metastable
    reduced = model.coarse_grained_transition_matrix if discrete else model.rate_matrix
    of_sets = np.bincount(model.assignments, populations, m)
    flux = of_sets[:, None] * reduced * ~np.eye(m, dtype=bool)
    checks = {
        "negative entry": min(flux.min(), model.coarse_grained_transition_matrix.min()) >= 0,
        "row sum": np.abs(reduced.sum(axis=1) - discrete).max() <= 1e-12 * np.abs(reduced).max(),
        "detailed balance": np.allclose(flux, flux.T, rtol=1e-10, atol=0),
        "empty macrostate": of_sets.min() > 0,
        "populations": np.allclose(model.populations, of_sets, rtol=1e-10, atol=0),
        "memberships": np.allclose(model.memberships.sum(axis=1), 1),
    }
    return [name for name, holds in checks.items() if not holds]


def stated_error(model):
    """The largest relative error of a timescale that a warning owns up to; 0 if none does."""
    text = " ".join(model.diagnostics.warnings)
    bounds = [float(bound) for bound in re.findall(r"wrong by up to (\S+) of", text)]
    return np.inf if "wrong by any factor" in text else max(bounds, default=0)


def verdict(error, stated):
    if not error <= max(EXACT, 1.1 * stated):  # a warning rounds to two digits
        return ["invalid: a timescale is wrong by more than any warning says"]
    if not stated:
        return []
    return [
        f"warned, and {'a timescale is wrong' if error > EXACT else 'all timescales are right'}"
    ]


def outcome(seed):
    graph, matrix, populations, discrete, m = random_model(seed)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", UserWarning)
            model = RGC(m).fit_fetch(matrix if discrete else RateModel(matrix))
    except InputError as error:
        cause = "a negative eigenvalue" if "negative eigenvalue" in str(error) else str(error)
        return graph, [f"refused: {cause}"]
    except Exception as error:
        return graph, [f"crashed: {error!r}"]
    return graph, [
        *[f"started from {model.diagnostics.start}"] * (model.diagnostics.start != "overlap"),
        *verdict(timescale_error(model, matrix, discrete), stated_error(model)),
        *(f"invalid: {fault}" for fault in faults(model, populations, discrete)),
    ]


def checked_oracle(n_models=4):
    """The oracle beside mpmath, on the first small and very stiff model of each graph."""
    errors, seed = {}, 0
    while len(errors) < n_models:
        graph, matrix, *_ = random_model(seed := seed + 1)
        if graph not in errors and matrix.shape[0] <= 50:
            decays = oracle.decays(matrix)
            if decays[0] < 1e-16 * decays[-1]:
                errors[graph] = np.abs(decays / oracle.by_mpmath(matrix) - 1).max()
    assert max(errors.values()) < 1e-3 * EXACT
    return (
        f"On {n_models} models whose rates span over 16 orders of magnitude, the oracle agrees "
        f"with mpmath at 80 digits to {max(errors.values()):.0e}."
    )


def run(n_models=5000, first=0):
    tally, seeds = Counter(), range(first, first + n_models)
    with ProcessPoolExecutor(n_cores(), initializer=threadpool_limits, initargs=(1,)) as pool:
        for seed, (graph, notes) in zip(seeds, pool.map(outcome, seeds, chunksize=20), strict=True):
            kinds = {note.partition(":")[0] for note in notes} & {"invalid", "crashed", "refused"}
            if kinds:
                print(seed, graph, notes, file=sys.stderr)
            tally.update((note, graph) for note in ["models", *kinds, *notes])
    always = ["models", "invalid", "crashed", "refused", *verdict(1, 1), *verdict(0, 1)]
    rows = always + sorted({note for note, _ in tally} - set(always))
    counts = {note: [tally[note, graph] for graph in GRAPHS] for note in rows}
    cells = [[note, *(f"{n:,}" for n in (*row, sum(row)))] for note, row in counts.items()]
    return f"{table(['', *GRAPHS, 'all'], cells)}\n\n{checked_oracle()}"
