"""Strict JSON and spreadsheet-safe CSV, in which users' text stays text."""

import csv
import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np


def printable(text: object) -> str:
    """A name with its undecodable bytes, which no encoding would take, read as UTF-8."""
    return str(text).encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {printable(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int) else printable(value)


def strict_json(value: Any) -> str:
    """ASCII JSON, with ``null`` for what is not a finite number."""
    return json.dumps(_plain(value), indent=1, allow_nan=False)


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value.item() if isinstance(value, np.generic) else value
    if value.startswith(("=", "+", "-", "@", "\t", "\r")):  # A spreadsheet would run it.
        value = f"'{value}"
    return printable(value)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table in UTF-8."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)
