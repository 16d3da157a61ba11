"""Reducing one data set many times: over lags, over M, and at each gap."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from .._errors import InputError, whole_number
from .._findings import Finding, announce, finding
from .._printing import printable
from ..core import Array
from ..core.spectrum import gaps_among, slow_modes
from ..markov.estimation import LabelledRuns
from ..markov.intake import ONE_FRAME, RateModel, as_dtrajs, format_time, to_frames
from ..markov.reduced import (
    RGC,
    RGCModel,
    Store,
    Table,
    completed,
    most_macrostates,
    reduce_spectrum,
)
from ._lag import model_at


@dataclass(frozen=True, eq=False)
class LagScan:
    """The result of :func:`scan_lags`: reduced models at rising lags, all with the same M.

    Attributes
    ----------
    models : sequence of RGCModel
        One for each lag.
    micro_models : sequence of MarkovStateModel or RateModel
        The microstate models that they came from.
    """

    models: Sequence[RGCModel]
    micro_models: Sequence[Any]

    @property
    def time_unit(self) -> str:
        """The unit of every time of this scan."""
        return self.models[0].time_unit

    @property
    def lags(self) -> Array:
        """The lag of each model, in ``time_unit``, (n_lags,)."""
        return np.array([model.lag for model in self.models])

    @property
    def timescales(self) -> Array:
        """Those of the reduced models, in ``time_unit``, (n_lags, M - 1)."""
        return np.array([model.timescales() for model in self.models])

    @property
    def micro_timescales(self) -> Array:
        """Those of the microstate models, in ``time_unit``, (n_lags, M - 1)."""
        return np.array([model.micro_timescales() for model in self.models])

    @property
    def gap_ratios(self) -> Array:
        """The gap ratio Δ at each lag, (n_lags,)."""
        return np.array([model.gap_ratio for model in self.models])

    @property
    def band(self) -> tuple[Array, Array]:
        """The paper's estimate of its own error: ``t - tΔ`` and ``t + tΔ``."""
        spread = self.timescales * self.gap_ratios[:, None]
        return self.timescales - spread, self.timescales + spread

    @property
    def error_bars(self) -> tuple[Array, Array] | None:
        """Bounds of one standard error for rate matrices, and 95% intervals for posteriors."""
        if all(isinstance(micro, RateModel) for micro in self.micro_models):
            k, step = self.models[0].n_metastable - 1, self.models[0].timestep
            errors = step * np.array([micro.timescale_errors(k) for micro in self.micro_models])
            return self.micro_timescales - errors, self.micro_timescales + errors
        if all(model.posterior is not None for model in self.models):
            bounds = np.array([model.confidence_interval("timescales") for model in self.models])
            return bounds[:, 0], bounds[:, 1]
        return None

    def __str__(self) -> str:
        def times(values: Iterable[float]) -> str:
            return ", ".join(format_time(value, self.time_unit) for value in values)

        rows = [
            [
                times([m.lag]),
                f"{m.gap_ratio:.3g}",
                times(m.timescales(3)),
                times(m.micro_timescales()[:3]),
            ]
            for m in self.models
        ]
        return printable(Table(["lag", "Δ", "slowest timescales", "microstate model"], rows).text())


def _left_out(what: str, error: InputError) -> Finding:
    return finding("scan-incomplete", f"{what} is left out. {error}")


def _report(failures: list[Finding], any_found: bool, what: str) -> None:
    if not any_found:
        cause = failures[0].message if failures else "Pass at least one."
        raise InputError(f"No {what} gives a model. {cause}")
    announce(failures)


def scan_lags(
    dtrajs: Any,
    lags: Iterable[Any],
    rgc: RGC | None = None,
    *,
    estimator: str = "msm",
    n_samples: int = 0,
    seed: int = 0,
    unassigned: str = "break",
) -> LagScan:
    """Estimate and reduce at each lag. Each model keeps its own ``findings``.

    Parameters
    ----------
    dtrajs : array of shape (frames,), or a list of them
        Microstate trajectories.
    lags : iterable of int or str
        In frames, or as times such as ``"7 us"`` if ``rgc`` has a time step. One that cannot be
        reduced is left out, with a warning.
    rgc : RGC, optional
        The settings of the reduction. If it gives no M, the shortest lag chooses M for all.
    estimator : {"msm", "rates"}, default "msm"
        A transition matrix, reversible if ``rgc`` is, or :class:`MaximumLikelihoodRates`.
    n_samples : int, default 0
        The number of samples at each lag, for error bars.
    seed : int, default 0
        Seeds the samples.
    unassigned : {"break", "last"}, default "break"
        Whether frames labelled -1 start and end no transition, or belong to the last state
        visited.

    Returns
    -------
    LagScan
        The models, by rising lag.
    """
    settings = (rgc or RGC())._settings()
    settings.check_estimation(estimator, n_samples)
    whole_number(seed, "seed", 0)
    store = Store(LabelledRuns(as_dtrajs(dtrajs), unassigned), settings, estimator)
    timestep = settings.timestep or ONE_FRAME
    found, failures = [], []
    for lag in sorted({to_frames(lag, timestep) for lag in lags}):
        try:
            kept, fitted = store.without_rare(
                partial(model_at, lag=lag, corrects=settings.memory_correction)
            )
            model = RGCModel(kept.with_error_bars(fitted, n_samples, seed).record)
        except InputError as error:
            failures.append(_left_out(f"The lag of {timestep * lag}", error))
            continue
        micro = kept.msm(lag)
        failures += [
            finding(each.code, f"At the lag of {timestep * lag}: {each.message}")
            for each in (*micro.findings, *kept.findings)
        ]
        store = replace(store, settings=settings._replace(n_macrostates=model.n_metastable))
        found.append((model, micro))
    _report(failures, bool(found), "lag")
    return LagScan(*zip(*found, strict=True))


