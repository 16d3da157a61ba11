"""Whether runs differ by more than their sampling error.

Each run is cut into batches that outlast its relaxation. Runs of one system then differ no more
than the batches within a run do, which a rank test checks without assuming that the labels are
Markovian. A run that is too short to forget its start is not compared.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc, ndtr
from scipy.stats import rankdata

from .._findings import Finding, finding
from .._provenance import Provenance
from ..core import Array
from ..core.counting import JoinedRuns
from ..markov.reduced import Record, RGCModel, Store

# A bound on the chance of a false alarm, for all groups together.
_BY_CHANCE = 0.02
# Frames closer than a quarter of the slowest timescale tell little more.
_SAMPLES_PER_TIMESCALE = 4
# Each run's first batch is left out. After it, 8% of the start is remembered at most.
_TIMESCALES_PER_BATCH = 2.5
# With fewer frames, the shares in a batch take only a few values.
_SHORTEST_BATCH = 10
# Fewer in a run would not show how they correlate.
_FEWEST_BATCHES = 3
# Longer batches in a long run, so that slow memory which the model misses stays within one.
_USUAL_BATCHES = 12
# Such memory is first looked for in batches this much shorter, of which there are more to show it.
_FINER = 32
# This many frames in all detect any difference that is worth a finding.
_MOST_SAMPLES = 1_000_000
# With thousands of runs, the test would detect the little correlation that is left otherwise.
_MARGIN = 1.2
# Smaller differences, in a population and in the ratio of crossings, change no conclusion.
_NOTICEABLE_SHARE, _NOTICEABLE_RATIO = 0.05, 1.25


def disagreeing_runs(
    record: Record,
    joined: JoinedRuns,
    store: Store,
    provenances: Sequence[Provenance] = (),
    groups: dict[str, list[int]] | None = None,
) -> list[Finding]:
    """A finding if the runs disagree; with ``groups`` of runs, one for each whose own runs do.

    The runs hold the model's matrix indices, and the store has the same runs.
    """
    rgc, lengths = RGCModel(record), joined.lengths
    names = [run.name for run in provenances] or [f"trajectory {i}" for i in range(len(lengths))]
    # The memory correction would take a lasting difference between runs for a slow process.
    timescale = rgc.micro_timescales().max() / rgc.timestep
    step = int(min(timescale, lengths.max()) / _SAMPLES_PER_TIMESCALE)
    step = max(step, lengths.sum() // _MOST_SAMPLES, 1)
    shortest = _SHORTEST_BATCH * (_FEWEST_BATCHES + 1)
    sampled = {}
    for index in np.flatnonzero(lengths >= shortest * step).tolist():
        states = joined.states[joined.firsts[index] :][: lengths[index] : step]
        sampled[index] = record.assignments[states[states >= 0]]
    findings = []
    groups = groups or {"": list(range(len(lengths)))}
    for group, members in groups.items():
        runs = {i: sampled[i] for i in members if len(sampled.get(i, ())) >= shortest}
        found = _batches(runs, rgc.n_metastable, timescale / step)
        if found and (contrast := _contrast(*found, names, _BY_CHANCE / len(groups))):
            if _remember_their_start(lengths[list(runs)], store):
                continue
            subject = f"The runs of group {group!r}" if group else "The runs"
            message = (
                f"{subject} disagree beyond their sampling error: {contrast}. The pooled model "
                "describes neither. If they are different systems, compare them as groups "
                "(compare, --group). If not, a process slower than the runs keeps them apart: "
                "simulate longer."
            )
            findings.append(finding("runs-disagree", message))
    return findings


def has_disagreeing_runs(record: Record) -> bool:
    """Whether the record has the finding of :func:`disagreeing_runs`."""
    return any(found.code == "runs-disagree" for found in record.findings)


def _remember_their_start(lengths: Array, store: Store) -> bool:
    """Whether the runs are short beside a slow process that they show, but the model misses.

    Runs of different systems show no such process: they never cross, so its rate has no plateau.
    """
    processes = store.ladder().processes
    if not processes:
        return False
    slowest = processes[0]
    return slowest.is_measured and lengths.max() * slowest.rate < _TIMESCALES_PER_BATCH


def _batches(runs: dict[int, Array], m: int, timescale: float) -> tuple[Array, Array, Array] | None:
    """The statistics of each batch, its run, and each statistic's correlation between batches.

    The statistics are the share of each macrostate, and last how often the macrostate changes.
    Batches are made longer until they outlast the timescale, or the longer one that their own
    correlation shows. There is no result if fewer than two runs hold enough of them.
    """
    if len(runs) < 2:
        return None
    usual = sorted(map(len, runs.values()))[(len(runs) - 1) // 2]
    enough = usual // _USUAL_BATCHES
    length = max(enough // _FINER, _SHORTEST_BATCH, int(_TIMESCALES_PER_BATCH * timescale) + 1)
    while True:
        sizes = {i: len(run) // length - 1 for i, run in runs.items()}
        sizes = {i: size for i, size in sizes.items() if size >= _FEWEST_BATCHES}
        if len(sizes) < 2:
            return None
        now = np.concatenate([runs[i][-size * length :] for i, size in sizes.items()])
        before = np.concatenate([runs[i][-size * length - 1 : -1] for i, size in sizes.items()])
        n = len(now) // length
        shares = np.bincount(np.arange(n).repeat(length) * m + now, minlength=n * m) / length
        changes = (now != before).reshape(n, length).mean(axis=1)
        statistics = np.column_stack([shares.reshape(n, m), changes])
        counts = np.array(list(sizes.values()))
        correlation = _correlation(statistics, counts)
        # Neighbours in a Markov chain correlate by about timescale / (2 length).
        implied = timescale / (2 * length)
        if correlation.max() > 1.5 * implied + 2.5 / np.sqrt(n):  # beyond chance: memory
            timescale = 2 * length * correlation.max() / (1 - min(correlation.max(), 0.9) / 2)
        elif 2 * length > enough and length >= _TIMESCALES_PER_BATCH * timescale:
            return statistics, np.repeat(list(sizes), counts), np.maximum(correlation, implied)
        length *= 2


def _correlation(statistics: Array, counts: Array) -> Array:
    """Of neighbouring batches within runs, from von Neumann's ratio, which centring leaves at 1."""
    starts = np.cumsum(counts) - counts
    means = np.add.reduceat(statistics, starts) / counts[:, None]
    variance = np.sum((statistics - means.repeat(counts, axis=0)) ** 2, axis=0)
    steps = np.sum(np.delete(np.diff(statistics, axis=0), starts[1:] - 1, axis=0) ** 2, axis=0)
    return 1 - np.divide(steps / 2, variance, out=np.ones(len(steps)), where=variance > 1e-20)


