"""Checking a user's matrix, entry by entry and row by row."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from ..._errors import InputError
from ..._limits import MAX_DENSE_STATES
from ...core import Array, Matrix

_ROW_SUM_TOLERANCE = 1e-4
"""Entries printed with five digits, or held in single precision, miss their sum by less."""
_NOISE = 1e-13
"""A negative entry this small beside the largest is the round-off of ``expm`` or ``logm``."""
_MOSTLY_ZEROS = 0.15
"""With a smaller share of entries, sparse products are quicker than dense ones."""
_SMALL = 200
"""Below this many states, dense arithmetic is quicker however many entries are zero."""
_ROUND_OFF = 1e-12
"""Sums that miss by less are taken as exact, and the matrix is left as it is."""
_FEW_STATES = 8
"""The populations of this many states fit on a line of a message."""


class ColumnConventionError(InputError):
    """The from-state is the column, as in the paper."""


class Jumps(NamedTuple):
    """The off-diagonal part of a valid transition or rate matrix."""

    matrix: Matrix
    sparse_input: bool
    row_sum_deviation: float


def square_matrix(data: object, name: str) -> Matrix:
    """``data`` as a finite, square float64 matrix. A sparse result is our own copy."""
    if not sparse.issparse(data):
        try:
            data = np.asarray(data)
        except ValueError:
            raise InputError(
                f"The rows of the {name} differ in length. It must be square."
            ) from None
    matrix: Matrix = data
    if matrix.dtype.kind not in "biuf":
        raise TypeError(f"The {name} must hold real numbers, not values of type {matrix.dtype}.")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"The {name} must be square, but its shape is {matrix.shape}. If this is a trajectory, "
            "estimate a Markov model from it first."
        )
    n = matrix.shape[0]
    if n < 2:
        raise InputError(f"The {name} is {n}×{n}. A model needs at least 2 states.")
    if sparse.issparse(matrix):
        matrix = sparse.csr_array(matrix, dtype=float, copy=True)
        matrix.sum_duplicates()
    elif n > MAX_DENSE_STATES:
        raise InputError(
            f"A dense {name} may have up to {MAX_DENSE_STATES:,} states, and this one has {n:,}. "
            "Pass it as a SciPy sparse matrix (in deeptime, estimate with sparse=True)."
        )
    else:
        matrix = matrix.astype(float, copy=False)
    return matrix


def _entries(matrix: Matrix) -> Array:
    return matrix.data if sparse.issparse(matrix) else matrix


def refuse_entries(matrix: Matrix, name: str, floor: float) -> None:
    """Refuse the first entry that is not finite or lies below ``floor``, and say where it is."""
    entries = _entries(matrix)
    if entries.size == 0 or (entries.min() >= floor and np.isfinite(entries.max())):
        return
    first = int(np.flatnonzero(~((entries >= floor) & np.isfinite(entries)))[0])
    if sparse.issparse(matrix):
        row = int(np.searchsorted(matrix.indptr, first, side="right")) - 1
        column = matrix.indices[first]
    else:
        row, column = divmod(first, len(matrix))
    value = entries.flat[first]
    fault = "must not be negative" if np.isfinite(value) else "must be finite, not NaN or infinite"
    hint = "Correct it, or estimate the matrix again."
    raise InputError(f"Entry [{row}, {column}] of the {name} is {value:.6g}, and {fault}. {hint}")


def _own_copy(matrix: Matrix) -> Matrix:
    """A copy to work on: sparse if a large array is mostly zeros, as deeptime's usually are."""
    if sparse.issparse(matrix):
        return matrix
    n = len(matrix)
    filled = matrix != 0
    if n < _SMALL or np.count_nonzero(filled) > _MOSTLY_ZEROS * n * n:
        return np.array(matrix, order="C")
    flat = np.flatnonzero(filled)
    rows, columns = np.divmod(flat, n)
    starts = np.searchsorted(flat, n * np.arange(n + 1))
    return sparse.csr_array(
        (matrix[rows, columns], columns.astype(np.int32), starts.astype(np.int32)), shape=(n, n)
    )


def _diagonal_places(matrix: Matrix) -> tuple[Array, Array]:
    """The states with a stored diagonal entry, and where it lies among the flat entries."""
    rows = np.arange(matrix.shape[0])
    if not sparse.issparse(matrix):
        return rows, rows * (len(rows) + 1)
    rows = np.repeat(rows.astype(matrix.indices.dtype), np.diff(matrix.indptr))
    places = np.flatnonzero(rows == matrix.indices)
    return rows[places], places


