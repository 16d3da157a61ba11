"""From what the user passes as trajectories to a list of files, trajectories or arrays."""

import os
import re
from collections.abc import Iterable
from numbers import Number
from pathlib import Path
from typing import Any, NamedTuple

import mdtraj
import numpy as np

from ..._errors import InputError
from ..._findings import Finding, finding
from ..._paths import expanded, natural_key
from ...table_files import Sheet, array_shapes, read_npz
from ._endings import extension, first_bytes, require_readable
from ._file_formats import LAYOUTS, is_known

_STRUCTURE_FILES = (".pdb", ".gro", ".cif")
_ARRAYS = (".npy", ".npz")
_TABLES = (".traj", ".colvar", ".xvg", ".csv", ".tsv", ".dat")
# The names of arrays that are runs, such as those that numpy.savez gives.
_RUN_KEY = re.compile(r"arr_|traj|run|rep|sim|walker|\d", re.I)


class Input(NamedTuple):
    """One trajectory, whose ``origin`` is an absolute path or an object in memory.

    ``key`` names one of several arrays in a file. ``entry`` is the place in the user's list of the
    path, pattern or folder that gave it.
    """

    name: str
    origin: Any
    key: str = ""
    entry: int = 0

    @property
    def label(self) -> str:
        """The input, as messages call it."""
        return f"{self.name} [{self.key}]" if self.key else self.name

    @property
    def form(self) -> str:
        """``"coordinates"``, or the form of ready features: ``"arrays"`` or ``"tables"``."""
        if isinstance(self.origin, Sheet):
            return "tables"
        if not isinstance(self.origin, str):
            return "arrays" if isinstance(self.origin, np.ndarray) else "coordinates"
        if is_known(self.origin):
            return "coordinates"
        return "arrays" if extension(self.origin) in _ARRAYS else "tables"


def is_single(trajectories: object) -> bool:
    """Whether this is one trajectory, as opposed to a list, a folder or a pattern."""
    if isinstance(trajectories, str | os.PathLike):
        path = Path(trajectories).expanduser()
        return path.is_file() and len(_in_file(str(path), 0)) == 1
    return _in_memory(_unboxed(trajectories))


def _in_memory(given: Any) -> bool:
    return isinstance(given, mdtraj.Trajectory | np.ndarray) or _has_named_numbers(given)


def _has_named_numbers(given: Any) -> bool:
    """Whether this is a pandas ``DataFrame`` whose columns go by name, and not by place."""
    return (
        hasattr(given, "iloc")
        and any(isinstance(name, str) for name in getattr(given, "columns", ()))
        and any(dtype.kind in "biuf" for dtype in given.dtypes)
    )


def _unboxed(given: Any) -> Any:
    """An array-like of numbers as an array, and one of names or of trajectories as a list."""
    if not hasattr(given, "__array__") or _has_named_numbers(given):
        return given
    array = np.asanyarray(given)
    if array.dtype.kind in "UO" and not (array.size and isinstance(array.flat[0], Number)):
        return array.ravel().tolist()
    return array


def list_inputs(trajectories: object, top: object, findings: list[Finding]) -> list[Input]:
    """Expand folders and patterns in natural order. A list keeps its own order."""
    trajectories = _unboxed(trajectories)
    if isinstance(trajectories, str | os.PathLike) or _in_memory(trajectories):
        trajectories = [trajectories]
    if not isinstance(trajectories, Iterable) or hasattr(trajectories, "keys"):
        raise _wrong_type(trajectories)
    entries = list(map(_unboxed, trajectories))
    tops = top if isinstance(top, list | tuple) else [top] * len(entries)
    if len(tops) != len(entries):
        raise InputError(
            f"There are {len(tops)} topologies (top, --top) for {len(entries)} trajectories, "
            "patterns or folders. Give one for all of them, or one for each."
        )
    inputs: dict[object, list[Input]] = {}
    for index, (item, own) in enumerate(zip(entries, tops, strict=True)):
        top_file = Path(own).expanduser().resolve() if isinstance(own, str | os.PathLike) else None
        if _in_memory(item):
            name = f"<trajectory {index}>"
            origin = Sheet.of(item, name) if _has_named_numbers(item) else item
            inputs[index] = [Input(name, origin, entry=index)]
        elif isinstance(item, str | os.PathLike):
            for file in _expand(Path(item).expanduser(), top_file):
                path = _checked_path(file, own is not None)
                if file.resolve() in inputs:
                    message = f"{path} is given more than once. It is used once."
                    findings.append(finding("file-repeated", message))
                inputs.setdefault(file.resolve(), _in_file(path, index))
        else:
            raise _wrong_type(item)
    if not inputs:
        raise InputError("No trajectories were given.")
    listed = [each for some in inputs.values() for each in some]
    if len(forms := sorted({each.form for each in listed})) > 1:
        raise InputError(f"Give either {forms[0]} or {forms[1]}, not a mixture of the two.")
    return listed