def _contrast(
    statistics: Array, owners: Array, correlation: Array, names: Sequence[str], by_chance: float
) -> str:
    """The clearest significant difference between two runs, in words; or nothing."""
    n, n_statistics = statistics.shape
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    counts = np.diff(starts, append=n)[:, None]
    ranks = (rankdata(statistics, axis=0) - (n + 1) / 2) / n
    inflation = _MARGIN * (1 + correlation) / (1 - np.minimum(correlation, 0.9))
    offsets = np.add.reduceat(ranks, starts) / counts
    # The analysis of variance sees many runs that differ a little, and the second test one that
    # differs much. Untied ranks have the variance 1/12, and ties only lower it.
    between = np.sum(counts * offsets**2, axis=0)
    within = np.maximum(np.sum(ranks**2, axis=0) - between, 1 / n**2)
    freedom = len(starts) - 1, n - len(starts)
    together = fdtrc(*freedom, between / freedom[0] / (inflation * within / freedom[1]))
    scores = offsets / np.sqrt(inflation / 12 * (1 / counts - 1 / n))
    alone = 2 * len(starts) * ndtr(-np.abs(scores).max(axis=0))
    significant = np.minimum(together, alone) < by_chance / n_statistics
    means = np.add.reduceat(statistics, starts) / counts
    for column in np.flatnonzero(significant):
        ends = scores[:, column].argmax(), scores[:, column].argmin()
        high, low = means[ends, column]
        first, second = (names[owners[starts[end]]] for end in ends)
        if column < n_statistics - 1 and high - low > _NOTICEABLE_SHARE:
            return f"macrostate {column} holds {high:.0%} of {first}, but {low:.0%} of {second}"
        if column == n_statistics - 1 and high > _NOTICEABLE_RATIO * low:
            often = f"{high / low:.2g} times as often as" if low else "often, unlike"
            return f"{first} changes its macrostate {often} {second}"
    return ""
