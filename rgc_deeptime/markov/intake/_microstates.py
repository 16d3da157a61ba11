"""The one checked record into which every kind of input is converted."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from deeptime.base import Estimator
from scipy import sparse

from ..._errors import InputError, whole_number
from ..._findings import Finding
from ...core import Array
from ...core.chain import Chain
from ...table_files import chosen_names, column_order
from ._deeptime_models import describe_deeptime, with_findings_of
from ._peer_models import describe_peer
from ._rate_model import RateModel
from ._reversibility import Deviations, checked_chain
from ._source import Source
from ._times import Time


@dataclass(frozen=True, eq=False)
class Microstates:
    """A connected microstate model."""

    chain: Chain
    deviations: Deviations
    labels: Array
    source: Source


def as_microstates(
    data: object, symmetrize: bool = False, timestep: Time | None = None, reversible: bool = True
) -> Microstates:
    """Check and convert anything that :meth:`RGC.fit` takes."""
    source = describe(data, timestep)
    if (lag := source.lagtime) is not None:  # deeptime allows 2.0
        lag = whole_number(int(lag) if lag % 1 == 0 else lag, "The model's lag", 1)
        source = source._replace(lagtime=lag)
    chain, deviations = checked_chain(source.matrix, source.discrete, symmetrize, reversible)
    labels = np.arange(chain.n_states) if source.labels is None else np.array(source.labels)
    return Microstates(chain, deviations, labels, source)


def describe(data: Any, timestep: Time | None = None) -> Source:
    """The matrix in any kind of input, and all that came with it. ``timestep`` is the user's."""
    if isinstance(data, Source):
        return data
    if isinstance(data, Estimator):
        if not data.has_model:
            raise InputError(f"This {type(data).__name__} is not fitted. Call its fit() first.")
        return describe(data.fetch_model())
    data = getattr(data, "rgc_", data)  # our own MSMBuilder-style lumper
    if hasattr(data, "_as_source"):  # a reduced model
        return data._as_source()
    if isinstance(data, RateModel):
        counts = data.count_model
        rates = Source(data.rate_matrix, False, data.lagtime, data.state_labels, counts=counts)
        return with_findings_of(rates, data)
    if (source := describe_peer(data, timestep) or describe_deeptime(data)) is not None:
        return source
    if all(hasattr(data, name) for name in ("index", "columns", "to_numpy")):
        return _data_frame(data)
    if sparse.issparse(data) or isinstance(data, list | tuple) or hasattr(data, "__array__"):
        return Source(data, True, 1)
    raise TypeError(
        f"Cannot reduce a {type(data).__name__}. Pass a deeptime, PyEMMA or MSMBuilder Markov "
        "model, a RateModel, an RGCModel or a transition matrix."
    )


def _data_frame(frame: Any) -> Source:
    """A pandas table, with its columns matched to its rows by name."""
    matrix = frame.to_numpy()
    if matrix.dtype == object:  # as with pandas' own types that allow for missing values
        with suppress(TypeError, ValueError):
            matrix = frame.to_numpy(dtype=float, na_value=np.nan)
    if matrix.dtype == object or len(frame.index) != len(frame.columns):
        raise InputError(
            f"This table of shape {matrix.shape} is not a square matrix of numbers. If a column "
            "names the states, make it the index, as pandas.read_csv(path, index_col=0) does."
        )
    rows, columns = ([str(name) for name in axis] for axis in (frame.index, frame.columns))
    findings: list[Finding] = []
    if (order := column_order(rows, columns, findings)) is not None:
        matrix = matrix[:, order]
    return Source(matrix, True, 1, names=chosen_names(rows, columns), findings=findings)
