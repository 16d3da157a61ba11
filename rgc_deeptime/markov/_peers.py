"""Reading PyEMMA's and MSMBuilder's fitted models, which needs neither package imported."""

from importlib import import_module
from typing import Any

import numpy as np

from .._errors import InputError
from ._source import Source
from ._units import ONE_FRAME, Time, parse_time


def describe_peer(model: object) -> Source | None:
    """The :class:`Source` of a PyEMMA or MSMBuilder model, or None for anything else."""
    packages = {cls.__module__.partition(".")[0] for cls in type(model).__mro__}
    if "pyemma" in packages:
        return _pyemma(model)
    return _msmbuilder(model) if "msmbuilder" in packages else None


def import_peer(module: str, distribution: str) -> Any:
    """Import a peer's module, for a user who has asked for one of its objects."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which cannot be imported ({error}). "
            f"Install it with 'pip install {distribution}', on Python 3.10."
        ) from error


def _unfitted(model: object) -> InputError:
    return InputError(
        f"This {type(model).__name__} holds no Markov model. Pass a Markov state model, and fit "
        "it first."
    )


def _pyemma(model: Any) -> Source:
    matrix = getattr(model, "P", None)
    if matrix is None or not hasattr(model, "dt_model"):
        raise _unfitted(model)
    estimated = hasattr(model, "dt_traj") and hasattr(model, "active_set")
    # A plain markov_model has no frames: its one step is the lag.
    timestep: Time | None = parse_time(
        str(model.dt_traj if estimated else model.dt_model), "dt_traj"
    )
    return Source(
        matrix,
        True,
        int(model.lag) if estimated else 1,
        model.active_set if estimated and len(model.active_set) == matrix.shape[0] else None,
        None if timestep == ONE_FRAME else timestep,
        [sample.P for sample in getattr(model, "samples", None) or ()],
    )


def _msmbuilder(model: Any) -> Source:
    mapping = getattr(model, "mapping_", None)
    if not mapping:
        raise _unfitted(model)
    labels, lag = sorted(mapping, key=mapping.get), int(model.lag_time)
    if getattr(model, "ratemat_", None) is not None:
        return Source(model.ratemat_, False, lag, labels)
    samples = getattr(model, "all_transmats_", None)
    if samples is None:
        if getattr(model, "transmat_", None) is None:
            raise _unfitted(model)
        return Source(model.transmat_, True, lag, labels)
    # There is no point estimate. The mean flux is reversible, which the mean matrix is not.
    flux = np.einsum("si,sij->ij", model.all_populations_, samples)
    return Source(flux / flux.sum(axis=1, keepdims=True), True, lag, labels, samples=list(samples))
