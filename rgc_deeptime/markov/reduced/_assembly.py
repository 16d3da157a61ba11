"""From checked microstates to the record of a reduced model."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._findings import Finding, finding
from ...core import Array, blas_threads
from ...core.chain import ZERO_EIGENVALUE, Chain, frequencies, relaxation_rates
from ...core.memory import Correction, Ladder, correct
from ...core.reduction import (
    Reduction,
    reduce_as_published,
    reduce_isospectral,
    reduce_nonreversible,
)
from ...core.spectrum import SchurSpectrum, Spectrum, gap_at, gaps_among, slow_modes, verified
from ..estimation import LabelledRuns
from ..intake import ONE_FRAME, Microstates, Source
from ._corrected import agrees, corrected_record, with_corrected_samples
from ._diagnostics import Diagnostics
from ._evidence import with_counts, with_trajectories
from ._kinetics import Kinetics
from ._oscillations import eigenvalue_findings, is_outlived, require_whole_pairs, timescale_error
from ._quality import accuracy_findings, gap_findings, set_findings
from ._record import Record
from ._samples import reduce_samples
from ._settings import Settings

_HIDDEN = finding(
    "hidden-states",
    "The states of this model are the hidden states of a hidden Markov model, not the clusters "
    "that it observed. Its sets hold hidden states, and transform takes hidden (Viterbi) paths.",
)


class Fitted(NamedTuple):
    """The record of a reduced model, and what is needed to reduce samples in the same way."""

    record: Record
    microstates: Microstates
    settings: Settings
    spectrum: Spectrum
    reduction: Reduction | Correction

    def with_evidence(self, runs: LabelledRuns) -> "Fitted":
        """Add what the trajectories show."""
        return self._replace(record=with_trajectories(self.record, runs.dtrajs, runs.provenances))

    def with_findings(self, findings: Iterable[Finding]) -> "Fitted":
        """Add findings."""
        return self._replace(record=self.record.with_findings([*self.record.findings, *findings]))


def kept_spectrum(chain: Chain, settings: Settings, sets: Array | None = None) -> Spectrum:
    """Solve for the slow modes, choosing their number unless it is given."""
    settings.require_states(chain.n_states)

    def best(laplacian_eigenvalues: Array) -> int:
        return gaps_among(laplacian_eigenvalues, chain.discrete)[0].n_macrostates

    m = settings.n_macrostates if sets is None else int(sets.max()) + 1
    spectrum = slow_modes(chain, m or best, settings.max_macrostates + 1)
    require_whole_pairs(spectrum, m, settings.max_macrostates, chain.discrete)
    return spectrum


def reduce_microstates(
    microstates: Microstates, settings: Settings, sets: Array | None = None
) -> Fitted:
    """Find the slow modes and reduce. Samples and evidence are added by the functions below."""
    spectrum = kept_spectrum(microstates.chain, settings, sets)
    return reduce_spectrum(microstates, spectrum, settings, sets)


def reduce_corrected(
    microstates: Microstates,
    spectrum: Spectrum,
    settings: Settings,
    ladder: Ladder,
    states: Array,
    sets: Array | None = None,
) -> Fitted:
    """Reduce with the memory correction, unless it would change nothing or cannot be made.

    ``states`` are the ladder's indices of the microstates, and the spectrum has M modes.
    """
    m = spectrum.modes.shape[1]
    if ladder.processes and agrees(ladder, microstates, spectrum):
        message = (
            "The memory correction agrees with the microstate model, whose timescales are "
            "therefore kept."
        )
    elif correction := correct(ladder, m, states, microstates.chain.populations, sets):
        record = corrected_record(correction, microstates, spectrum, settings)
        return Fitted(record, microstates, settings, spectrum, correction)
    else:
        message = (
            "The memory correction is not made, since the runs do not show every kept process "
            "over three frames or more. The timescales are the lag's."
        )
    fitted = reduce_spectrum(microstates, spectrum, settings, sets)
    return fitted.with_findings([finding("memory", message)])


def with_samples(fitted: Fitted, source: Source) -> Fitted:
    """Add the source's samples, each reduced on the sets of the estimate.

    A posterior at one lag says nothing of the correction, so a corrected model gets as many samples
    of its own.
    """
    if isinstance(fitted.reduction, Correction):
        n_samples = len(list(source.samples))
        record = with_corrected_samples(fitted.record, fitted.reduction, n_samples, 0)
        return fitted._replace(record=record)
    with blas_threads(False):
        samples, findings = reduce_samples(
            source, fitted.microstates.chain, fitted.settings, fitted.reduction, fitted.spectrum
        )
    diagnostics = replace(fitted.record.diagnostics, sampler=source.sampler if samples else None)
    record = replace(fitted.record, samples=samples, diagnostics=diagnostics)
    return fitted._replace(record=record).with_findings(findings)


def completed(fitted: Fitted, dtrajs: list[Array] | None = None) -> Record:
    """The record with the input's own samples, and the evidence of trajectories or its counts."""
    source = fitted.microstates.source
    record = with_samples(fitted, source).record
    if dtrajs is None:
        return with_counts(record, source.counts)
    return with_trajectories(record, dtrajs)


