"""The names and units of features."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..reading import FeatureColumns, System

DEGREES = "°"


class Legend(NamedTuple):
    """One entry for each quantity. An angle has the unit ``"°"``, and is two features.

    The quantities of one group share a scale.
    """

    names: np.ndarray
    units: np.ndarray
    groups: np.ndarray

    @classmethod
    def of(cls, names: list[str], unit: str = "") -> "Legend":
        return cls(np.array(names), np.full(len(names), unit), np.zeros(len(names), dtype=int))

    @classmethod
    def numbered(cls, count: int) -> "Legend":
        return cls.of([f"feature {index}" for index in range(count)])

    @classmethod
    def of_columns(cls, columns: FeatureColumns) -> "Legend":
        units = np.where(columns.periods, DEGREES, "")
        return cls(np.array(columns.names), units, np.arange(len(units)))

    @classmethod
    def stacked(cls, legends: list["Legend"]) -> "Legend":
        parts = [(n, units, groups + index) for index, (n, units, groups) in enumerate(legends)]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def widths(self) -> np.ndarray:
        """The number of features of each quantity."""
        return np.where(self.units == DEGREES, 2, 1)

    @property
    def n_features(self) -> int:
        return int(self.widths.sum())

    def feature_names(self) -> list[str]:
        return [
            f"{prefix}{name}"
            for name, width in zip(self.names, self.widths, strict=True)
            for prefix in (("sin ", "cos ") if width == 2 else ("",))
        ]


def residue_labels(system: System) -> list[str]:
    """Such as ``GLY 12``, or ``GLY 12/B`` among several chains. No two are alike."""
    several = len(np.unique(system.chains[system.polymer])) > 1
    letters, labels = system.chain_letters(), []
    seen: Counter[str] = Counter()
    for index, chain in enumerate(system.chains):
        residue = system.topology.residue(index)
        label = f"{residue.name} {residue.resSeq}"
        if several and system.polymer[index]:
            label += f"/{letters[chain]}"
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label}#{seen[label]}")
    return labels
