"""mdtraj's readers for LAMMPS, mdcrd and CHARMM files, with what they misread put right."""

import re
import struct
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from mdtraj.formats import LAMMPSTrajectoryFile, MDCRDTrajectoryFile

from ._boxes import box_of, is_shape_matrix, shape_matrices
from ._frames import Frames, Hints
from ._periodic import pair_distances

_DECIMAL = re.compile(rb"-?\d*\.\d+")
# A wall that is not periodic is moved out by this factor, so that no image is ever nearest.
_OUT_OF_REACH = 100
# No backbone bond is this long, unless a wrong box has split it.
_BROKEN_BOND_NM = 0.25


class LammpsFile(LAMMPSTrajectoryFile):
    """mdtraj takes scaled coordinates for ångströms, and every wall for a periodic one."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        with Path(path).open("rb") as file:
            lines = [line.split() for line in islice(file, 9)]
        columns = set(lines[-1])
        # mdtraj takes the first of these that is there.
        styles = (
            style
            for style in (b"", b"s", b"u", b"su")
            if {axis + style for axis in (b"x", b"y", b"z")} <= columns
        )
        self._scaled = b"s" in next(styles, b"")
        self._periodic = np.array([wall == b"pp" for wall in lines[4][-3:]])

    def parse_box(self, style: str) -> Any:
        start = self._fh.tell()
        bounds = np.array([self._fh.readline().split() for _ in range(3)], dtype=float)
        self._fh.seek(start)
        xy, xz, yz = bounds[:, 2] if style == "triclinic" else (0, 0, 0)
        self._corner = bounds[:, 0] - [min(0, xy, xz, xy + xz), min(0, yz), 0]
        return super().parse_box(style)

    def _read(self) -> Any:
        xyz, lengths, angles = super()._read()
        if self._scaled:
            box = box_of(lengths[None], angles[None])
            if box is None:
                raise OSError("scaled coordinates need a box")
            xyz = self._corner + xyz @ box[0]
        return (
            xyz,
            lengths * np.where(self._periodic, 1, _OUT_OF_REACH * self._periodic.any()),
            angles,
        )


def mdcrd_box_size(file: Any, n_atoms: int) -> int:
    """How many numbers the box line of an open mdcrd file has: 3, 6, or 0 if there is none."""
    line = next(islice(file, 1 + -(-3 * n_atoms // 10), None), b"")
    size = len(_DECIMAL.findall(line))
    return size if size == 3 or (size == 6 and n_atoms != 2) else 0


class MdcrdFile(MDCRDTrajectoryFile):
    """mdtraj takes every box for a rectangular one, and a box line with angles for coordinates."""

    def __init__(self, path: str, hints: Hints) -> None:
        super().__init__(path, hints.n_atoms, has_box=False)
        with Path(path).open("rb") as file:
            self._box_size = mdcrd_box_size(file, hints.n_atoms)
        self._angles = [90.0] * 3 if hints.angles is None else list(hints.angles)

    def _read(self) -> Any:
        xyz, _ = super()._read()
        if not self._box_size:
            return xyz, None
        cell = list(map(float, _DECIMAL.findall(self._fh.readline())))
        if len(cell) != self._box_size:
            raise OSError("its box line is missing or damaged")
        return xyz, (cell + self._angles)[:6]

    def read(self, n_frames: int) -> Any:
        xyz, cells = super().read(n_frames)
        return (xyz,) if cells is None else (xyz, cells[:, :3], cells[:, 3:])


class DcdHeader(NamedTuple):
    """Where the frames of a DCD file are. All but the first leave out the fixed atoms."""

    path: str
    order: str
    claimed_frames: int
    version: int
    has_box: bool
    n_fixed: int
    start: int
    first_bytes: int

    @classmethod
    def of(cls, path: str, n_atoms: int) -> "DcdHeader | None":
        """None for the rare kinds of header that are not understood here."""
        with Path(path).open("rb") as file:
            head = file.read(96)
        order = "<" if head[0] == 84 else ">"
        marker, magic, *control, _, title_bytes = struct.unpack(f"{order}i4s20iii", head)
        if (marker, magic) != (84, b"CORD"):
            return None
        n_fixed, version = control[8], control[19]
        has_box, has_fourth_axis = (bool(version and flag) for flag in control[10:12])
        start = 112 + title_bytes + (4 * (n_atoms - n_fixed) + 8 if n_fixed else 0)
        first_bytes = (3 + has_fourth_axis) * (4 * n_atoms + 8) + 56 * has_box
        return cls(path, order, control[0], version, has_box, n_fixed, start, first_bytes)

    def offset(self, frame: int) -> int:
        return self.start + frame * self.first_bytes - max(frame - 1, 0) * 12 * self.n_fixed

    def cell_records(self, start: int, count: int) -> np.ndarray:
        with Path(self.path).open("rb", buffering=0) as file:
            records = []
            for frame in range(start, start + count):
                file.seek(self.offset(frame) + 4)
                records.append(struct.unpack(f"{self.order}6d", file.read(48)))
        return np.array(records)

    def has_shape_matrices(self) -> bool:
        return self.has_box and is_shape_matrix(self.cell_records(0, 1)[0], self.version)


def in_charmm_cell(
    xyz: np.ndarray, records: np.ndarray, hints: Hints, was_rewrapped: bool = False
) -> tuple[Frames, np.ndarray]:
    """Frames in nm, turned from CHARMM's symmetric axes to those that mdtraj assumes of a box.

    A program that rewraps such a file on the usual axes keeps its records. Bonds that cross a
    wall then show that the frame needs no turning; where none tells, ``was_rewrapped`` decides.
    Also returns how many bonds of each frame turning would break, less those that it would mend.
    """
    shapes = shape_matrices(records) / 10
    box = np.linalg.cholesky(shapes @ shapes)
    turned = (xyz @ np.linalg.solve(shapes, box)).astype(np.float32)
    pairs = np.vstack([hints.bonds, hints.links])
    broken_as_stored, broken_as_turned = (
        np.count_nonzero(pair_distances(Frames(each, box), pairs) > _BROKEN_BOND_NM, axis=1)
        for each in (xyz, turned)
    )
    harm = broken_as_turned - broken_as_stored
    rewrapped = np.where(harm == 0, was_rewrapped, harm > 0)
    turned[rewrapped] = xyz[rewrapped]
    return Frames(turned, box.astype(np.float32)), harm