def reduce_spectrum(
    microstates: Microstates, spectrum: Spectrum, settings: Settings, sets: Array | None = None
) -> Fitted:
    """Reduce to as many macrostates as the spectrum has modes."""
    chain, source = microstates.chain, microstates.source
    n, m = spectrum.modes.shape
    if isinstance(spectrum, SchurSpectrum):
        spectrum = verified(chain, spectrum)
    lag = source.lagtime
    timestep = settings.timestep or source.timestep or ONE_FRAME
    rates = relaxation_rates(spectrum.laplacian_eigenvalues, chain.discrete)
    gap, gaps = (
        gap_at(rates, m, chain.discrete),
        gaps_among(spectrum.laplacian_eigenvalues, chain.discrete),
    )
    if chain.discrete and m < n:
        _require_no_negative_eigenvalue(spectrum.laplacian_eigenvalues, m, gaps[0].n_macrostates)
    with blas_threads(False):
        if isinstance(spectrum, SchurSpectrum):
            reduction = reduce_nonreversible(chain, spectrum, lag, sets)
        elif settings.method == "paper":
            reduction = reduce_as_published(chain, spectrum, gap.ratio)
        else:
            reduction = reduce_isospectral(chain, spectrum, lag, sets)
        kinetics = Kinetics.of(reduction.chain, lag or 1)
        cutoff = kinetics.step / rates[m:].min() if m < n else 0.0
        found = Diagnostics(
            timescale_error=timescale_error(kinetics, spectrum.laplacian_eigenvalues),
            crispness=reduction.projection.crispness(),
            metastability=reduction.projection.metastability(lag or 1),
            overlapping_states=tuple(reduction.overlapping.tolist()),
            orphan_states=tuple(reduction.orphans.tolist()),
            orphan_population=float(chain.populations[reduction.orphans].sum()),
            cutoff_time=float(cutoff * timestep.value),
            lag_exceeds_cutoff=None if lag is None else bool(lag > cutoff),
            row_sum_deviation=microstates.deviations.row_sum,
            detailed_balance_deviation=microstates.deviations.detailed_balance,
            solver=spectrum.solver,
            residual=spectrum.residual,
            start=reduction.start,
        )
    if isinstance(spectrum, SchurSpectrum):
        accuracy = eigenvalue_findings(kinetics, chain, spectrum)
    else:
        repaired = microstates.deviations.detailed_balance > 0
        accuracy = accuracy_findings(
            found.timescale_error, gap, settings.method, chain, spectrum, repaired
        )
    findings = [
        *source.findings,
        *([_HIDDEN] if source.hidden else []),
        *gap_findings(
            gap, gaps, max(settings.max_macrostates, m), is_outlived(spectrum, chain.discrete)
        ),
        *accuracy,
        *set_findings(kinetics, reduction.projection.populations, found.metastability),
    ]
    record = Record(
        method=settings.method,
        timestep=timestep,
        has_lag=lag is not None,
        kinetics=kinetics,
        samples=(),
        micro_rates=rates,
        micro_populations=chain.populations,
        state_labels=microstates.labels,
        assignments=reduction.assignments,
        memberships=reduction.memberships,
        truncation_matrix=reduction.truncation,
        diagnostics=found,
        state_names=None if source.names is None else np.array(source.names, dtype=str),
        hidden=source.hidden,
        unassigned=source.unassigned,
        micro_frequencies=None
        if chain.reversible
        else frequencies(spectrum.laplacian_eigenvalues, chain.discrete),
    )
    return Fitted(record.with_findings(findings), microstates, settings, spectrum, reduction)


def most_macrostates(laplacian_eigenvalues: Array) -> int:
    """How many eigenvalues of a transition matrix come before the first real, negative one."""
    return int(
        np.append(
            (laplacian_eigenvalues.imag == 0) & (laplacian_eigenvalues.real > 1 + ZERO_EIGENVALUE),
            True,
        ).argmax()
    )


def _require_no_negative_eigenvalue(laplacian_eigenvalues: Array, m: int, best: int) -> None:
    most = most_macrostates(laplacian_eigenvalues)
    if m <= most:
        return
    negative = 1 - laplacian_eigenvalues[:m][laplacian_eigenvalues[:m].imag == 0][-1].real
    remedy = f"Ask for at most {most}; the best gap is at {best} macrostates."
    raise InputError(
        f"{m} macrostates would keep the negative eigenvalue {negative:.3g}, which is an "
        "oscillation and no slow process. "
        + (remedy if most > 1 else "This model has no slow process at all: try a shorter lag.")
    )
