"""The record of a model with the long-time kinetics of its trajectories."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._findings import Finding, finding
from ..._wording import listed
from ...core import Array, blas_threads
from ...core.chain import Chain, propagator, relaxation_rates
from ...core.memory import LEAST_CORRELATION, Correction, Ladder, Process
from ...core.reduction import indicator, overlapping_in
from ...core.spectrum import Gap, Spectrum, gap_at, ranked_gaps
from ..intake import ONE_FRAME, Microstates, Time, format_time
from ._diagnostics import Diagnostics
from ._kinetics import Kinetics
from ._quality import gap_findings, set_findings
from ._record import Record
from ._settings import Settings

# The ladder cannot tell faster rates from this one, so a gap up to mere noise is no wider.
_FASTEST_RATE = -np.log(LEAST_CORRELATION)
# The Markov model is kept only if it has the timescales that the ladder has found Markovian.
_SAME_TIMESCALE = 0.25
# Nor at a lag beyond this share of a timescale, which lengthens its passage times by a tenth.
_BRIEF_LAG = 0.2
# With a larger relative error, a population may be off by a factor of two.
_UNCERTAIN_POPULATION = 0.4
SAMPLER = "bootstrap of blocks of frames, through the memory correction"


def not_correctable(settings: Settings) -> Finding | None:
    """The note on why these settings rule the correction out, if they do."""
    if settings.method == "paper":
        reason = "the paper's method is kept as it was published"
    elif not settings.reversible:
        reason = "it has been shown to be right only with detailed balance"
    else:
        return None
    message = f"The memory correction is not made, since {reason}. The timescales are the lag's."
    return finding("memory", message)


def corrected_size(ladder: Ladder, settings: Settings) -> int:
    """The user's M, or that of the best gap among the corrected rates."""
    if settings.n_macrostates is not None:
        return settings.n_macrostates
    rates = np.minimum(ladder.rates()[: settings.max_macrostates + 1], _FASTEST_RATE)
    if len(rates) < 3:
        return 2

    def cautious_ratio(gap: Gap) -> float:
        """Among twenty noisy rates, chance alone makes a gap, so each must stand its own error."""
        last = ladder.processes[gap.n_macrostates - 2]
        return gap.ratio * np.exp(min(2 * last.error / last.rate + abs(last.drift), 10))

    gaps = ranked_gaps(rates, True)
    return min((gap for gap in gaps if gap.resolved), key=cautious_ratio, default=gaps[0])[0]


def is_markovian(ladder: Ladder, m: int) -> bool:
    """Whether every kept process has the same rate at a lag of one frame as in the long run."""
    return not any(process.rungs for process in ladder.processes[: m - 1])


def agrees(ladder: Ladder, microstates: Microstates, spectrum: Spectrum) -> bool:
    """Whether the microstate model needs no correction of the modes that the spectrum keeps."""
    m, chain = spectrum.modes.shape[1], microstates.chain
    step = (microstates.source.lagtime or 1) if chain.discrete else 1
    own = relaxation_rates(spectrum.laplacian_eigenvalues[1:m], chain.discrete) / step
    long_time = np.array([process.rate for process in ladder.processes[: m - 1]])
    near = np.abs(own[: len(long_time)] / long_time - 1) <= _SAME_TIMESCALE
    brief = step == 1 or step * own.max() <= _BRIEF_LAG
    return is_markovian(ladder, m) and brief and bool(near.all())


