"""Random models, each checked against every guarantee of the default method."""

import re
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import count

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from benchmarks import oracle
from benchmarks.harness import n_cores, table
from benchmarks.models import boltzmann, from_links, grid_links
from rgc_deeptime import RGC, InputError, RateModel

PACKAGES = ("mpmath",)
EXACT = 1e-8
GRAPHS = ("chain", "lattice", "blocks", "scale-free")
DRIVEN = "non-reversible"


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


def driven_model(seed):
    """A random model whose rates are each changed at random, with a few one-way jumps added."""
    _, matrix, _, discrete, m = random_model(seed)
    rng = np.random.default_rng([seed, 1])
    jumps = sparse.csr_array(matrix).toarray()
    np.fill_diagonal(jumps, 0)
    jumps *= rng.choice([1.1, 2, 10]) ** -rng.random(jumps.shape)
    for source, target in rng.permutation(len(jumps))[:6].reshape(3, 2):
        jumps[source, target] += 0.1 * rng.random() * jumps[source].sum()
    jumps += np.diag(discrete - jumps.sum(axis=1))
    given = sparse.csr_array(jumps) if sparse.issparse(matrix) else jumps
    return DRIVEN, given, oracle.populations(jumps), discrete, m


def timescales(matrix, discrete, k, reversible):
    eigenvalues = (oracle.eigenvalues if reversible else oracle.complex_eigenvalues)(matrix)[:k]
    rates = (
        -np.log1p(np.abs(eigenvalues) ** 2 - 2 * eigenvalues.real) / 2
        if discrete
        else eigenvalues.real
    )
    return 1 / np.sort(rates)


def timescale_error(model, matrix, discrete, reversible):
    """Of the reduced matrix itself, and of the timescales that the model gives."""
    k = model.n_metastable - 1
    reduced = model.coarse_grained_transition_matrix if discrete else model.rate_matrix
    found = np.array([timescales(reduced, discrete, k, reversible), model.timescales()])
    return np.abs(found / timescales(matrix, discrete, k, reversible) - 1).max()


def faults(model, populations, discrete, reversible=True):
    """The other guarantees that the model breaks, as judged from its matrices alone."""
    m = model.n_metastable
    reduced = model.coarse_grained_transition_matrix if discrete else model.rate_matrix
    of_sets = np.bincount(model.assignments, populations, m)
    flux = of_sets[:, None] * reduced * ~np.eye(m, dtype=bool)
    balanced = (flux, flux.T) if reversible else (flux.sum(axis=0), flux.sum(axis=1))
    checks = {
        "negative entry": min(flux.min(), model.coarse_grained_transition_matrix.min()) >= 0,
        "row sum": np.abs(reduced.sum(axis=1) - discrete).max() <= 1e-12 * np.abs(reduced).max(),
        "balance": np.allclose(*balanced, rtol=1e-10, atol=0),
        "empty macrostate": of_sets.min() > 0,
        "populations": np.allclose(model.populations, of_sets, rtol=1e-10, atol=0),
        "memberships": np.allclose(model.memberships.sum(axis=1), 1),
    }
    return [name for name, holds in checks.items() if not holds]


def stated_error(model):
    """The relative error of a timescale that the warnings own up to; 0 if none does."""
    text = " ".join(model.diagnostics.warnings)
    units = {
        r"wrong by up to (\S+) of": 1,
        r"timescales miss by up to (\S+)%": 0.01,
        r"timescales by about (\S+)%": 0.1,  # an estimate, which we hold to a factor of ten
    }
    sizes = [unit * float(size) for said, unit in units.items() for size in re.findall(said, text)]
    return np.inf if "wrong by any factor" in text else sum(sizes)


def verdict(error, stated):
    if not error <= max(EXACT, 1.1 * stated):  # a warning rounds to two digits
        return ["invalid: a timescale is wrong by more than any warning says"]
    if not stated:
        return []
    return [
        f"warned, and {'a timescale is wrong' if error > EXACT else 'all timescales are right'}"
    ]


def fitted(matrix, discrete, m, reversible):
    """With one macrostate more, if M would split a complex pair."""
    data = matrix if discrete else RateModel(matrix)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        try:
            return RGC(m, reversible=reversible).fit_fetch(data)
        except InputError as error:
            if "would split" not in str(error):
                raise
            return RGC(m + 1, reversible=reversible).fit_fetch(data)


def outcome(seed, reversible=True):
    graph, matrix, populations, discrete, m = (random_model if reversible else driven_model)(seed)
    try:
        model = fitted(matrix, discrete, m, reversible)
    except InputError as error:
        cause = "a negative eigenvalue" if "negative eigenvalue" in str(error) else str(error)
        return graph, [f"refused: {cause}"]
    except Exception as error:
        return graph, [f"crashed: {error!r}"]
    start = model.diagnostics.start
    return graph, [
        *([] if start == "overlap" else [f"started from {start}"]),
        *verdict(timescale_error(model, matrix, discrete, reversible), stated_error(model)),
        *(f"invalid: {fault}" for fault in faults(model, populations, discrete, reversible)),
    ]


def oracle_error(reversible, n_models):
    """Beside mpmath, on the first small models whose rates span 14 orders of magnitude."""
    errors, seeds = [], count()
    while len(errors) < n_models:
        matrix = (random_model if reversible else driven_model)(next(seeds))[1]
        if matrix.shape[0] <= 45:
            eigenvalues = (oracle.eigenvalues if reversible else oracle.complex_eigenvalues)(matrix)
            if abs(eigenvalues[0]) < 1e-14 * abs(eigenvalues[-1]):
                exact = oracle.by_mpmath(matrix, reversible)
                errors.append(np.abs(eigenvalues.real / exact.real - 1).max())
    assert max(errors) < EXACT / 100
    return max(errors)


def run(n_models=50_000, first=0):
    """One model in ten has no detailed balance. Faults are printed with seeds."""
    columns, tally = (*GRAPHS, DRIVEN), Counter()
    n_driven = n_models // 10
    cases = [(first + seed, True) for seed in range(n_models - n_driven)]
    cases += [(first + seed, False) for seed in range(n_driven)]
    with ProcessPoolExecutor(n_cores(), initializer=threadpool_limits, initargs=(1,)) as pool:
        checks = [pool.submit(oracle_error, *each) for each in ((True, 4), (False, 2))]
        outcomes = pool.map(outcome, *zip(*cases, strict=True), chunksize=20)
        for (seed, _), (graph, notes) in zip(cases, outcomes, strict=True):
            kinds = {note.partition(":")[0] for note in notes} & {"invalid", "crashed", "refused"}
            if kinds:
                print(seed, graph, notes, file=sys.stderr, flush=True)
            tally.update((note, graph) for note in ["models", *kinds, *notes])
    always = ["models", "invalid", "crashed", "refused", *verdict(1, 1), *verdict(0, 1)]
    rows = always + sorted({note for note, _ in tally} - set(always))
    counts = {note: [tally[note, graph] for graph in columns] for note in rows}
    cells = [[note, *(f"{n:,}" for n in (*row, sum(row)))] for note, row in counts.items()]
    return (
        f"{table(['', *columns, 'all'], cells)}\n\nOn six small and very stiff models, the oracle "
        f"agrees with mpmath at 80 digits to {max(check.result() for check in checks):.0e}."
    )
