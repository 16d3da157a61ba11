"""RGC in PyEMMA's idiom. PyEMMA itself is imported only by :func:`to_pyemma`."""

from typing import Any

from .core import Array
from .markov.intake import import_peer
from .markov.reduced import RGC, RGCModel

__all__ = ["MetastableModel", "rgc", "to_pyemma"]


class MetastableModel(RGCModel):
    """An :class:`~rgc_deeptime.RGCModel` that also answers to PyEMMA's names.

    As in PyEMMA, microstates go by their index in the active set.
    """

    @property
    def metastable_memberships(self) -> Array:
        """:attr:`memberships`, (N, M)."""
        return self.memberships

    @property
    def metastable_assignments(self) -> Array:
        """:attr:`assignments`, (N,)."""
        return self.assignments

    # The other names on the result of PyEMMA's pcca().
    metastable_assignment = metastable_assignments
    output_probabilities = RGCModel.metastable_distributions

    @property
    def metastable_sets(self) -> list[Array]:
        """:attr:`sets`."""
        return self.sets


def rgc(msm: Any, m: int | None = None, **settings: Any) -> MetastableModel:
    """Reduce a PyEMMA model, in place of ``msm.pcca(m)``.

    Parameters
    ----------
    msm : PyEMMA model
        A fitted MSM, which is left unchanged.
    m : int, optional
        The number of macrostates. By default it is chosen at the best spectral gap.
    **settings : any
        Those of :class:`rgc_deeptime.RGC`, such as ``method``.

    Returns
    -------
    MetastableModel
        It has the attributes that ``pcca`` would have given to ``msm``.
    """
    return MetastableModel(RGC(m, **settings).fit_fetch(msm)._record)


def to_pyemma(model: RGCModel) -> Any:
    """Hand a reduced model to PyEMMA.

    Parameters
    ----------
    model : RGCModel
        A reduced model.

    Returns
    -------
    pyemma.msm.MSM
        Its times are in ``model.time_unit``.
    """
    unit = "step" if model.time_unit == "frames" else model.time_unit
    return import_peer("pyemma.msm", "pyemma").MSM(
        model.coarse_grained_transition_matrix,
        pi=model.populations,
        reversible=model.reversible,
        dt_model=f"{model.lag!r} {unit}",
    )
