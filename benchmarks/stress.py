"""Random reversible models, each checked against every guarantee of the default method."""

import sys
import warnings
from collections import Counter

import numpy as np
from scipy import sparse

from benchmarks.harness import table
from benchmarks.models import boltzmann, from_links, grid_links
from rgc_deeptime import RGC, InputError, RateModel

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


def reference_decays(matrix, populations, k):
    """Singular values of the weighted incidence matrix: far sharper than ``eigh`` on small ones."""
    if len(populations) > 1000:  # too large for that, and not stiff
        roots = np.sqrt(populations)
        return 1 - np.linalg.eigvalsh(roots[:, None] * matrix.toarray() / roots)[::-1][1 : k + 1]
    links = sparse.triu(sparse.coo_array(matrix), k=1)
    incidence = np.zeros((max(links.nnz, len(populations)), len(populations)))
    rows = np.arange(links.nnz)
    incidence[rows, links.row] = np.sqrt(links.data)
    incidence[rows, links.col] = -np.sqrt(
        links.data * populations[links.row] / populations[links.col]
    )
    return np.linalg.svd(incidence, compute_uv=False)[::-1][1 : k + 1] ** 2


def faults(model, matrix, populations, discrete):
    """The guarantees that the model breaks, as judged from its matrices alone."""
    m = model.n_metastable
    reduced = model.coarse_grained_transition_matrix if discrete else model.rate_matrix
    of_sets = np.bincount(model.assignments, populations, m)
    flux = of_sets[:, None] * reduced * ~np.eye(m, dtype=bool)
    decays = reference_decays(reduced, of_sets, m - 1)
    checks = {
        "negative entry": min(flux.min(), model.coarse_grained_transition_matrix.min()) >= 0,
        "row sum": np.abs(reduced.sum(axis=1) - discrete).max() <= 1e-12 * np.abs(reduced).max(),
        "detailed balance": np.allclose(flux, flux.T, rtol=1e-10, atol=0),
        "empty macrostate": of_sets.min() > 0,
        "populations": np.allclose(model.populations, of_sets, rtol=1e-10, atol=0),
        "memberships": np.allclose(model.memberships.sum(axis=1), 1),
        "timescales": np.allclose(
            decays, reference_decays(matrix, populations, m - 1), rtol=1e-8, atol=0
        ),
    }
    return [name for name, holds in checks.items() if not holds]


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
    broken = faults(model, matrix, populations, discrete)
    notes = [f"started from {model.diagnostics.start}"]
    if any("double precision" in text for text in model.diagnostics.warnings):
        notes.append("warned of double precision")
        if "timescales" in broken:
            broken.remove("timescales")
            notes.append("warned, and a timescale differs from the reference by over 1e-8")
    return graph, [*notes, *(f"invalid: {fault}" for fault in broken)]


def run(n_models=5000, first=0):
    tally = Counter()
    for seed in range(first, first + n_models):
        graph, notes = outcome(seed)
        kinds = {note.partition(":")[0] for note in notes} & {"invalid", "crashed", "refused"}
        if kinds:
            print(seed, graph, notes, file=sys.stderr)
        tally.update((note, graph) for note in ["models", *kinds, *notes])
    always = ["models", "invalid", "crashed", "refused", "started from soules"]
    rows = always + sorted({note for note, _ in tally} - set(always))
    counts = {note: [tally[note, graph] for graph in GRAPHS] for note in rows}
    return table(["", *GRAPHS, "all"], [[note, *row, sum(row)] for note, row in counts.items()])
