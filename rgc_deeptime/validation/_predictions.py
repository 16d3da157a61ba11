"""Checking a reduced model against the trajectories, and against the microstate model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import InputError, whole_number
from .._findings import announce, finding
from .._printing import printable
from ..core import Array
from ..core.counting import JoinedRuns
from ..core.reduction import exact_propagators, galerkin_propagators, lasting_times
from ..core.spectrum import SchurSpectrum, slow_modes
from ..markov.intake import Microstates, as_label_arrays, as_microstates, format_time
from ..markov.reduced import Record, RGCModel, among, model_runs

# Enough points to show a decay on a logarithmic axis.
_N_MULTIPLES = 8
# Crisp sets alone put a good model's probabilities off by a few hundredths.
_TOLERANCE = 0.05
# A wrong rate shows best once a macrostate has lost this share of its probability.
_TELLING_LOSS = 0.25
# Keeps the blur invertible where a process has died out within the lag.
_LEAST_EIGENVALUE = 1e-6
# The propagation error is printed to three decimals.
_PRINTED = 1e-3


@dataclass(frozen=True, eq=False)
class ChapmanKolmogorovTest:
    """Predicted and observed probabilities to go from one macrostate to another.

    Attributes
    ----------
    times : array of shape (K,)
        Multiples of the lag, in ``time_unit``.
    predicted, observed : array of shape (K, M, M)
        From powers of the reduced matrix, and from the trajectories. A row of ``observed`` is NaN
        where no trajectory goes on for that long from the macrostate. With the memory correction,
        the predictions allow for the fast initial drop that is observed over the first lag.
    standard_errors : array of shape (K, M, M)
        Binomial, for windows that do not overlap.
    tolerance : float
        The deviation that is accepted beyond two standard errors.
    time_unit : str
        That of the model.
    """

    times: Array
    predicted: Array
    observed: Array
    standard_errors: Array
    tolerance: float
    time_unit: str

    @property
    def deviation(self) -> float:
        """The largest difference between a predicted and an observed probability."""
        return float(np.nanmax(np.abs(self.predicted - self.observed)))

    @property
    def passed(self) -> bool:
        """Whether no difference exceeds two standard errors by more than the tolerance."""
        return bool(np.nanmax(self._excess()) <= self.tolerance)

    def _excess(self) -> Array:
        return np.abs(self.predicted - self.observed) - 2 * self.standard_errors

    def _telling_error(self) -> float:
        """The largest standard error of staying in a macrostate, when it has begun to empty."""
        staying = np.einsum("kii->ki", self.predicted)
        errors = np.einsum("kii->ki", self.standard_errors)
        times = np.abs(staying - (1 - _TELLING_LOSS)).argmin(axis=0)
        return float(np.nan_to_num(errors[times, np.arange(len(times))], nan=0.5).max())

    def __str__(self) -> str:
        return printable(self._sentences())

    def _sentences(self) -> str:
        misses = np.abs(self.predicted - self.observed) if self.passed else self._excess()
        worst = np.unravel_index(np.nanargmax(misses), misses.shape)
        return (
            f"The Chapman-Kolmogorov test {'passes' if self.passed else 'fails'}: "
            f"{'every' if self.passed else 'not every'} prediction is within {self.tolerance:g} "
            f"plus two standard errors of the data. The worst, from macrostate {worst[1]} to "
            f"{worst[2]} in {format_time(self.times[worst[0]], self.time_unit)}, is "
            f"{self.predicted[worst]:.2f} against {self.observed[worst]:.2f} ± "
            f"{self.standard_errors[worst]:.2f}."
        )


def chapman_kolmogorov(
    model: RGCModel,
    dtrajs: Any,
    multiples: Any = None,
    *,
    tolerance: float = _TOLERANCE,
    unassigned: str | None = None,
) -> ChapmanKolmogorovTest:
    """Compare the reduced model's predictions with the macrostate trajectories themselves.

    Parameters
    ----------
    model : RGCModel
        The reduced model.
    dtrajs : array of shape (frames,), or a list of them
        Microstate trajectories, in the labels that :meth:`RGCModel.transform` takes.
    multiples : sequence of int, optional
        Of the lag. By default up to eight, as far as twice the slowest timescale or a quarter
        of the longest trajectory.
    tolerance : float, default 0.05
        The difference in a probability that is accepted beyond two standard errors.
    unassigned : {"break", "last"}, optional
        How to count frames labelled -1. By default, as they were counted for the model.

    Returns
    -------
    ChapmanKolmogorovTest
        The predicted and the observed probabilities, and whether the test has ``passed``.
    """
    record = replace(model._record, unassigned=unassigned or model._record.unassigned)
    runs = model_runs(record, as_label_arrays(dtrajs))[1]
    return predictions_on(record, runs, multiples, tolerance)


def predictions_on(
    record: Record, runs: JoinedRuns, multiples: Any = None, tolerance: float = _TOLERANCE
) -> ChapmanKolmogorovTest:
    """:func:`chapman_kolmogorov` on runs of the model's matrix indices."""
    model, lag, longest = RGCModel(record), record.kinetics.lagtime, runs.lengths.max()
    macro = runs.relabelled(record.assignments, model.n_metastable)
    if multiples is None:
        reach = min(2 * model.timescales()[0] / model.lag, longest / (4 * lag))
        shortest = min(4, (longest - 1) // lag)
        if shortest < 2:  # at one lag, the model would be compared with its own counts
            raise InputError(
                "The Chapman-Kolmogorov test cannot be run: no trajectory is longer than two lags. "
                "Use a shorter lag or longer trajectories."
            )
        multiples = np.round(np.geomspace(1, max(reach, shortest), _N_MULTIPLES)).astype(int)
    steps = np.unique([whole_number(k, "Each multiple", 1) for k in multiples])
    if steps[-1] * lag >= longest:
        raise InputError(
            f"{steps[-1]} lags are {steps[-1] * lag} frames, but the longest trajectory has only "
            f"{longest} frames. Choose smaller multiples."
        )
    counts = np.array([macro.counts(k * lag).toarray() for k in steps])
    if not counts.any():
        raise InputError(
            "These trajectories hold no transition between the model's states. Pass the microstate "
            "trajectories that it was estimated from."
        )
    starts = counts.sum(axis=2, keepdims=True)
    starts[starts == 0] = np.nan
    observed = counts / starts
    matrix = model.coarse_grained_transition_matrix
    predicted = np.array([np.linalg.matrix_power(matrix, k) for k in steps])
    if record.is_corrected:
        first = counts[0] if steps[0] == 1 else macro.counts(lag).toarray()
        predicted = _after_initial_drop(first, matrix, model.populations, steps)
    variances = np.maximum(predicted * (1 - predicted), observed * (1 - observed))
    errors = np.sqrt(np.abs(variances) / np.maximum(starts / (steps * lag)[:, None, None], 1))
    return ChapmanKolmogorovTest(
        steps * model.lag, predicted, observed, errors, tolerance, model.time_unit
    )


def _after_initial_drop(counts: Array, matrix: Array, populations: Array, steps: Array) -> Array:
    """What a corrected model predicts, given the ``counts`` between its sets over the first lag.

    Frames in the wrong set make the observed probabilities ``B Tᵏ B``, with ``B`` a blur that is
    symmetric when scaled by the roots of the populations. One lag fixes ``B``, as the geometric
    mean of the observed matrix and the inverse of ``T``, and the later ones then test ``T``.
    """

    def power(symmetric: Array, exponent: float) -> Array:
        values, axes = np.linalg.eigh(symmetric)
        return (axes * np.maximum(values, _LEAST_EIGENVALUE) ** exponent) @ axes.T

    totals, roots = counts.sum(axis=1, keepdims=True), np.sqrt(populations)
    observed = np.where(totals > 0, counts / np.maximum(totals, 1), matrix)
    flux = populations[:, None] * observed
    # Runs that start out of equilibrium raise the flux one way, and lower it the other.
    flux = np.sqrt(flux * flux.T)
    flux += np.diag(populations - flux.sum(axis=1))
    scaled = matrix * roots[:, None] / roots
    half, inverse_half = power(scaled, 0.5), power(scaled, -0.5)
    blur = inverse_half @ power(half @ (flux / np.outer(roots, roots)) @ half, 0.5) @ inverse_half
    later = (np.linalg.solve(blur, np.linalg.matrix_power(scaled, k - 1) @ blur) for k in steps)
    return np.clip([observed @ (each * roots / roots[:, None]) for each in later], 0, 1)


def propagation_error(model: RGCModel, msm: Any) -> float:
    """The largest error in a probability to go from one set to another.

    Both models start in equilibrium within each set, and are compared at 14 log-spaced times from
    one lag to five slowest timescales.

    Parameters
    ----------
    model : RGCModel
        The reduced model.
    msm : model, or matrix of shape (N, N)
        The microstate model that it came from.

    Returns
    -------
    float
        A difference of probabilities.
    """
    microstates = microstates_of(model, msm)
    chain, lag, m = microstates.chain, microstates.source.lagtime, model.n_metastable
    spectrum = slow_modes(chain, m, m + 1)
    times = lasting_times(spectrum.laplacian_eigenvalues, m, chain.discrete, lag)
    if isinstance(spectrum, SchurSpectrum):
        projected, uncertainty = galerkin_propagators(chain, spectrum, model.assignments, times)
    else:
        projected, uncertainty = exact_propagators(chain, spectrum, model.assignments, times)
    if uncertainty > _PRINTED:
        message = f"The propagation error of this model is uncertain by about {uncertainty:.1g}."
        announce([finding("nearly-exact", message)])
    return float(np.abs(model._record.kinetics.propagators(times) - projected).max())


def microstates_of(model: RGCModel, msm: Any) -> Microstates:
    """The microstate model that was reduced, as it was read then."""
    repaired, kinetics = model.diagnostics.detailed_balance_deviation > 0, model._record.kinetics
    found = as_microstates(msm, repaired, model._record.timestep, model.reversible)
    trimmed = any(each.code in ("rare-removed", "earlier-warning") for each in model.findings)
    kept = np.flatnonzero(np.isin(found.labels, model.state_labels))
    if len(model.state_labels) == len(kept) < len(found.labels) and trimmed:
        source = found.source._replace(
            matrix=among(found.source.matrix, kept), labels=found.labels[kept], names=None
        )
        found = as_microstates(source, repaired, model._record.timestep, model.reversible)
    times = found.chain.discrete, found.source.lagtime or 1
    same_states = np.array_equal(found.labels, model.state_labels)
    if times != (kinetics.discrete, kinetics.lagtime) or not same_states:
        raise InputError(
            "msm has other states or another lag than the reduced model. Pass the model that was "
            "reduced."
        )
    return found
