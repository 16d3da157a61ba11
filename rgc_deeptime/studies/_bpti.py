"""Section V B: a discrete-time model of BPTI, from labels and from coordinates."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import datasets, plots
from .._errors import InputError
from ..markov.intake import Time, format_time, parse_timestep
from ..markov.reduced import RGCModel
from ..md import Pipeline, PipelineModel
from ..results import Panel
from ..validation import LagScan
from ._study import (
    Claim,
    ComparedValue,
    Study,
    analysed_scan,
    compare,
    percent_error,
    sizes_at_best_gap,
    with_paper_method,
    without_known_weaknesses,
)

# The paper's range of lags.
_LAGS_US = (6.8, 7.0, 7.25, 7.5)
# The lag of its figures, its TICA lag, and the time between its frames.
_MAIN_LAG_US, _TICA_LAG_US, _SPACING_US = 7.0, 10.0, 0.01
# Enough for a 95% interval.
_N_SAMPLES = 100


def bpti(trajectory: Any = None, top: Any = None, timestep: str | None = None) -> Study:
    """Three macrostates at lags of 6.8 to 7.5 µs, from the labels and from the Cα coordinates.

    Parameters
    ----------
    trajectory : path or list of paths, optional
        The full run from D. E. Shaw Research, to use in place of the public Cα file. Each file
        must be longer than the TICA lag of 10 µs. Frames are taken about 10 ns apart.
    top : path, optional
        Its topology.
    timestep : str, optional
        The time between its frames, such as ``"250 ps"``.

    Returns
    -------
    Study
        Our figures beside the paper's.
    """
    departures = [
        "The public discrete trajectory ('labels') was made with a TICA lag of 1 µs, not 10 µs."
    ]
    if trajectory is None and top is None and timestep is None:
        public = datasets.bpti_coordinates()
        trajectory, top, timestep = public.trajectories, public.top, public.timestep
    elif trajectory is None or timestep is None:
        raise InputError(
            "Your own run needs both its path (--trajectory) and the time between its frames "
            "(--timestep), such as '250 ps'."
        )
    data = datasets.bpti()
    with without_known_weaknesses():
        result, spacing = _from_coordinates(trajectory, top, parse_timestep(timestep))
        routes = {
            "labels": _scans(data.dtrajs, parse_timestep(data.timestep)),
            "coordinates": _scans(result.dtrajs, spacing),
        }
        claims = [claim for name, scans in routes.items() for claim in _claims(name, scans)]
    if spacing.to("us") > 1.5 * _SPACING_US:
        departures.append(
            f"The coordinates are {format_time(spacing.value, spacing.unit)} apart, not 10 ns, so "
            "they give fewer counts, and their lags are the nearest multiples of that."
        )
    models = {method: _at_main_lag(scan) for method, scan in routes["labels"].items()}
    visits = min(models["isospectral"].diagnostics.visits or [0])
    departures.append(f"The rarest macrostate rests on {visits} visits, so its figures are rough.")
    comparisons = [each for name, scans in routes.items() for each in _comparisons(name, scans)]
    models["coordinates"] = result.rgc
    title, credit = "BPTI (section V B)", f"{data.credit} {data.terms}"
    panels = _panels(routes, result)
    return Study("bpti", title, credit, comparisons, claims, departures, models, panels)


def _from_coordinates(trajectory: Any, top: Any, timestep: Time) -> tuple[PipelineModel, Time]:
    if not timestep.physical:
        raise InputError("timestep must be a physical time, such as '250 ps'.")
    stride = max(round(_SPACING_US / timestep.to("us")), 1)
    spacing = Time(timestep.to("us") * stride, "us")
    lag, tica_lag = (stride * _frames(time, spacing) for time in (_MAIN_LAG_US, _TICA_LAG_US))
    pipeline = Pipeline(
        lag,
        timestep=f"{timestep.to('us'):.12g} us",
        features="ca-positions",
        stride=stride,
        tica_lag=tica_lag,
        tica_dim=2,
        clusters=100,
        n_macrostates=3,
    )
    return pipeline.fit_fetch(trajectory, top), spacing


def _frames(microseconds: float, spacing: Time) -> int:
    return max(round(microseconds / spacing.to("us")), 1)


def _scans(dtrajs: Any, spacing: Time) -> dict[str, LagScan]:
    timestep = f"{spacing.to('us'):.12g} us"
    lags = [_frames(lag, spacing) for lag in _LAGS_US]
    scan = analysed_scan(dtrajs, lags, n_macrostates=3, timestep=timestep, n_samples=_N_SAMPLES)
    return with_paper_method(scan, timestep)


def _at_main_lag(scan: LagScan) -> RGCModel:
    return scan.models[int(np.abs(scan.lags - _MAIN_LAG_US).argmin())]


def _comparisons(route: str, scans: dict[str, LagScan]) -> Iterator[ComparedValue]:
    for index, lag in enumerate(scans["paper"].lags):
        models = {method: scan.models[index] for method, scan in scans.items()}
        where = f"{route}, {lag:.3g} µs"
        yield compare(f"{where}: t2 (µs)", None, models, lambda x: x.timescales()[0])
        yield compare(f"{where}: t3 (µs)", None, models, lambda x: x.timescales()[1])
        yield compare(f"{where}: largest error (%)", 20, models, percent_error)
        yield compare(f"{where}: gap ratio", 0.25, models, lambda x: x.gap_ratio)
    models = {method: _at_main_lag(scan) for method, scan in scans.items()}
    where = f"{route}, {models['paper'].lag:.3g} µs"
    yield compare(f"{where}: cut-off (1/µs)", 0.15, models, lambda x: 1 / x.diagnostics.cutoff_time)
    yield compare(f"{where}: orphans", None, models, lambda x: len(x.diagnostics.orphan_states))
    yield compare(f"{where}: populations", None, models, _populations)


def _populations(model: RGCModel) -> str:
    return " ".join(f"{population:.3f}" for population in model.populations)


def _claims(route: str, scans: dict[str, LagScan]) -> Iterator[Claim]:
    paper, sizes = scans["paper"], sizes_at_best_gap(scans["isospectral"])
    gaps = paper.gap_ratios
    cutoffs = np.array([model.diagnostics.cutoff_time for model in paper.models])
    errors = 100 * np.abs(paper.timescales / paper.micro_timescales - 1)
    yield Claim(
        f"{route}: there are three macrostates", sizes == {3}, f"the gaps give {sorted(sizes)}"
    )
    yield Claim(f"{route}: Δ is about 0.25", _near(gaps, 0.25), _span(gaps, ""))
    yield Claim(
        f"{route}: the cut-off is 0.15/µs", _near(1 / cutoffs, 0.15), _span(1 / cutoffs, "/µs")
    )
    yield Claim(
        f"{route}: every lag exceeds the cut-off time",
        bool(np.all(paper.lags > cutoffs)),
        f"{np.sum(paper.lags > cutoffs)} of {len(cutoffs)} lags do; it is {_span(cutoffs, ' µs')}",
    )
    yield Claim(
        f"{route}: the timescales are right to 20%",
        errors.max() <= 20,
        f"errors of {errors.min():.0f}% to {errors.max():.0f}%",
    )


def _near(values: Any, published: float) -> bool:
    """Within a fifth of the published value."""
    return bool(np.allclose(values, published, rtol=0.2, atol=0))


def _span(values: Any, unit: str) -> str:
    return f"{values.min():.3g} to {values.max():.3g}{unit}"


def _panels(routes: dict[str, dict[str, LagScan]], result: PipelineModel) -> list[Panel]:
    structures = result.representative_structures(5)
    names = {"paper": "the paper's method", "isospectral": "the default method, with error bars"}
    return [
        *(
            Panel(
                f"timescales-{route}-{method}",
                f"Both timescales from the {route}, by {names[method]}.",
                partial(plots.plot_timescales, scan),
            )
            for route, scans in routes.items()
            for method, scan in scans.items()
        ),
        Panel(
            "free-energy",
            "The three macrostates in the TICA plane of the coordinates.",
            partial(plots.plot_free_energy, result.rgc, result.dtrajs, result.projections),
        ),
        Panel(
            "structures",
            "The five most relevant Cα structures of each macrostate.",
            partial(plots.plot_structures, structures),
        ),
        Panel(
            "structures-together",
            "The same structures, on top of each other.",
            partial(plots.plot_structures, structures, together=True),
        ),
    ]