def _in_file(path: str, entry: int) -> list[Input]:
    """The arrays of an ``.npz`` file are runs, unless they are plainly the columns of one."""
    shapes = array_shapes(path) if extension(path) == ".npz" else {"": ()}
    if not shapes:
        raise InputError(f"{path} holds no arrays. Write it with numpy.savez(path, *features).")
    if len(shapes) == 1:
        return [Input(path, path, entry=entry)]
    one_length = len(set(shapes.values())) == 1 and len(next(iter(shapes.values()))) == 1
    if one_length and not all(map(_RUN_KEY.match, shapes)):
        return [Input(path, Sheet.of_columns(read_npz(path), path), entry=entry)]
    return [Input(path, path, key, entry) for key in shapes]


def _wrong_type(item: object) -> InputError:
    return InputError(
        "Each trajectory must be a path, a pattern, a folder, an mdtraj.Trajectory or a NumPy "
        f"array of features, not a {type(item).__name__}."
    )


def _expand(path: Path, top_file: Path | None) -> list[Path]:
    if path.is_dir() and path.suffix != ".dtr":
        return _in_folder(path, top_file)
    if path.exists():
        return [path]
    if not re.search(r"[*?[]", str(path)):
        raise InputError(f"There is no file {path}.")
    files = _in_natural_order(map(Path, expanded([str(path)])), top_file)
    if files == [path]:
        raise InputError(f"No trajectory file matches the pattern {path}.")
    return [file for match in files for file in _expand(match, top_file)]


def _in_folder(folder: Path, top_file: Path | None) -> list[Path]:
    by_kind: dict[str, list[Path]] = {}
    for file in _in_natural_order(folder.iterdir(), top_file):
        if not file.name.startswith("."):
            by_kind.setdefault(_kind(file), []).append(file)
    for wanted in (
        LAYOUTS.keys() - _STRUCTURE_FILES,
        _STRUCTURE_FILES,
        (".npy",),
        _TABLES,
        (".npz",),
    ):
        kinds = sorted(by_kind.keys() & wanted)
        if len(kinds) > 1:
            raise InputError(
                f"The folder {folder} holds {' and '.join(kinds)} files, which may be the same "
                f"runs twice. Choose with a pattern, such as '{folder / ('*' + kinds[-1])}'."
            )
        if kinds:
            return by_kind[kinds[0]]
    raise InputError(
        f"The folder {folder} holds no trajectory files. To search the folders inside it, "
        f"give a pattern such as '{folder / '**' / '*.xtc'}'."
    )


def _kind(file: Path) -> str:
    """PLUMED's files go by their name, as in COLVAR.0, rather than by an ending."""
    kind = extension(str(file))
    plumed = (
        file.name.lower().startswith("colvar") and not is_known(str(file)) and kind not in _ARRAYS
    )
    return ".colvar" if plumed else kind


def _in_natural_order(files: Iterable[Path], top_file: Path | None) -> list[Path]:
    """Without the topology file, unless it is of one kind with the rest and so may be a run."""
    files = sorted(files, key=natural_key)
    others = [file for file in files if file.resolve() != top_file]
    kinds = {file.suffix for file in others}
    return files if top_file is None or not others or top_file.suffix in kinds else others


def _checked_path(file: Path, has_top: bool) -> str:
    path = str(file.resolve() if ".." in file.parts else file.absolute())
    require_readable(path)
    if Input(path, path).form == "tables" and _kind(file) not in _TABLES:
        start = first_bytes(path, 4096)
        is_text = b"\0" not in start or start.startswith((b"\xff\xfe", b"\xfe\xff"))
        if not (start.startswith(b"#! FIELDS") or (start and is_text and not has_top)):
            raise InputError(
                f"The ending of {path} is not that of a trajectory format that mdtraj reads, such "
                "as .xtc, .trr, .dcd, .nc, .h5 or .pdb, nor of features, such as .npy or .csv."
            )
    return path