def checked_jumps(data: object, discrete: bool) -> Jumps:
    """Validate a transition or rate matrix. The input is not changed."""
    name = "transition matrix" if discrete else "rate matrix"
    matrix = _own_copy(square_matrix(data, name))
    ones, diagonal = np.ones(matrix.shape[0]), np.zeros(matrix.shape[0])
    with np.errstate(invalid="ignore", over="ignore"):
        sums = matrix @ ones
    if not np.isfinite(sums).all():
        refuse_entries(matrix, name, -np.finfo(float).max)
    entries, (states, places) = _entries(matrix).reshape(-1), _diagonal_places(matrix)
    diagonal[states] = entries[places]
    scale = 1.0 if discrete else float(np.abs(diagonal).max())
    # Products of up to three rates must stay within double precision.
    if scale and not 1e-100 < scale < 1e100:
        raise InputError(f"The fastest rate is {scale:.3g}. Use a time unit nearer to the rates.")
    deviation = float(np.abs(sums - int(discrete)).max())
    if discrete and diagonal.min() < 0 and _sums_to(0, matrix, np.abs(diagonal).max()):
        transposed = "" if np.allclose(sums, 0, atol=-_ROW_SUM_TOLERANCE * diagonal.min()) else ".T"
        raise InputError(
            f"This looks like a rate matrix{', to be transposed' if transposed else ''}: entry "
            f"[{diagonal.argmin()}, {diagonal.argmin()}] is negative, and its "
            f"{'columns' if transposed else 'rows'} sum to 0. "
            f"Pass RateModel(matrix{transposed}), or --kind rate."
        )
    if discrete and diagonal.min() < 0:
        refuse_entries(matrix, name, -_NOISE)
    column_sums = ones @ matrix if deviation > _ROUND_OFF * scale else sums
    entries[places] = 0
    if negative := entries.min(initial=0) < 0:
        refuse_entries(matrix, name, -_NOISE * scale)
    if deviation > _ROUND_OFF * scale:
        # Rounding to fixed decimals adds up along a row, like a random walk.
        allowed = _ROW_SUM_TOLERANCE * scale + min(decimal_step(matrix), 1e-6) * np.sqrt(len(ones))
        if not discrete and not diagonal.any():
            raise _missing_diagonal(matrix)
        _require_row_sums(sums, column_sums, allowed, discrete, name)
    if negative:
        np.maximum(entries, 0, out=entries)
    if discrete and deviation > _ROUND_OFF:
        matrix = sparse.diags_array(1 / sums) @ matrix
    if sparse.issparse(matrix):
        matrix.eliminate_zeros()
        matrix.sort_indices()
    return Jumps(matrix, sparse.issparse(data), deviation)


def _sums_to(total: float, matrix: Matrix, scale: float) -> bool:
    """Whether all rows, or all columns, have this sum."""
    sums = (np.abs(matrix.sum(axis=axis) - total).max() for axis in (0, 1))
    return any(worst <= _ROW_SUM_TOLERANCE * scale for worst in sums)


def _require_row_sums(
    rows: Array, columns: Array, allowed: float, discrete: bool, name: str
) -> None:
    """Refuse sums that miss by more than is ``allowed``, and tell if the columns' sums fit."""
    total = int(discrete)
    by_row, by_column = np.abs(rows - total), np.abs(columns - total).max()
    # Slow rates, or a nearly symmetric matrix, pass both ways; only one way passes to round-off.
    clearly_columns = by_row.max() > 1e-2 * allowed and by_column < 1e-6 * by_row.max()
    if clearly_columns or by_row.max() > allowed >= by_column:
        raise ColumnConventionError(
            f"The columns of the {name} sum to {total}, not its rows. Here the from-state is the "
            "row, so transpose it (matrix.T)."
        )
    if by_row.max() > allowed:
        remedy = (
            "Divide each row by its sum; if these are counts, estimate a model from them "
            "with MaximumLikelihoodTransitions (--kind counts)."
            if discrete
            else "Set each diagonal entry to minus the sum of the rest of its row."
        )
        raise InputError(
            f"Row {by_row.argmax()} of the {name} sums to {rows[by_row.argmax()]:.6g}, "
            f"not {total}. {remedy} If the from-state is the column, transpose the matrix first."
        )


def _missing_diagonal(rates: Matrix) -> InputError:
    """With no diagonal, the sums cannot tell whether the from-state is the row or the column."""
    readings = []
    for axis, oriented in (("row", rates), ("column", rates.T)):
        reading = f"If the from-state is the {axis}, set the diagonal to minus the {axis} sums"
        if axis == "column":
            reading += " and transpose the matrix"
        if rates.shape[0] <= _FEW_STATES:
            dense = oriented.toarray() if sparse.issparse(oriented) else oriented
            steady = null_space((dense - np.diag(dense.sum(axis=1))).T)
            if steady.shape[1] == 1:
                shares = np.abs(steady[:, 0] / steady.sum())
                reading += f": the populations are then {', '.join(f'{p:.3f}' for p in shares)}"
        readings.append(reading)
    return InputError(
        "The diagonal of the rate matrix is zero, so it can be read in two ways. "
        f"{readings[0]}. {readings[1]}."
    )


def decimal_step(matrix: Matrix) -> float:
    """The last decimal place, if the entries look rounded to at most 12 decimals; else 0."""
    entries = _entries(matrix).ravel()
    entries = entries[entries != 0][:10_000]
    for decimals in range(13):
        if np.allclose(np.round(entries, decimals), entries, rtol=1e-14, atol=0):
            return 10.0**-decimals
    return 0.0
