"""The slow modes of a sample, as those of the estimate that it lies near."""

import numpy as np

from .. import Array
from ..chain import Chain
from ._eigensolver import Spectrum
from ._ritz import rayleigh_ritz
from ._schur_form import eigenvalues_of, schur_within
from ._schur_modes import SchurSpectrum


def followed_spectrum(
    sample: Chain, estimate: Spectrum, points: Array, left_points: Array
) -> Spectrum:
    """The best modes among the combinations of the estimate's right eigenvectors, ``points``.

    The eigenvalues are right to first order in the sample's departure, and need no eigensolver.
    They also stay those of the same processes. A sample's own slowest modes often do not: a
    microstate that was left only once or twice can become a trap that outlasts them.

    ``left_points`` are those of the estimate in reversed time: the same, with detailed balance.
    """

    def spanned_by(functions: Array) -> Array:
        return sample.roots[:, None] * (functions[:, 1:] - sample.populations @ functions[:, 1:])

    basis = spanned_by(points)
    beyond = estimate.laplacian_eigenvalues[points.shape[1] :]
    if sample.reversible:
        eigenvalues, modes = rayleigh_ritz(sample, basis, sample.apply(basis))
        eigenvalues = np.concatenate([[0], eigenvalues, np.maximum(beyond.real, eigenvalues[-1])])
        return Spectrum(
            eigenvalues, np.column_stack([sample.roots, modes]), estimate.solver, np.nan
        )
    form, modes = schur_within(
        sample, np.linalg.qr(basis)[0], basis.shape[1], spanned_by(left_points)
    )
    eigenvalues = np.concatenate([[0], eigenvalues_of(form), beyond])
    modes = np.column_stack([sample.roots, modes])
    return SchurSpectrum(eigenvalues, modes, estimate.solver, np.nan, form=np.pad(form, (1, 0)))
