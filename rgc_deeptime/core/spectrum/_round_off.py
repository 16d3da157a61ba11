"""What round-off does to the eigenvalues of a chain with no detailed balance.

No residual bounds their error. But the chain that runs backwards in time has the same eigenvalues
and other round-off, so the two can be compared.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._errors import InputError
from .. import Array, blas_threads
from ..chain import Chain, relaxation_rates
from ._elimination import MOST_TO_ELIMINATE, eigenvalues_by_elimination
from ._schur_form import VERY_STIFF, are_alike, matched
from ._schur_modes import MOST_TO_SOLVE_TWICE, SchurSpectrum, slow_modes

_SHARP = 1e-10
"""Timescales that agree this well both ways need no costlier check."""
_NOISE = 1e-13
"""A discarded eigenvalue below this share of ``‖L‖`` may be mere round-off."""
_SLOWEST = 1e-22
"""Below this share of ``‖L‖``, both directions can give the same wrong eigenvalue."""
_MARGIN = 5
"""One trial of the round-off can fall several times short."""


def verified(chain: Chain, spectrum: SchurSpectrum) -> SchurSpectrum:
    """The spectrum with its ``uncertainty``, and sharper eigenvalues if a small chain needs it.

    A huge chain is solved again only if its residual is large beside its slowest eigenvalue.
    """
    n, m = spectrum.modes.shape
    kept = spectrum.laplacian_eigenvalues[1:m]
    slowest = kept.real.min() / chain.norm
    if n > MOST_TO_SOLVE_TWICE and spectrum.residual < 100 * _SHARP * slowest:
        return spectrum
    # Both directions can err alike on a mode, or a gap, that is lost beside the fastest rate.
    gap_is_seen = np.all(spectrum.laplacian_eigenvalues[m:].real > _NOISE * chain.norm)
    spread = np.inf
    if slowest > (VERY_STIFF if n <= MOST_TO_ELIMINATE else _SLOWEST) and gap_is_seen:
        with suppress(InputError):
            others = slow_modes(chain.backwards(), m, m + 1).laplacian_eigenvalues[1:]
            spread = _distance(chain, kept, others[matched(kept, others)])
    if spread > _SHARP and n <= MOST_TO_ELIMINATE:
        with blas_threads(False):
            exact, again = (_counterparts(each, kept) for each in (chain, chain.backwards()))
        if exact is not None and again is not None:
            if are_alike(kept, exact):
                eigenvalues = np.concatenate([[0], exact, spectrum.laplacian_eigenvalues[m:]])
                spectrum, kept = replace(spectrum, laplacian_eigenvalues=eigenvalues), exact
            spread = max(_distance(chain, kept, each) for each in (exact, again))
    return replace(spectrum, uncertainty=_MARGIN * spread)


def _counterparts(chain: Chain, kept: Array) -> Array | None:
    """The slowest eigenvalues by elimination, in the order of the kept ones."""
    if (eigenvalues := eigenvalues_by_elimination(chain, len(kept))) is None:
        return None
    eigenvalues = eigenvalues[
        eigenvalues.real <= eigenvalues[len(kept) - 1].real + _SHARP * np.abs(eigenvalues)
    ]
    return eigenvalues[matched(kept, eigenvalues)]


def _distance(chain: Chain, eigenvalues: Array, others: Array) -> float:
    """The largest relative difference between their timescales."""
    times = 1 / relaxation_rates(np.array([eigenvalues, others]), chain.discrete)
    scale = np.maximum(times.min(axis=0), 0.1 if chain.discrete else 0)
    return float(np.max(np.abs(times[1] - times[0]) / scale))