def corrected_record(
    correction: Correction, microstates: Microstates, spectrum: Spectrum, settings: Settings
) -> Record:
    """``spectrum`` is that of the microstate model, whose lag the reduced model gets."""
    source, discrete = microstates.source, microstates.chain.discrete
    lag, m = source.lagtime or 1, correction.n_macrostates
    timestep = settings.timestep or source.timestep or ONE_FRAME
    with blas_threads(False):
        chain, start = correction.chain()
    kinetics = kinetics_at(chain, lag, discrete)
    truncation, memberships = correction.truncation_and_memberships()
    per_frame = correction.ladder.rates()[: max(settings.max_macrostates, m) + 1]
    rates = per_frame * kinetics.step
    cutoff = 1 / per_frame[m] if m < len(per_frame) else 0.0
    found = Diagnostics(
        timescale_error=float(np.abs(kinetics.timescales() * per_frame[1:m] - 1).max()),
        crispness=correction.crispness(),
        metastability=_metastability(correction, microstates),
        overlapping_states=tuple(overlapping_in(memberships).tolist()),
        orphan_states=(),
        orphan_population=0.0,
        cutoff_time=float(cutoff * timestep.value),
        lag_exceeds_cutoff=bool(lag > cutoff),
        row_sum_deviation=microstates.deviations.row_sum,
        detailed_balance_deviation=microstates.deviations.detailed_balance,
        solver=spectrum.solver,
        residual=spectrum.residual,
        start=start,
    )
    record = Record(
        method=settings.method,
        timestep=timestep,
        has_lag=True,
        kinetics=kinetics,
        samples=(),
        micro_rates=relaxation_rates(spectrum.laplacian_eigenvalues, discrete),
        micro_populations=correction.micro_populations,
        state_labels=microstates.labels,
        assignments=correction.assignments,
        memberships=memberships,
        truncation_matrix=truncation,
        diagnostics=found,
        state_names=None if source.names is None else np.array(source.names, dtype=str),
        hidden=source.hidden,
        unassigned=source.unassigned,
        corrected_rates=rates,
    )
    gap, most = gap_at(rates, m, discrete), max(settings.max_macrostates, m)
    findings = [
        *source.findings,
        *gap_findings(gap, ranked_gaps(rates, discrete), most),
        *set_findings(kinetics, correction.populations, found.metastability),
        *_uncertain_populations(correction),
    ]
    if text := unsettled(correction.processes, correction.ladder, timestep):
        findings.append(finding("not-settled", text))
    return record.with_findings(findings)


def with_corrected_samples(
    record: Record, correction: Correction, n_samples: int, seed: int
) -> Record:
    """Add error bars that include the correction's own sampling error."""
    lag, discrete = record.kinetics.lagtime, record.kinetics.discrete
    with blas_threads(False):
        chains = correction.samples(n_samples, np.random.default_rng(seed))
        samples = tuple(kinetics_at(chain, lag, discrete) for chain in chains)
    diagnostics = replace(record.diagnostics, sampler=SAMPLER if samples else None)
    return replace(record, samples=samples, diagnostics=diagnostics)


def kinetics_at(rates: Chain, lag: int, discrete: bool) -> Kinetics:
    """A valid rate matrix has a valid transition matrix at any lag, with the same timescales."""
    transitions = propagator(rates, lag).matrix()
    return Kinetics(transitions, rates.matrix(), rates.populations, lag, discrete)


def unsettled(processes: list[Process], ladder: Ladder, timestep: Time) -> str:
    """A sentence on the timescales that show no plateau; empty if all do."""
    drifts = {f"t{rank + 2}": each.drift for rank, each in enumerate(processes) if each.drift}
    if not drifts:
        return ""
    last = max(ladder.rungs[max(each.last_rung, 0)].lag for each in processes if each.drift)
    reach = format_time(3 * last * timestep.value, timestep.unit)
    parts = []
    for name, drift in drifts.items():
        if not np.isfinite(drift):
            parts.append(f"{name} is too slow for the longest lag to show, so it is a lower bound")
        elif drift > 0:
            parts.append(f"{name} still grows by {drift:.0%}, so it is a lower bound")
        else:
            parts.append(f"{name} still falls by {-drift:.0%}, so it may be too long")
    return (
        f"The corrected timescales show no plateau within the {reach} that the runs allow to "
        f"follow them: {'; '.join(parts)}."
    )


def _metastability(correction: Correction, microstates: Microstates) -> float:
    """The microstate model's mean probability of being in the same set one lag later."""
    chain, m = microstates.chain, correction.n_macrostates
    if not chain.discrete:
        chain = propagator(chain, microstates.source.lagtime or 1)
    populations = np.bincount(correction.assignments, chain.populations)
    weights = chain.roots / np.sqrt(populations)[correction.assignments]
    sets: Array = sparse.csr_array(indicator(correction.assignments, weights, m)).T.toarray()
    return float(np.clip(1 - np.sum(sets * chain.apply(sets), axis=0), 0, 1).mean())


def _uncertain_populations(correction: Correction) -> Iterator[Finding]:
    errors = correction.population_errors() / correction.populations
    if len(states := np.flatnonzero(errors > _UNCERTAIN_POPULATION)):
        yield finding(
            "uncertain-population",
            "The corrected population may be off by a factor of two or more for macrostate "
            f"{listed(states)}. Simulate more arrivals there, and longer runs.",
        )
