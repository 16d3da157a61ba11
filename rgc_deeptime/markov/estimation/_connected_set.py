"""The set of states on which a model is estimated."""

import numpy as np
from deeptime.markov import TransitionCountModel
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._errors import InputError


def largest_connected(
    counts: TransitionCountModel, remedy: str = "Use more data, fewer states or a shorter lag."
) -> TransitionCountModel:
    """The counts among states that all reach each other: the set of them with the most data."""
    matrix = sparse.csr_array(counts.count_matrix)
    component = connected_components(matrix > 0, connection="strong")[1]
    sizes = np.bincount(component)
    if sizes.max() < 2:
        raise InputError(
            f"At a lag of {counts.lagtime} frames, no two states are visited from each other both "
            f"ways, so there is no model to estimate. {remedy}"
        )
    frames = matrix.sum(axis=1) if counts.state_histogram is None else counts.state_histogram
    weights = np.where(sizes > 1, np.bincount(component, frames), -1)
    states = np.flatnonzero(component == np.lexsort((sizes, weights))[-1])
    return counts if len(states) == counts.n_states else counts.submodel(states)