@dataclass(frozen=True, eq=False)
class MacrostateScan:
    """The result of :func:`scan_macrostates`: reductions of one model.

    Attributes
    ----------
    models : sequence of RGCModel
        By rising M.
    """

    models: Sequence[RGCModel]

    @property
    def n_macrostates(self) -> Array:
        """The M of each model, (n_models,)."""
        return np.array([model.n_metastable for model in self.models])

    @property
    def gap_ratios(self) -> Array:
        """The gap ratio Δ of each model, (n_models,). Smaller is better."""
        return np.array([model.gap_ratio for model in self.models])

    @property
    def crispness(self) -> Array:
        """How constant the slow modes are within each model's sets, up to 1, (n_models,)."""
        return np.array([model.diagnostics.crispness for model in self.models])

    @property
    def metastability(self) -> Array:
        """Each model's mean probability to be in the same set one lag later, (n_models,)."""
        return np.array([model.diagnostics.metastability for model in self.models])

    def __str__(self) -> str:
        columns = (self.n_macrostates, self.gap_ratios, self.crispness, self.metastability)
        rows = [[str(m), *(f"{x:.3f}" for x in rest)] for m, *rest in zip(*columns, strict=True)]
        return printable(Table(["M", "Δ", "crispness", "metastability"], rows).text())


@dataclass(frozen=True, eq=False)
class Levels:
    """The result of :func:`levels`: reductions of one model at each of its gaps.

    Attributes
    ----------
    models : sequence of RGCModel
        Finest first, and all on the same microstates.
    """

    models: Sequence[RGCModel]

    def _shares(self) -> list[Array]:
        shares = []
        for fine, coarse in pairwise(self.models):
            joint = np.zeros((fine.n_metastable, coarse.n_metastable))
            np.add.at(joint, (fine.assignments, coarse.assignments), fine.micro_populations)
            shares.append(joint / joint.sum(axis=1, keepdims=True))
        return shares

    @property
    def parents(self) -> list[Array]:
        """For each level but the last, the next level's macrostate that holds most of each."""
        return [shares.argmax(axis=1) for shares in self._shares()]

    @property
    def containment(self) -> list[Array]:
        """The share of each macrostate's population inside its parent: 1 if it nests exactly."""
        return [shares.max(axis=1) for shares in self._shares()]

    def __str__(self) -> str:
        sizes = [len(self.models[0].assignments), *(model.n_metastable for model in self.models)]
        lines = [" → ".join(map(str, sizes))]
        for size, parents, inside in zip(sizes[2:], self.parents, self.containment, strict=True):
            for state in range(size):
                children = [
                    f"{child}" + (f" ({inside[child]:.0%})" if inside[child] < 0.995 else "")
                    for child in np.flatnonzero(parents == state)
                ]
                held = ", ".join(children) or "none"
                lines.append(f"Macrostate {state} of {size} holds {held} of the {len(parents)}.")
        return printable("\n".join(lines))


def _reductions(msm: Any, rgc: RGC | None, max_ratio: float | None) -> list[RGCModel]:
    """From one eigensolve: at every M that the spectrum allows, or at the gaps up to a ratio."""
    settings = (rgc or RGC())._settings()
    settings.require_no_correction()
    microstates = settings.microstates(msm)
    chain = microstates.chain

    def sizes(laplacian_eigenvalues: Array) -> list[int]:
        gaps = gaps_among(laplacian_eigenvalues, chain.discrete)
        chosen = [
            m
            for m, ratio, resolved in gaps
            if (max_ratio is None or (resolved and ratio <= max_ratio))
            and (not chain.discrete or m <= most_macrostates(laplacian_eigenvalues))
        ]
        return sorted(chosen) or [gaps[0].n_macrostates]

    spectrum = slow_modes(
        chain,
        lambda laplacian_eigenvalues: sizes(laplacian_eigenvalues)[-1],
        settings.max_macrostates + 1,
    )
    found, failures = [], []
    for m in (m for m in sizes(spectrum.laplacian_eigenvalues) if m <= spectrum.modes.shape[1]):
        try:
            fitted = reduce_spectrum(microstates, spectrum.truncated(m), settings)
            found.append(RGCModel(completed(fitted)))
        except InputError as error:
            failures.append(_left_out(f"M = {m}", error))
    _report(failures, bool(found), "M")
    return found


def scan_macrostates(msm: Any, rgc: RGC | None = None) -> MacrostateScan:
    """Reduce to every M from 2 to ``rgc.max_macrostates`` that the spectrum allows.

    There is one eigensolve for all. Each model keeps its own ``findings``.

    Parameters
    ----------
    msm : model, or matrix of shape (N, N)
        Anything that :meth:`RGC.fit` takes.
    rgc : RGC, optional
        The settings of the reduction, with the largest M as ``max_macrostates``.

    Returns
    -------
    MacrostateScan
        The models, with the measures to compare them by.
    """
    return MacrostateScan(_reductions(msm, rgc, None))


def levels(msm: Any, rgc: RGC | None = None, *, max_ratio: float = 1 / 3) -> Levels:
    """Reduce at every clear gap, or at the best one if none is clear.

    Parameters
    ----------
    msm : model, or matrix of shape (N, N)
        Anything that :meth:`RGC.fit` takes.
    rgc : RGC, optional
        The settings of the reduction, with the largest M as ``max_macrostates``.
    max_ratio : float, default 1/3
        The largest gap ratio Δ that counts as clear.

    Returns
    -------
    Levels
        The models, and how their macrostates nest.
    """
    models = _reductions(msm, rgc, max_ratio)[::-1]
    announce(each for model in models for each in model.findings)
    return Levels(models)
