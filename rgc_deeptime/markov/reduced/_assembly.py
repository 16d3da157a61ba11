"""From checked microstates to the record of a reduced model."""

from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ...core import Array, blas_threads
from ...core.chain import ZERO_EIGENVALUE, frequencies, relaxation_rates
from ...core.reduction import (
    Reduction,
    circulating_on_sets,
    reduce_as_published,
    reduce_isospectral,
    reduce_nonreversible,
    reduce_on_sets,
    republish,
)
from ...core.spectrum import SchurSpectrum, Spectrum, gap_at, gaps_among, slow_modes
from ..estimation import with_unassigned
from ..intake import ONE_FRAME, Microstates, checked_chain, require_hidden_paths
from ._accuracy import accuracy_doubts
from ._diagnostics import Diagnostics, gap_doubts, set_doubts
from ._evidence import evidence_doubts, with_counts, with_trajectories
from ._kinetics import Kinetics
from ._oscillations import (
    eigenvalue_doubts,
    is_outlived,
    require_whole_pairs,
    sample_doubts,
    timescale_error,
)
from ._quantities import Record
from ._settings import Settings

_HIDDEN = (
    "The states of this model are the hidden states of a hidden Markov model, not the clusters "
    "that it observed. Its sets hold hidden states, and transform takes hidden (Viterbi) paths."
)


def reduce_microstates(
    microstates: Microstates, settings: Settings, sets: Array | None, dtrajs: list[Array] | None
) -> Record:
    """Solve for the slow modes, choosing their number unless it is given, and reduce."""
    chain = microstates.chain
    settings.require_states(chain.n_states)

    def best(decays: Array) -> int:
        return gaps_among(decays, chain.discrete)[0].n_macrostates

    m = settings.n_macrostates if sets is None else int(sets.max()) + 1
    spectrum = slow_modes(chain, m or best, settings.max_macrostates + 1)
    require_whole_pairs(spectrum, m, settings.max_macrostates, chain.discrete)
    return reduce_spectrum(microstates, spectrum, settings, sets, dtrajs)


def reduce_spectrum(
    microstates: Microstates,
    spectrum: Spectrum,
    settings: Settings,
    sets: Array | None = None,
    dtrajs: list[Array] | None = None,
) -> Record:
    """Reduce to as many macrostates as the spectrum has modes."""
    chain, source = microstates.chain, microstates.source
    n, m = spectrum.modes.shape
    lag = source.lagtime
    timestep = settings.timestep or source.timestep or ONE_FRAME
    rates = relaxation_rates(spectrum.decays, chain.discrete)
    gap, gaps = gap_at(rates, m, chain.discrete), gaps_among(spectrum.decays, chain.discrete)
    if chain.discrete and m < n:
        _require_no_negative_eigenvalue(spectrum.decays, m, gaps[0].n_macrostates)
    with blas_threads(False):
        if isinstance(spectrum, SchurSpectrum):
            reduction = reduce_nonreversible(chain, spectrum, lag, sets)
        elif settings.method == "paper":
            reduction = reduce_as_published(chain, spectrum, gap.ratio)
        else:
            reduction = reduce_isospectral(chain, spectrum, lag, sets)
        kinetics = Kinetics.of(reduction.chain, lag or 1)
        drawn = [
            _reduce_sample(each, lag, settings, reduction, spectrum) for each in source.samples
        ]
        samples = tuple(sample for sample, _ in drawn)
        cutoff = kinetics.step / rates[m:].min() if m < n else 0.0
        found = Diagnostics(
            timescale_error=timescale_error(kinetics, spectrum.decays),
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
            sampler=source.sampler if samples else None,
        )
    if dtrajs is None:
        found = with_counts(found, source.counts, reduction, kinetics)
    else:
        if source.hidden:
            require_hidden_paths(dtrajs, microstates.labels)
        dtrajs = with_unassigned(dtrajs, source.unassigned)
        found = with_trajectories(
            found, dtrajs, microstates.labels, chain.populations, reduction, kinetics
        )
    if isinstance(spectrum, SchurSpectrum):
        accuracy = eigenvalue_doubts(kinetics, chain, spectrum)
    else:
        accuracy = accuracy_doubts(found.timescale_error, gap, settings.method, chain, spectrum)
    doubts = [
        *source.doubts,
        *[_HIDDEN] * source.hidden,
        *gap_doubts(
            gap, gaps, max(settings.max_macrostates, m), is_outlived(spectrum, chain.discrete)
        ),
        *accuracy,
        *set_doubts(kinetics, reduction.projection.populations, found.metastability),
        *evidence_doubts(found),
        *sample_doubts(drawn),
    ]
    if n_fast := sum(sample.timescales()[-1] == 0 for sample in samples):
        doubts.append(
            f"In {n_fast} of {len(samples)} posterior samples, a kept eigenvalue is not positive, "
            "and its timescale counts as 0. Use fewer macrostates or a shorter lag."
        )
    return Record(
        method=settings.method,
        timestep=timestep,
        has_lag=lag is not None,
        kinetics=kinetics,
        samples=samples,
        micro_rates=rates,
        micro_populations=chain.populations,
        state_labels=microstates.labels,
        assignments=reduction.assignments,
        memberships=reduction.memberships,
        truncation_matrix=reduction.truncation,
        diagnostics=replace(found, warnings=tuple(doubts)),
        state_names=None if source.names is None else np.array(source.names, dtype=str),
        hidden=source.hidden,
        unassigned=source.unassigned,
        micro_frequencies=None
        if chain.reversible
        else frequencies(spectrum.decays, chain.discrete),
    )


def most_macrostates(decays: Array) -> int:
    """How many eigenvalues of a transition matrix come before the first real, negative one."""
    return int(np.append((decays.imag == 0) & (decays.real > 1 + ZERO_EIGENVALUE), True).argmax())


def _require_no_negative_eigenvalue(decays: Array, m: int, best: int) -> None:
    most = most_macrostates(decays)
    if m <= most:
        return
    negative = 1 - decays[:m][decays[:m].imag == 0][-1].real
    remedy = f"Ask for at most {most}; the best gap is at {best} macrostates."
    raise InputError(
        f"{m} macrostates would keep the negative eigenvalue {negative:.3g}, which is an "
        "oscillation and no slow process. "
        + (remedy if most > 1 else "This model has no slow process at all: try a shorter lag.")
    )


def _reduce_sample(
    matrix: object, lag: int | None, settings: Settings, estimate: Reduction, spectrum: Spectrum
) -> tuple[Kinetics, Array]:
    """The reduced sample, and the decays that it was to meet."""
    discrete = estimate.chain.discrete
    chain = checked_chain(matrix, discrete, settings.symmetrize, settings.reversible)[0]
    n, m = spectrum.modes.shape
    if chain.n_states != n:
        raise InputError(
            f"A posterior sample has {chain.n_states} states, but the model has {n}. "
            "Draw all samples on the model's own states."
        )
    own = slow_modes(chain, m, m + 1)
    if isinstance(own, SchurSpectrum):
        reduced = circulating_on_sets(chain, own, lag, estimate.assignments)
    elif settings.method == "paper":
        reduced = republish(chain, own, estimate, spectrum.modes)
    else:
        reduced = reduce_on_sets(chain, own, lag, estimate.assignments)
    return Kinetics.of(reduced, lag or 1), own.decays
