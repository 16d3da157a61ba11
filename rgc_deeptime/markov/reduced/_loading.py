"""Opening a saved model."""

import os

from ..._errors import InputError
from ...tables import read_npz
from ._rgc_model import RGCModel
from ._saving import FORMAT_VERSION, from_arrays


def load(path: str | os.PathLike[str]) -> RGCModel:
    """Open a model that :meth:`RGCModel.save` or ``--out`` wrote. Nothing is unpickled.

    Raises
    ------
    InputError
        If the file is damaged, is no saved model, or comes from a newer release.
    """
    arrays = read_npz(path)
    version = arrays.get("format_version")
    if version is None or version.shape != () or version.dtype.kind not in "iu" or version < 1:
        raise InputError(
            f"{path} is not a saved RGC model, or is damaged: it has no valid format version. "
            "Pass a file from RGCModel.save, or the model.npz in an --out folder."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, which is newer than the version "
            f"{FORMAT_VERSION} that this release reads. Upgrade rgc_deeptime."
        )
    try:
        return RGCModel(from_arrays(arrays))
    except ValueError as error:
        raise InputError(
            f"{path} is damaged: {error}. Restore it from a copy, or fit the model again."
        ) from error
