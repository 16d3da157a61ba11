"""The peers' reductions, each as a function of a deeptime MSM and M that gives (sets, matrix)."""

import numpy as np
from msmhelper import LumpedStateTraj
from pygpcca import GPCCA


def pcca(msm, m):
    found = msm.pcca(m)
    return found.assignments, found.coarse_grained_transition_matrix


def gpcca(msm, m):
    found = GPCCA(msm.transition_matrix, eta=msm.stationary_distribution, z="LR", method="brandts")
    found.optimize(m)
    return found.macrostate_assignment, found.coarse_grained_transition_matrix


def hummer_szabo(msm, assignments):
    """msmhelper's projection of this very transition matrix onto given sets."""
    lumped = LumpedStateTraj(assignments.astype(int), np.arange(len(assignments)), positive=False)
    return assignments, lumped._estimate_markov_model(msm.transition_matrix)
