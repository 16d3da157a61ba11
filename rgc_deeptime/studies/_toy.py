"""Section IV A and appendix F: 13 states with two gaps."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.linalg import block_diag

from .. import datasets, plots, validation
from ..core import Array
from ..markov.reduced import RGCModel
from ..plots import axes_or_new, label_axes, macrostate_legend
from ..results import Panel
from ._study import Claim, ComparedValue, Study, by_each_method, compare, percent_error

# Table I (times 1000) and appendix F. Its matrices have the from-state as the column.
_MICRO_RATES = (0.693, 6.39, 8.74, 20.24, 39.328)
# The reduced rates of Table I, for each M.
_RATES = {6: (0.688, 6.41, 8.72, 20.28, 39.323), 2: (0.704,)}
# Their largest errors, in percent.
_ERRORS = {6: 0.7, 2: 1.6}
_SETS = {6: "1-3, 4-5, 6-8, 9-11, 12, 13", 2: "1-8, 9-13"}
# The entries of the printed G that are not 0.
_ROWS_OF_G = {
    6: (
        (0.45079, 0.63497, 0.62738),
        (0.57864, 0.81558),
        (0.44582, 0.63270, 0.63319),
        (0.45066, 0.63501, 0.62743),
        (1,),
        (1,),
    ),
    2: (
        (0.11701, 0.16543, 0.16527, 0.21472, 0.30342, 0.39880, 0.56359, 0.56283),
        (0.23925, 0.33848, 0.33860, 0.48605, 0.69086),
    ),
}
_K = {
    6: np.diag([0.00792, 0.01331, 0.00079, 0.00792, 0.02004], -1)
    - np.diag([0.00792, 0.01664, 0.00278, 0.00812, 0.02998, 0.00998])
    + np.diag([0.00333, 0.00199, 0.00021, 0.00995, 0.00998], 1),
    2: np.array([[-6.45e-4, 5.6e-5], [6.45e-4, -5.6e-5]]),
}
# For G and for K'. The paper prints five decimals, and its G for M = 2 is good only to three.
_TOLERANCES = {6: (1e-4, 1e-5), 2: (2e-3, 1e-6)}


def toy() -> Study:
    """Both levels of the 13-state chain, Table I, and the matrices of appendix F.

    Returns
    -------
    Study
        Our figures beside the paper's.
    """
    data = datasets.thirteen_states()
    assert data.model is not None
    found = [model.n_metastable for model in validation.levels(data.model).models]
    levels = {m: by_each_method(data.model, m) for m in (6, 2)}
    comparisons = [
        compare(f"microstate rate {k + 2} (1e-3 k)", rate, levels[6], partial(_micro_rate, k=k))
        for k, rate in enumerate(_MICRO_RATES)
    ]
    claims = [Claim("the spectrum has gaps at 6 and 2 macrostates", found == [6, 2], f"at {found}")]
    roots = np.sqrt(data.model.stationary_distribution)
    exact = levels[6]["isospectral"].truncation_matrix
    matrices = {
        "K": data.model.rate_matrix.T,
        "H": -roots[:, None] * data.model.rate_matrix / roots,
        "R (6)": exact.T @ exact,
    }
    for m, models in levels.items():
        comparisons += _comparisons(m, models)
        claims += _claims(m, models["paper"])
        matrices[f"G ({m})"], matrices[f"K' ({m})"] = _as_printed(models["paper"])
    ours = [_micro_rate(levels[6]["paper"], k) for k in range(5)]
    claims.append(
        Claim(
            "the microstate rates of Table I are those of the printed K",
            np.allclose(ours, _MICRO_RATES, rtol=0, atol=0.01),
            f"the last is {ours[-1]:.3f}, and Table I has {_MICRO_RATES[-1]}",
        )
    )
    fine, coarse = levels[6]["paper"], levels[2]["paper"]
    panels = [
        Panel("spectrum", "The spectrum, with its two gaps.", partial(plots.plot_spectrum, fine)),
        Panel(
            "levels", "Both levels, over the 13 microstates.", partial(_plot_levels, fine, coarse)
        ),
        Panel("six", "The six macrostates.", partial(plots.plot_network, fine)),
        Panel("two", "The two macrostates.", partial(plots.plot_network, coarse)),
    ]
    departures = [
        "Rates are in units of the paper's k, so a frame in the figures is 1/k. The matrices count "
        "states from 1 and have the from-state as the column, as in the paper.",
        "The paper's two-state rate, 0.704, is not the sum of its own two entries of K', 0.701.",
    ]
    models = {**levels[6], **{f"two-{method}": model for method, model in levels[2].items()}}
    title = "13-state model (section IV A, appendix F)"
    return Study(
        "toy", title, data.credit, comparisons, claims, departures, models, panels, matrices
    )


def _micro_rate(model: RGCModel, k: int) -> float:
    return 1e3 / model.micro_timescales()[k]


def _rate(model: RGCModel, k: int) -> float:
    return 1e3 / model.timescales()[k]


def _sets(model: RGCModel) -> str:
    def span(members: Array) -> str:
        if len(members) > 1 and np.all(np.diff(members) == 1):
            return f"{members[0]}-{members[-1]}"
        return " ".join(map(str, members))

    return ", ".join(span(members + 1) for members in sorted(model.sets, key=min))


def _as_printed(model: RGCModel) -> tuple[Array, Array]:
    """``G`` and ``K'``, with the sets in the chain's order and the from-state as the column."""
    order = np.argsort([members[0] for members in model.sets])
    return model.truncation_matrix[order], model.rate_matrix[np.ix_(order, order)].T


def _deviations(model: RGCModel) -> tuple[float, float]:
    m = model.n_metastable
    g, k = _as_printed(model)
    return np.abs(g - block_diag(*_ROWS_OF_G[m])).max(), np.abs(k - _K[m]).max()


def _comparisons(m: int, models: dict[str, RGCModel]) -> Iterator[ComparedValue]:
    yield compare(f"{m} states: sets", _SETS[m], models, _sets)
    yield compare(f"{m} states: gap ratio", None, models, lambda model: model.gap_ratio)
    for k, rate in enumerate(_RATES[m]):
        yield compare(f"{m} states: rate {k + 2} (1e-3 k)", rate, models, partial(_rate, k=k))
    yield compare(f"{m} states: largest error (%)", _ERRORS[m], models, percent_error)
    yield compare(f"{m} states: G less the printed G", None, models, lambda x: _deviations(x)[0])
    yield compare(f"{m} states: K' less the printed K'", None, models, lambda x: _deviations(x)[1])


def _claims(m: int, model: RGCModel) -> Iterator[Claim]:
    g, k = _deviations(model)
    yield Claim(
        f"the {m} macrostates are {_SETS[m]}", _sets(model) == _SETS[m], f"ours: {_sets(model)}"
    )
    yield Claim(
        f"G and K' of the {m} macrostates are those of appendix F",
        g <= _TOLERANCES[m][0] and k <= _TOLERANCES[m][1],
        f"they differ by {g:.1e} and {k:.1e}",
    )
    yield Claim(
        f"the rates of the {m} macrostates are right to within Δ",
        model.diagnostics.timescale_error <= model.gap_ratio,
        f"error {percent_error(model):.2g}%, Δ = {model.gap_ratio:.3g}",
    )


def _plot_levels(fine: RGCModel, coarse: RGCModel, *, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    states = np.arange(1, len(fine.assignments) + 1)
    for row, model in enumerate((coarse, fine)):
        colors = np.array(plots.macrostate_colors(model.n_metastable))[model.assignments]
        ax.plot(states, np.full(len(states), row), color="0.7", zorder=0)
        ax.scatter(states, np.full(len(states), row), 300, colors)
    ax.set(xticks=states, yticks=[0, 1], yticklabels=["M = 2", "M = 6"], ylim=(-0.7, 1.7))
    label_axes(ax, "microstate (from 1)", "level")
    macrostate_legend(ax, fine.n_metastable)
    return ax
