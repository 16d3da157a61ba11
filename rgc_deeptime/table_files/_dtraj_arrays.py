"""Discrete trajectories from the arrays of an ``.npy`` or ``.npz`` file."""

import numpy as np

from .._errors import InputError
from ._cells import option, quoted, to_number
from ._label_columns import (
    MATRIX_REMEDY,
    NOT_A_LABEL,
    Choice,
    Labels,
    LabelTable,
    first_bad_label,
    refuse_times,
    rises,
)
from ._numpy_files import listed
from ._sparse_npz import is_sparse_archive
from ._words import are_words, refuse_name_list, word_labels

# numpy.save stacks a list of equally long trajectories as rows, which makes a very wide array.
_STACKED_ASPECT = 10


def dtrajs_from_arrays(arrays: dict[str, np.ndarray], choice: Choice) -> dict[str, Labels]:
    """Return the trajectories by origin."""
    if is_sparse_archive(arrays):
        raise InputError(f"holds a sparse matrix, not trajectories: {MATRIX_REMEDY}.")
    if not arrays:
        raise InputError("holds no arrays. Write it with numpy.savez(path, *dtrajs).")
    dtrajs = {}
    for key, array in arrays.items():
        try:
            parts = _split(array, f"array {key!r}" if key else "the array", choice)
        except InputError as error:
            if len(arrays) == 1:
                raise
            raise InputError(
                f"{error} To read only some of {listed(list(arrays))}, give a name or a pattern, "
                f"as in {option('key', 'dtraj*')}."
            ) from None
        for part, labels in parts.items():
            name = "-".join(filter(None, (key, part)))
            if name in dtrajs:
                raise InputError(f"two trajectories would be named {name!r}. Rename one array.")
            dtrajs[name] = labels
    return dtrajs


def _split(array: np.ndarray, where: str, choice: Choice) -> dict[str, Labels]:
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[:, :, 0]
    if array.dtype.kind not in "biufUS" or array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"{where} has type {array.dtype} and shape {array.shape}. "
            "Save a trajectory as a 1-D array with one integer or word for each frame."
        )
    if array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "backslashreplace")
    if array.ndim == 1 or (len(array) == 1 and choice == Choice()):
        array = array.reshape(-1, 1)
    elif choice.layout == "rows" or (choice == Choice() and _is_stacked(array)):
        return {
            f"row{i + 1}": Labels(_labels(row, f"{where}, row {i + 1}"))
            for i, row in enumerate(array)
        }
    table = LabelTable(_numbers(array), where)
    chosen = table.choose(choice)
    parts = {}
    for column in chosen:
        place = f"{where}, column {column + 1}" if array.shape[1] > 1 else where
        parts[f"column{column + 1}"] = labels = _labels(array[:, column], place)
        if choice.column is None:
            refuse = refuse_name_list if labels.dtype.kind == "U" else refuse_times
            refuse(labels, place, f"If they are labels, pass {option('column', column + 1)}.")
    keys = list(parts) if len(parts) > 1 else [""]
    return dict(zip(keys, table.labelled(chosen, list(parts.values())), strict=True))


def _is_stacked(array: np.ndarray) -> bool:
    return array.shape[1] >= _STACKED_ASPECT * len(array) and not any(map(rises, _numbers(array)))


def _numbers(array: np.ndarray) -> np.ndarray:
    """The array itself or, for text, the value of each cell, with NaN for a word."""
    if array.dtype.kind != "U":
        return array
    cells, index = np.unique(array.ravel(), return_inverse=True)
    return np.array([to_number(cell, ".") for cell in cells.tolist()])[index].reshape(array.shape)


def _labels(cells: np.ndarray, where: str) -> np.ndarray:
    def fault(index: int, problem: str) -> InputError:
        return InputError(f"{where}, index {index}: {quoted(str(cells[index]))} {problem}.")

    values = _numbers(cells)
    if cells.dtype.kind == "U" and are_words(cells.tolist, values):
        return word_labels(cells.tolist(), values, fault)
    if (bad := first_bad_label(values)) is not None:
        raise InputError(
            f"{where}, index {bad}: {cells[bad]} {NOT_A_LABEL}. Save labels as integers; "
            "features must be clustered first."
        )
    return values.astype(np.int64)
