"""Opening either kind of saved model."""

import os
from collections.abc import Callable
from typing import Any

from .._errors import InputError
from ..markov.reduced import RGCModel, from_arrays, saved_arrays


def load(path: str | os.PathLike[str], *, features: Callable[..., Any] | None = None) -> Any:
    """Open a model that ``save`` or ``--out`` wrote. Nothing is unpickled.

    Parameters
    ----------
    path : path
        The ``.npz`` file.
    features : callable, optional
        The feature function of a pipeline that was fitted with one. A file cannot hold it.

    Returns
    -------
    RGCModel or PipelineModel
        Whichever was saved.

    Raises
    ------
    InputError
        If the file is damaged, is no saved model, or comes from a newer release.

    Examples
    --------
    >>> from rgc_deeptime import RGC, load
    >>> RGC().fit_fetch([[0.9, 0.1], [0.2, 0.8]]).save("model.npz")
    >>> load("model.npz").populations.round(2)
    array([0.67, 0.33])
    """
    with saved_arrays(path) as arrays:
        model: Any = RGCModel(from_arrays(arrays))
        if "pipeline" in arrays:
            from ..md import PipelineModel  # mdtraj is needed only here

            model = PipelineModel._restored(arrays, model, features)
    if "probe_values" in arrays:
        model._check_function(path)
    elif features is not None:
        raise InputError(f"{path} was not fitted with a feature function. Leave features out.")
    return model
