"""Section V A: a continuous-time model of alanine dipeptide."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .. import datasets, plots
from ..core import Array
from ..markov.reduced import RGCModel
from ..md import Pipeline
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
)

_LAGS = ("5 ps", "10 ps", "20 ps", "30 ps")


def alanine() -> Study:
    """From the ten DCD files to rate matrices at lags of 5 to 30 ps, and their two macrostates.

    Returns
    -------
    Study
        Our figures beside the paper's.
    """
    data = datasets.alanine()
    assert data.timestep is not None
    result = Pipeline(
        _LAGS[-1],
        timestep=data.timestep,
        tica_lag="1 ps",
        tica_dim=2,
        clusters=100,
        method="paper",
        estimator="rates",
    ).fit_fetch(data.trajectories, data.top)
    scan = analysed_scan(result.dtrajs, _LAGS, timestep=data.timestep, estimator="rates")
    scans = with_paper_method(scan, data.timestep)
    models = {method: each.models[-1] for method, each in scans.items()}
    angles = result.ramachandran()
    agreement = partial(_agreement, dtrajs=result.dtrajs, psi=np.concatenate(angles)[:, 1])
    comparisons = [
        compare("macrostates", 2, models, lambda model: model.n_metastable),
        *_by_lag(scans),
        compare("30 ps: largest population", None, models, lambda model: model.populations[0]),
        compare("30 ps: overlapping states", "some", models, _n_overlapping),
        compare("30 ps: agreement with the ψ rule (%)", None, models, agreement),
    ]
    paper, sizes = scans["paper"], sizes_at_best_gap(scan)
    worst, gaps = max(map(percent_error, paper.models)), paper.gap_ratios
    claims = [
        Claim(
            "there are two macrostates at every lag", sizes == {2}, f"the gaps give {sorted(sizes)}"
        ),
        Claim(
            "they are αR and β/C5",
            agreement(models["paper"]) >= 95,
            f"{agreement(models['paper']):.1f}% of the frames agree with -125° < ψ < 75°",
        ),
        Claim("Δ is of order 0.01", gaps.max() < 0.1, f"{gaps.min():.3f} to {gaps.max():.3f}"),
        Claim("the timescale error is under 1% at every lag", worst < 1, f"at most {worst:.2f}%"),
        Claim(
            "some microstates overlap",
            _n_overlapping(models["paper"]) > 0,
            f"{_n_overlapping(models['paper'])} at 30 ps",
        ),
    ]
    departures = [
        "TICA, k-means and the rate matrices are this package's, not MSMBuilder's, so the "
        "microstates differ from the paper's. The trajectories and the settings are the same."
    ]
    panels = [
        Panel(
            "ramachandran",
            "The macrostates at a lag of 30 ps by the paper's method, and its overlapping states.",
            partial(plots.plot_free_energy, result.rgc, result.dtrajs, angles, ramachandran=True),
        ),
        Panel(
            "timescales",
            "The slowest timescale with its standard error, and the paper's method with its band.",
            partial(plots.plot_timescales, paper),
        ),
        Panel(
            "structures",
            "The five most representative frames of each macrostate.",
            partial(plots.plot_structures, result.representative_structures(5)),
        ),
    ]
    title, credit = "Alanine dipeptide (section V A)", f"{data.credit} {data.terms}"
    return Study("alanine", title, credit, comparisons, claims, departures, models, panels)


def _n_overlapping(model: RGCModel) -> int:
    return len(model.diagnostics.overlapping_states)


def _agreement(model: RGCModel, dtrajs: list[Array], psi: Array) -> float:
    states, helical = np.concatenate(model.transform(dtrajs)), (psi > -125) & (psi < 75)
    return 100 * float(
        np.mean((states == np.bincount(states[helical & (states >= 0)]).argmax()) == helical)
    )


def _by_lag(scans: dict[str, LagScan]) -> Iterator[ComparedValue]:
    for index, micro in enumerate(scans["paper"].micro_models):
        models = {method: scan.models[index] for method, scan in scans.items()}
        lag = f"{models['paper'].lag:g} ps"
        error = float(micro.timescale_errors(1)[0] * models["paper"].timestep)
        yield compare(f"{lag}: microstate t2 (ps)", None, models, lambda x: x.micro_timescales()[0])
        yield ComparedValue(f"{lag}: its standard error (ps)", None, error, error)
        yield compare(f"{lag}: reduced t2 (ps)", None, models, lambda x: x.timescales()[0])
        yield compare(f"{lag}: error (%)", "< 1", models, percent_error)
        yield compare(f"{lag}: gap ratio", "about 0.01", models, lambda x: x.gap_ratio)
