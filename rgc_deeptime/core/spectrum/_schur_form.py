"""Real Schur forms of small matrices, in which a conjugate pair is a block of two."""

from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.linalg.lapack import dtrexc
from scipy.optimize import linear_sum_assignment

from .. import Array
from ..chain import Chain
from ._elimination import REAL, eigenvalues_by_elimination

VERY_STIFF = 1e-11
"""Below this share of the fastest rate, a Schur form's eigenvalue may lose its tenth digit."""
_STIFF = 1e-5
"""Eigenvalues below this share of their block's largest are computed again among themselves."""


def eigenvalues_of(form: Array) -> Array:
    """In the order of the diagonal. The first of a pair has the positive imaginary part."""
    values = form.diagonal().astype(complex)
    first = np.flatnonzero(form.diagonal(-1))
    turn = 1j * np.sqrt(np.abs(form[first, first + 1])) * np.sqrt(np.abs(form[first + 1, first]))
    values[first] += turn
    values[first + 1] -= turn
    return values


def with_partner(values: Array, k: int) -> int:
    """``k``, or one more if the first ``k`` values end within a pair."""
    return k + int(values[:k].imag[-1:].sum() > 0)


def matched(eigenvalues: Array, wanted: Array) -> Array:
    """For each eigenvalue, the index of the wanted one that it stands for."""
    return linear_sum_assignment(np.abs(np.log(eigenvalues[:, None] / wanted)) ** 2)[1]


def are_alike(eigenvalues: Array, others: Array) -> bool:
    """Whether the others can stand in for these eigenvalues, with the same modes."""
    return np.array_equal(np.sign(eigenvalues.imag), np.sign(others.imag)) and bool(
        np.all(np.abs(others - eigenvalues) < 0.1 * np.abs(others))
    )


def in_order(
    form: Array, axes: Array, k: int, key: Callable[[Array], Array] = np.real
) -> tuple[Array, Array]:
    """The form and its axes, with the ``k`` eigenvalues of the lowest ``key`` in front."""
    at = 0
    while at < min(k, len(form) - 1):
        if best := int(key(eigenvalues_of(form)[at:]).argmin()):
            form, axes, _ = dtrexc(form, axes, at + best + 1, at + 1, overwrite_a=1, overwrite_q=1)
        at += 2 if form[at + 1, at] else 1
    return form, axes


def _schur(matrix: Array) -> tuple[Array, Array]:
    """Round-off can turn a repeated real eigenvalue into a pair. That is undone."""
    form, axes = linalg.schur(matrix, check_finite=False)
    noise = 1e-15 * np.abs(form).max()
    for i in np.flatnonzero(form.diagonal(-1)):
        above, below = abs(form[i, i + 1]), abs(form[i + 1, i])
        if min(above, below) <= max(noise, REAL * abs(form[i, i])):
            if below > above:
                pair, swapped = [i, i + 1], [i + 1, i]
                form[pair] = form[swapped]
                form[:, pair], axes[:, pair] = form[:, swapped], axes[:, swapped]
            form[i + 1, i] = 0
    return form, axes


def schur_within(
    chain: Chain, basis: Array, k: int, left: Array | None = None
) -> tuple[Array, Array]:
    """The Schur form of ``L`` in an invariant subspace, and its vectors, the ``k`` slowest first.

    Eigenvalues far below the others are computed again among themselves, with no cancellation. If
    the subspace is only nearly invariant, ``left`` modes make them right to first order.
    """
    dual = basis if left is None else left @ np.linalg.inv(basis.T @ left)
    form, axes = _schur(dual.T @ chain.apply(basis))
    scale, size = chain.norm, len(form) + 1
    form, axes = in_order(form, axes, max(k, int(np.sum(form.diagonal() < _STIFF * scale))))
    modes = basis @ axes
    dual = modes if left is None else dual @ axes
    while 0 < (n_slow := int(np.sum(form.diagonal()[:size] < _STIFF * scale))) < size:
        size, slow = n_slow, modes[:, :n_slow]
        block, axes = in_order(*_schur(dual[:, :size].T @ chain.apply_exactly(slow)), size)
        form[:size, :size], form[:size, size:] = block, axes.T @ form[:size, size:]
        modes[:, :size], dual[:, :size] = slow @ axes, dual[:, :size] @ axes
        scale = np.abs(block).max()
    lost = np.flatnonzero(form.diagonal() <= 0)  # below round-off
    form[lost, lost] = np.maximum(-form[lost, lost], 1e-40 * chain.norm)
    return form, modes


def complement_of(roots: Array) -> Array:
    """An orthonormal basis of all that is orthogonal to a vector."""
    return np.linalg.qr(roots[:, None], mode="complete")[0][:, 1:]


def eigensystem(chain: Chain) -> tuple[Array, Array, Array]:
    """All M - 1 complex eigenvalues of a small chain, and their right columns and left rows.

    They are in no order, except that the second of a pair follows the first.
    """
    form, modes = schur_within(chain, complement_of(chain.roots), 0)
    eigenvalues, vectors = (part.astype(complex) for part in np.linalg.eig(form))
    stiff = eigenvalues.real.min() < VERY_STIFF * chain.norm
    if stiff and (exact := eigenvalues_by_elimination(chain, len(eigenvalues))) is not None:
        exact = exact[matched(eigenvalues, exact)]
        eigenvalues = exact if are_alike(eigenvalues, exact) else eigenvalues
    try:
        inverse = np.linalg.inv(vectors)
    except np.linalg.LinAlgError:  # defective
        inverse = np.linalg.pinv(vectors)
    return eigenvalues, modes @ vectors, inverse @ modes.T
